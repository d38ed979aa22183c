"""Motion blur from a shaking camera, by the random trajectories of Boracchi and Foi (2012).

Paths are (n, 2) pixels of a 1280x720 frame, evenly spaced in time; other frames scale them.
"""

from __future__ import annotations

import cmath
import math

import cv2
import numpy as np

from lane_perception.arrays import Array, Image

REFERENCE_SIZE = (1280, 720)
SPAN_PX = (35.0, 60.0)
"""Heavy shake: the range of the distance between a path's two farthest points."""
TRAINING_SPAN_PX = (15.0, 65.0)
_POINTS = 96


def random_path(rng: np.random.Generator, span: float) -> Array:
    """A particle of constant speed, turned by Gaussian tremor, a pull back to its start, and rare jerks."""
    tremor, pull, jerk_chance = rng.uniform((0.05, 0.0, 0.0), (0.3, 0.25, 2 / _POINTS)).tolist()
    pushes = (tremor * rng.normal(size=(_POINTS, 2)) @ (1, 1j)).tolist()
    position, velocity = 0j, cmath.rect(1, rng.uniform(0, 2 * math.pi))
    positions = []
    for push, jerk in zip(pushes, rng.random(_POINTS) < jerk_chance, strict=True):
        if jerk:
            push += velocity * cmath.rect(2, math.pi + rng.uniform(-0.5, 0.5))
        velocity += push - pull * position / _POINTS
        velocity /= abs(velocity)
        position += velocity
        positions.append(position)
    path = np.array(positions)
    path *= span / np.abs(path[:, None] - path).max()
    return np.column_stack([path.real, path.imag])


def straight_path(rng: np.random.Generator, span: float) -> Array:
    angle = rng.uniform(0, math.pi)
    return np.outer(np.linspace(0, span, _POINTS), (math.cos(angle), math.sin(angle)))


PATHS = {"shake": random_path, "straight": straight_path}


def blur_kernel(path: Array, frame_size: tuple[int, int]) -> Array:
    """The path's point-spread function. Its centre of mass is its middle cell, so labels stay true."""
    points = (path - path.mean(axis=0)) * frame_size / REFERENCE_SIZE
    across, down = (_spread(coordinates) for coordinates in points.T)
    return np.asarray(down.T @ across / len(points), dtype=np.float32)


def _spread(coordinates: Array) -> Array:
    """(n, cells) cubic weights. Linear ones would add a blur of their own, which tells at a small size."""
    reach = int(np.abs(coordinates).max()) + 2
    distance = np.abs(np.arange(-reach, reach + 1) - coordinates[:, None])
    inner = (1.5 * distance - 2.5) * distance**2 + 1
    outer = -0.5 * (distance - 1) * (np.minimum(distance, 2) - 2) ** 2
    return np.where(distance < 1, inner, outer)


def shaken(
    rng: np.random.Generator,
    image: Image,
    span: tuple[float, float] = SPAN_PX,
    path: str = "shake",
    frame_size: tuple[int, int] | None = None,
) -> Image:
    """Blur by one of `PATHS`. `frame_size` is that of the whole frame, if `image` is a piece of one."""
    kernel = blur_kernel(PATHS[path](rng, rng.uniform(*span)), frame_size or (image.shape[1], image.shape[0]))
    return cv2.filter2D(image, -1, kernel)
