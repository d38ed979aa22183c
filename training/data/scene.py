"""A picture with its lines, on its way through augmentation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.geometry.lines import column_beyond, columns_at, lane_vanishing_point


@dataclass(frozen=True, eq=False)
class Scene:
    image: Image
    lines: tuple[Array, ...]
    """Each (n, 2) pixels (u, v), near end first. They may run on outside the picture."""
    vanishing: tuple[float, float]
    """Where the road near the vehicle points to."""
    own_only: bool = False
    known: Array | None = None
    """(height, width) uint8: 0 where an unlabelled line may lie. None if everything is labelled."""

    @property
    def size(self) -> tuple[int, int]:
        return self.image.shape[1], self.image.shape[0]

    def known_on(self, grid: tuple[int, int]) -> Array:
        """(rows, columns) float32 over a (width, height) grid: 1 where the loss counts, else 0."""
        if self.known is None:
            return np.ones(grid[::-1], dtype=np.float32)
        return cv2.resize(self.known, grid, interpolation=cv2.INTER_LINEAR).astype(np.float32)

    def lines_on(self, grid: tuple[int, int]) -> list[Array]:
        """The lines in the cells of a (width, height) grid that covers the picture."""
        return [rescaled(line, self.size, grid) for line in self.lines]


def rescaled(points: Array, size: tuple[int, int], new_size: tuple[int, int]) -> Array:
    return np.asarray((points + 0.5) * (new_size[0] / size[0], new_size[1] / size[1]) - 0.5)


def vanishing_point(lines: Sequence[Array], size: tuple[int, int]) -> tuple[float, float]:
    """Where the own lane's lines meet, or else a guess from the lines' far ends."""
    width, height = size
    if not lines:
        return width / 2, height * 0.45
    ends = np.array([line[line[:, 1].argmin()] for line in lines])
    guess = float(ends[:, 0].mean()), float(ends[:, 1].min()) - 0.04 * height
    return lane_vanishing_point(lines, size) or guess


def known_around_own_lane(scene: Scene) -> Array:
    """What a label of the own lane alone tells: its lines, the road between and just beside them, the sky.

    Such labels stop where the paint does, so each line's likely course beyond its ends stays unknown.
    """
    width, height = scene.size
    rows, columns = np.arange(height, dtype=np.float32), np.arange(width, dtype=np.float32)
    known = np.zeros((height, width), dtype=bool)
    if len(scene.lines) == 2:
        courses = [_course(line, rows, scene.vanishing) for line in scene.lines]
        left, right = sorted(courses, key=lambda course: float(course[0][-1]))
        span = np.maximum(right[0] - left[0], 0.0)
        start = left[0] + np.where(left[1], -0.3 * span - 4, 0.2 * span + 6)
        stop = right[0] + np.where(right[1], 0.3 * span + 4, -0.2 * span - 6)
        known = (columns >= start[:, None]) & (columns <= stop[:, None])
    known[: max(int(scene.vanishing[1] - 0.02 * height), 0)] = True
    return known.astype(np.uint8)


def _course(line: Array, rows: Array, vanishing: tuple[float, float]) -> tuple[Array, Array]:
    """The line's column on every row, and whether that row is labelled."""
    below = max(rows[-1], line[:, 1].max()) + 1
    whole = np.vstack([[column_beyond(line, below), below], line, vanishing])
    course = np.nan_to_num(columns_at(whole, rows), nan=vanishing[0])
    return course.astype(np.float32), np.isfinite(columns_at(line, rows))
