"""What a detector finds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array


@dataclass(frozen=True, eq=False)
class ImageLine:
    """The middle of one lane marking."""

    points: Array
    """(n, 2) pixels (u, v), n >= 2, near end first: v falls strictly along it."""
    score: float


@dataclass(frozen=True, eq=False)
class Detection:
    lines: tuple[ImageLine, ...]
    area: Array | None = None
    """Boolean map of the lane area, stretched over the whole frame, from models that give one."""


def columns_at(points: Array, rows: Array) -> Array:
    """The polyline's column on each of `rows`; NaN on rows that it does not reach."""
    order = np.argsort(points[:, 1], kind="stable")
    return np.interp(rows, points[order, 1], points[order, 0], left=np.nan, right=np.nan)
