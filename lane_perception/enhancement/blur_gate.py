"""Tells a frame that camera shake has blurred from a sharp one."""

from __future__ import annotations

import math

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels

BLURRED_BELOW = 0.32
_SIZE = (320, 180)
_DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))
_FAR = 6
_STEP_EXPONENT = 0.35
"""In sharp road pictures, the ratio grows by about this power of the step, which is longer on a diagonal."""


def sharpness(image: Image | Pixels) -> float:
    """How much of an edge's rise comes within one pixel of six, in the worst of four directions.

    As a ratio at a fixed size, it depends on neither brightness nor resolution.
    """
    grey = cv2.cvtColor(as_pixels(image).small(_SIZE), cv2.COLOR_BGR2GRAY).astype(np.float32)
    return min(
        _rise(grey, right, down)
        / _rise(grey, _FAR * right, _FAR * down)
        / math.hypot(right, down) ** _STEP_EXPONENT
        for right, down in _DIRECTIONS
    )


def is_blurred(image: Image | Pixels) -> bool:
    return sharpness(image) < BLURRED_BELOW


def _rise(grey: Array, right: int, down: int) -> float:
    """The fourth-power mean of the differences over one step: edges rule it, not noise or bare road."""
    width, height = _SIZE
    here = grey[_FAR : height - _FAR, _FAR : width - _FAR]
    there = grey[_FAR + down : height - _FAR + down, _FAR + right : width - _FAR + right]
    squares = np.square(here - there)
    return float(cv2.norm(squares, cv2.NORM_L2SQR) / squares.size) ** 0.25 + 1e-6
