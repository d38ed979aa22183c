"""Other light, weather and sensors. Each function returns a new picture of the same size."""

from __future__ import annotations

import math
from functools import lru_cache

import cv2
import numpy as np

from lane_perception.arrays import Array, Image

_UNIT_GAIN = 64
"""The grey level that stands for a gain of 1 in an 8-bit gain map."""


def _scaled(image: Image, gain: Array) -> Image:
    """Multiply by a coarse map of gains from 0 to 4, stretched over the picture."""
    levels = np.clip(gain * _UNIT_GAIN, 0, 255).astype(np.uint8)
    full = cv2.cvtColor(cv2.resize(levels, image.shape[1::-1]), cv2.COLOR_GRAY2BGR)
    return cv2.multiply(image, full, scale=1 / _UNIT_GAIN)


def _coarse_grid(image: Image) -> tuple[Array, Array]:
    """Columns and rows as shares of the picture, at a quarter of its size."""
    return np.linspace(0, 1, image.shape[1] // 4)[None], np.linspace(0, 1, image.shape[0] // 4)[:, None]


def shadows(rng: np.random.Generator, image: Image) -> Image:
    """Dappled shade as from trees, or a hard edge as from a bridge or a wall."""
    x, y = _coarse_grid(image)
    if rng.random() < 0.6:
        cells = rng.normal(size=(int(rng.integers(6, 40)), int(rng.integers(3, 16))))
        field = cv2.resize(cells, (x.size, y.size), interpolation=cv2.INTER_CUBIC) + rng.normal(0, 0.5)
    else:
        angle = rng.uniform(0, 2 * math.pi)
        field = 30 * ((x - rng.random()) * math.cos(angle) + (y - rng.uniform(0.5, 1)) * math.sin(angle))
    return _scaled(image, 1 - rng.uniform(0.25, 0.75) * np.clip(field * rng.uniform(1, 6), 0, 1))


def headlights(rng: np.random.Generator, image: Image, vanishing: tuple[float, float]) -> Image:
    """Darken all but a pool of light ahead of the vehicle. Add `sensor_noise` after it."""
    x, y = _coarse_grid(image)
    column, row = vanishing[0] / image.shape[1], min(vanishing[1] / image.shape[0], 0.9)
    depth = np.maximum((y - row) / (1 - row), 1e-3)
    beam = np.exp(-(((x - column) / (0.05 + depth * rng.uniform(0.25, 0.6))) ** 2))
    beam *= 1 - np.exp(-((depth / rng.uniform(0.12, 0.4)) ** 2))
    return _scaled(image, rng.uniform(0.04, 0.2) + rng.uniform(0.3, 1.0) * beam)


def glare(rng: np.random.Generator, image: Image) -> Image:
    """A few lamps or a low sun, some drawn out downwards as on a wet road."""
    x, y = _coarse_grid(image)
    light = np.zeros((y.size, x.size))
    for _ in range(int(rng.integers(1, 5))):
        radius = math.exp(rng.uniform(-4.6, -1.8))
        across = np.exp(-(((x - rng.random()) / radius) ** 2))
        down = np.exp(-(((y - rng.uniform(0.2, 0.8)) / (radius * rng.choice([1.7, 1.7, 8]))) ** 2))
        light += across * down * rng.uniform(60, 300)
    colour = np.clip(light[..., None] * rng.uniform((0.4, 0.6, 0.9), 1.0), 0, 255).astype(np.uint8)
    return cv2.add(image, cv2.resize(colour, image.shape[1::-1]))


def recoloured(rng: np.random.Generator, image: Image) -> Image:
    """Another saturation (one time in ten none), white balance, exposure, tone curve and haze."""
    saturation = 0.0 if rng.random() < 0.1 else math.exp(rng.uniform(-0.7, 0.6))
    grey = np.tile([0.114, 0.587, 0.299], (3, 1))
    balance = np.exp(rng.normal(0, 0.07, 3)) if saturation else np.ones(3)
    mixed = cv2.transform(image, (grey + saturation * (np.eye(3) - grey)) * balance[:, None])
    levels = np.linspace(0, 1, 256) ** math.exp(rng.uniform(-0.5, 0.6)) * math.exp(rng.uniform(-0.7, 0.4))
    haze = rng.uniform(0, 0.6) if rng.random() < 0.25 else 0.0
    return cv2.LUT(mixed, np.clip(255 * (levels * (1 - haze) + 0.6 * haze), 0, 255).astype(np.uint8))


def _ranks(image: Image) -> Array:
    """(256, 3): the share of each channel's pixels that are darker than each level."""
    sample = np.ascontiguousarray(image[::4, ::4])
    histograms = [cv2.calcHist([sample], [c], None, [256], [0, 256]).ravel() for c in range(3)]
    counts: Array = np.column_stack(histograms)
    counts += 0.02 * counts.mean()  # no level is empty, so the ranks can be inverted
    return np.asarray((counts.cumsum(0) - counts / 2) / counts.sum(0))


def toned_like(rng: np.random.Generator, image: Image, other: Image | None) -> Image:
    """Move the histograms towards those of `other`; with none, towards flat ones, as a camera's gain does."""
    levels, ranks = np.arange(256.0), _ranks(image)
    wanted = np.tile(levels[:, None] / 255, 3) if other is None else _ranks(other)
    matched = np.column_stack([np.interp(ranks[:, c], wanted[:, c], levels) for c in range(3)])
    share = rng.uniform(0.5, 1.0)
    return cv2.LUT(image, (share * matched + (1 - share) * levels[:, None]).astype(np.uint8)[None])


def reflection(rng: np.random.Generator, image: Image, other: Image) -> Image:
    """A faint picture of something else in the windscreen."""
    ghost = cv2.resize(cv2.flip(other[: len(other) // 2], 0), image.shape[1::-1])
    share = rng.uniform(0.05, 0.25)
    return cv2.addWeighted(image, 1 - share, ghost, share, 0)


def softened(rng: np.random.Generator, image: Image) -> Image:
    return cv2.GaussianBlur(image, (5, 5), rng.uniform(0.3, 1.3), sigmaY=rng.uniform(0.3, 1.3))


@lru_cache(maxsize=8)
def _noise(height: int, width: int) -> Array:
    """Twice a picture's worth of noise, in sixteenths of its deviation about 128, to cut windows from."""
    noise = np.random.default_rng(0).normal(128, 16, (2 * height, width + 32, 3))
    return np.clip(noise, 0, 255).round().astype(np.uint8)


def sensor_noise(rng: np.random.Generator, image: Image, deviation: float) -> Image:
    height, width = image.shape[:2]
    row, column = rng.integers(height), rng.integers(32)
    noise = _noise(height, width)[row : row + height, column : column + width]
    return cv2.addWeighted(image, 1.0, noise, deviation / 16, -8 * deviation)


def compressed(image: Image, quality: int) -> Image:
    _, data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])
    return np.asarray(cv2.imdecode(data, cv2.IMREAD_COLOR))
