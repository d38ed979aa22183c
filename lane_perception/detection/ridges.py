"""Lines along the ridges of a map of their chance."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.decoders import traces
from lane_perception.detection.lines import ImageLine


def ridge_lines(
    chance: Array, size: tuple[int, int], threshold: float, min_length: float
) -> tuple[ImageLine, ...]:
    return traces.decode([_ridge_maps(chance)], size, threshold=threshold, min_length=min_length).lines


def _ridge_maps(chance: Array) -> Array:
    smooth = cv2.GaussianBlur(chance, (0, 0), 0.7)
    dx, dy = cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1)
    even, odd = (cv2.GaussianBlur(part, (0, 0), 1.5) for part in (dx * dx - dy * dy, -2 * dx * dy))
    angle = np.arctan2(odd, even) / 2
    return np.stack([chance, dx * np.cos(angle) - dy * np.sin(angle), angle])
