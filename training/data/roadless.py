"""Pictures with no road, from which a detector learns to say nothing."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Image
from training.data.scene import Scene


def without_road(rng: np.random.Generator, scene: Scene, size: tuple[int, int]) -> Image:
    """The picture upside down, or a piece of what is above its horizon, often with shapes drawn on it."""
    width = scene.size[0]
    rows = int(scene.vanishing[1])
    if rows < 32 or rng.random() < 0.2:
        return cv2.flip(cv2.resize(scene.image, size), -1)
    wide = int(width * rng.uniform(0.15, 1.0))
    left = int(rng.integers(width - wide + 1))
    piece = scene.image[: int(rows * rng.uniform(0.3, 1.0)), left : left + wide]
    image = cv2.resize(np.ascontiguousarray(np.rot90(piece, int(rng.integers(4)))), size)
    if rng.random() < 0.7:
        _scribble(rng, image)
    return image


def _scribble(rng: np.random.Generator, image: Image) -> None:
    """Blobs, arcs and rods, many of them as bright and thin as paint. A streak alone is no lane line."""
    size = image.shape[1::-1]
    for _ in range(int(rng.integers(3, 30))):
        start, end = (rng.uniform((0, 0), size).astype(int).tolist() for _ in range(2))
        axes = (np.exp(rng.uniform(-3.5, -0.8, 2)) * size[0]).astype(int).tolist()
        pale = np.clip(rng.uniform(150, 255) + rng.normal(0, 10, 3), 0, 255).tolist()
        thickness, turn, kind = int(rng.integers(1, 8)), rng.uniform(0, 360), rng.random()
        if kind < 0.5:
            cv2.ellipse(image, start, axes, turn, 0, 360, rng.uniform(0, 255, 3).tolist(), -1, cv2.LINE_AA)
        elif kind < 0.75:
            cv2.ellipse(image, start, axes, turn, 0, rng.uniform(90, 360), pale, thickness, cv2.LINE_AA)
        else:
            cv2.line(image, start, end, pale, thickness, cv2.LINE_AA)
