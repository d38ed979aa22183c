"""The vehicle's own bonnet, which mirrors the road ahead."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import near, pick

_PAINTS = (
    (25, 24, 22),
    (40, 38, 36),
    (75, 70, 66),
    (150, 148, 145),
    (205, 205, 205),
    (40, 35, 120),
    (105, 60, 35),
)


class Bonnet:
    def __init__(self, rng: Generator, size: tuple[int, int], share: float, light: float) -> None:
        """`share` is the part of the image's height that it hides at its highest."""
        width, height = size
        rows = max(2, round(share * height))
        self._top = height - rows
        across = np.linspace(-1, 1, width) - rng.uniform(-0.2, 0.2)
        self._edge = self._top + 1 + rows * rng.uniform(0.1, 0.8) * np.abs(across) ** rng.uniform(2, 3)
        depth = (np.arange(self._top, height)[:, None] - self._edge).astype(np.float32)
        self._opacity = np.clip(depth / rng.uniform(1, 3), 0, 1)
        self._gloss = rng.uniform(0.05, 0.5)
        creases = np.cos((np.abs(across) - rng.uniform(0, 0.5) * depth / rows) * rng.uniform(3, 12))
        brightness = light * (1 + 0.15 * creases) * (1 - rng.uniform(0, 0.5) * depth / rows)
        brightness[depth > rows * rng.uniform(0.4, 1.4)] *= 0.35  # the dashboard
        paint = brightness[..., None] * near(rng, pick(rng, _PAINTS))
        self._paint = np.clip(paint, 0, 255).astype(np.uint8)
        self._mirror_rows = (self._edge - depth * rng.uniform(1, 4)).astype(np.float32)
        spread = 1 + rng.uniform(-0.3, 0.6) * depth / rows
        self._mirror_columns = (width / 2 + (np.arange(width) - width / 2) * spread).astype(np.float32)

    def draw(self, image: Image) -> None:
        mirrored = cv2.remap(
            image, self._mirror_columns, self._mirror_rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        bonnet = cv2.addWeighted(cv2.blur(mirrored, (5, 3)), self._gloss, self._paint, 1 - self._gloss, 0)
        below = image[self._top :]
        below[:] = cv2.blendLinear(bonnet, below, self._opacity, 1 - self._opacity)

    def hides(self, pixels: Array) -> Array:
        """For (n, 2) pixels, whether the bonnet covers them."""
        return pixels[:, 1] > np.interp(pixels[:, 0], np.arange(len(self._edge)), self._edge)
