"""What a detector finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array


@dataclass(frozen=True)
class Paint:
    """What one frame shows along a line. Plain numbers: `Paint(*json.loads(json.dumps(astuple(paint))))`."""

    ridge: float
    """How far paint or dots stand out from the road, over its noise: under 1 on bare asphalt."""
    edge: float
    """The same for a step from one surface to another, as at a verge."""
    rows: Sequence[int]
    """For fixed distances ahead, nearest first: 1 with paint, 0 without, -1 where that cannot be told."""
    row: float
    """The image row that `left` and `right` are given on."""
    left: float
    right: float
    """The marking's two sides, in pixels to the right of the line; equal if there is no marking."""
    yellow: float | None
    """0 for white paint and 1 for paint that reflects no blue; None without paint, or without colour."""
    double: float
    """The share of painted rows that hold two stripes."""


@dataclass(frozen=True, eq=False)
class ImageLine:
    """The middle of one lane marking."""

    points: Array
    """(n, 2) pixels (u, v), n >= 2, near end first: v falls strictly along it."""
    score: float
    paint: Paint | None = None
    """None until the picture has been checked, and for a line too short to check."""


@dataclass(frozen=True, eq=False)
class Detection:
    lines: tuple[ImageLine, ...]
    area: Array | None = None
    """Boolean map of the lane area, stretched over the whole frame, from models that give one."""


def columns_at(points: Array, rows: Array) -> Array:
    """The polyline's column on each of `rows`; NaN on rows that it does not reach."""
    order = np.argsort(points[:, 1], kind="stable")
    return np.interp(rows, points[order, 1], points[order, 0], left=np.nan, right=np.nan)


def column_beyond(points: Array, row: float) -> float:
    """Where the near half of the polyline, taken as straight, meets `row`."""
    top, bottom = points[:, 1].min(), points[:, 1].max()
    middle = (top + bottom) / 2
    near, far = columns_at(points, np.array([bottom, middle]))
    return float(near + (near - far) * (row - bottom) / max(bottom - middle, 1e-6))


def left_and_right(lines: Sequence[Array], width: int) -> tuple[list[Array], list[Array]]:
    """The lines on either side of the centre column, each side from the inside out.

    They are compared on the lowest row that any of them reaches.
    """
    usable = [line for line in lines if len(line) >= 2]
    row = max((line[:, 1].max() for line in usable), default=0.0)
    placed = sorted(
        ((column_beyond(line, row) - width / 2, line) for line in usable), key=lambda p: abs(p[0])
    )
    return [line for side, line in placed if side < 0], [line for side, line in placed if side >= 0]


def own_pair(lines: Sequence[Array], width: int) -> tuple[Array, Array] | None:
    """The left and right line of the lane that the centre column lies in."""
    left, right = left_and_right(lines, width)
    return (left[0], right[0]) if left and right else None


def lane_vanishing_point(lines: Sequence[Array], size: tuple[int, int]) -> tuple[float, float] | None:
    """Where the own lane's lines meet, in a (width, height) frame; None unless near their far ends."""
    width, height = size
    pair = own_pair(lines, width)
    if pair is None:
        return None
    top = min(float(line[:, 1].min()) for line in lines)
    low, high = (column_beyond(pair[1], row) - column_beyond(pair[0], row) for row in (height, top))
    if low <= high + 1:
        return None
    row = top - high * (height - top) / (low - high)
    if not top - 0.5 * height < row < top + 0.1 * height:
        return None
    return column_beyond(pair[0], row), min(row, top - 0.01 * height)
