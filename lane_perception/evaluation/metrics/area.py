"""How well a model's lane area covers the labelled lanes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.metrics.ignored import region
from lane_perception.geometry.lines import column_beyond, columns_at, left_and_right


def lane_area(lines: Sequence[Array], size: tuple[int, int]) -> Array:
    """(height, width) bool: the road between neighbouring lines, each run on straight below its near end."""
    width, height = size
    rows, columns = np.arange(height, dtype=float), np.arange(width)
    left, right = left_and_right(lines, width)
    courses = []
    for line in [*left[::-1], *right]:
        below = max(height, line[:, 1].max() + 1)
        courses.append(columns_at(np.vstack([[column_beyond(line, below), below], line]), rows)[:, None])
    area = np.zeros((height, width), dtype=bool)
    for one, other in pairwise(courses):
        area |= (columns >= one) & (columns <= other)
    return area


def count_pixels(
    label_lines: Sequence[Array], found_area: Array, size: tuple[int, int], ignored: Sequence[Array] = ()
) -> tuple[int, int, int]:
    """Pixels of lane found, found wrongly, and missed."""
    truth = lane_area(label_lines, size)
    found = cv2.resize(found_area.astype(np.uint8) * 255, size, interpolation=cv2.INTER_LINEAR) > 127
    found &= truth | ~region(ignored, size)
    return int((truth & found).sum()), int((found & ~truth).sum()), int((truth & ~found).sum())
