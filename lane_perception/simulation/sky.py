"""The far backdrop: sky, clouds, and hills, woods or a skyline."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array
from lane_perception.simulation.chance import near, noise, pick, shade

_ROWS, _COLUMNS = 200, 1536
_PER_RADIAN = _COLUMNS / (2 * np.pi)
_HORIZON = _ROWS - 8
_SKIES = (
    ((205, 140, 80), (235, 215, 195)),
    ((225, 180, 135), (235, 228, 220)),
    ((175, 170, 165), (215, 212, 210)),
    ((235, 232, 230), (245, 245, 245)),
    ((160, 125, 105), (160, 195, 230)),
)


def random_backdrop(rng: Generator, urban: bool) -> tuple[Array, Array]:
    """A BGRA panorama all the way round, and the colour of the air at the horizon."""
    zenith, air = (near(rng, colour, 0.1) for colour in pick(rng, _SKIES))
    height = np.linspace(1, 0, _ROWS)[:, None, None] ** 0.5
    panorama = cv2.resize((air + (zenith - air) * height).astype(np.uint8), (_COLUMNS, _ROWS))
    shade(panorama, 1 + _closed(noise(rng, (50, 384), (6, 16), octaves=4)) * rng.uniform(0.01, 0.1))
    for distance in (0.55, 0.2):
        if urban:
            outline = np.repeat(rng.exponential(rng.uniform(4, 16), _COLUMNS // 8), 8)
        else:
            ridge = _closed(noise(rng, (1, _COLUMNS), (1, 20), octaves=7))[0]
            outline = np.maximum(ridge + 1.5, 0.3) * rng.uniform(1, 22 * distance + 4)
        colour = near(rng, (110, 112, 115) if urban else pick(rng, ((45, 70, 50), (70, 95, 105))), 0.3)
        points = np.stack([np.arange(_COLUMNS), _HORIZON - outline], axis=1)
        polygon = (np.vstack([points, [[_COLUMNS, _ROWS], [0, _ROWS]]]) * 16).astype(np.int32)
        cv2.fillPoly(panorama, [polygon], (colour + (air - colour) * distance).tolist(), cv2.LINE_AA, 4)
    return cv2.cvtColor(panorama, cv2.COLOR_BGR2BGRA), air


def sample_backdrop(panorama: Array, azimuth: Array, elevation: Array, size: tuple[int, int]) -> Array:
    """The panorama in the directions of a coarse grid, stretched to `size`."""
    columns = cv2.resize(_COLUMNS / 2 - azimuth * _PER_RADIAN, size)
    rows = cv2.resize(np.clip(_HORIZON - elevation * _PER_RADIAN, 0, _ROWS - 1), size)
    return cv2.remap(panorama, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


def _closed(field: Array) -> Array:
    """Tilt a field so that its last column meets its first."""
    return field - (field[:, -1:] - field[:, :1]) * np.linspace(-0.5, 0.5, field.shape[1], dtype=np.float32)
