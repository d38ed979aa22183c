"""Random colours and textures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array
from lane_perception.simulation.layout import Colour

T = TypeVar("T")


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def near(rng: Generator, colour: Colour, spread: float = 0.2) -> Array:
    """`colour`, lighter or darker by up to `spread`, with a slight cast."""
    cast = 1 + spread * 0.2 * (2 * rng.random(3) - 1)
    return np.minimum(np.asarray(colour) * cast * rng.uniform(1 - spread, 1 + spread), 255)


def noise(rng: Generator, shape: tuple[int, int], cells: tuple[int, int], octaves: int = 1) -> Array:
    """Smooth float32 noise of about unit deviation, whose largest blobs number `cells` (down, across)."""
    field: Array = rng.standard_normal(cells, dtype=np.float32)
    for octave in range(1, octaves):
        rows, columns = min(2 * field.shape[0], shape[0]), min(2 * field.shape[1], shape[1])
        field = cv2.resize(field, (columns, rows), interpolation=cv2.INTER_LINEAR)
        field = cv2.scaleAdd(rng.standard_normal(field.shape, dtype=np.float32), 0.65**octave, field)
    return cv2.resize(field, shape[::-1], interpolation=cv2.INTER_LINEAR)


def shade(image: Array, gain: Array) -> None:
    """Multiply a colour image, in place, by a map of gains from 0 to 2 that is stretched over it."""
    levels = cv2.resize(cv2.convertScaleAbs(np.maximum(gain, 0), alpha=128), image.shape[1::-1])
    cv2.multiply(image, cv2.merge([levels] * image.shape[2]), dst=image, scale=1 / 128)
