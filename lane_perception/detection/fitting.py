"""From scattered points on a network's grid to smooth lines in the frame's pixels."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.lines import ImageLine, columns_at

KNOTS = 32
STIFFNESS = 40.0
"""How strongly the near end resists bending, against the pull of one point."""
SAME_LINE = 0.015
"""Lines closer than this share of the frame's width on most of their rows are one line."""


@lru_cache(maxsize=1)
def _bending() -> Array:
    """The penalty on second differences, far end first.

    A road of even curvature bends in the image with the cube of the distance, so the far end is let go.
    """
    second = np.diff(np.eye(KNOTS), 2, axis=0)
    nearness = np.linspace(0.12, 1.0, KNOTS - 2) ** 3
    return np.asarray(second.T @ (second * nearness[:, None]))


def fit_line(
    points: Array,
    weights: Array,
    grid: tuple[int, int],
    size: tuple[int, int],
    score: float,
    top: float | None = None,
) -> ImageLine | None:
    """Smooth `points`, (n, 2) cells (x, y) of a (width, height) `grid`, and run them on to the frame's edge.

    `top` is the grid row of the far end, if not that of the farthest point. Gaps are bridged, and points far
    from the rest lose their weight. None if too little of the line lies in the frame.
    """
    x, y = points[:, 0], points[:, 1]
    if np.ptp(y) <= 0:
        return None
    rows = np.linspace(y.min() if top is None else top, grid[1] - 0.5, KNOTS)
    basis = np.maximum(1.0 - np.abs(y[:, None] - rows) / (rows[1] - rows[0]), 0.0)
    # Scaled so that the result does not depend on how fine the grid is.
    weights = weights * (KNOTS / (rows[-1] - rows[0])) * (np.ptp(y) + 1) / len(y)
    penalty = STIFFNESS * _bending() + 1e-9 * np.eye(KNOTS)
    tolerance = 0.005 * grid[0] * np.hypot(1.0, np.ptp(x) / np.ptp(y))
    trust = weights
    for _ in range(2):
        weighted = basis.T * trust
        columns = np.linalg.solve(weighted @ basis + penalty, weighted @ x)
        trust = weights / (1.0 + ((basis @ columns - x) / tolerance) ** 2)
    pixels = (np.column_stack([columns, rows]) + 0.5) * (size[0] / grid[0], size[1] / grid[1]) - 0.5
    inside = _inside_frame(pixels, size)
    return None if inside is None else ImageLine(inside[::-1].copy(), score)


def _inside_frame(points: Array, size: tuple[int, int]) -> Array | None:
    """The first stretch of `points`, far end first, that is within the frame, cut where it leaves."""
    right = size[0] - 1.0
    points[:, 1] = np.clip(points[:, 1], 0.0, size[1] - 1.0)
    inside = (points[:, 0] >= 0) & (points[:, 0] <= right)
    start = int(inside.argmax())
    leaves = np.flatnonzero(~inside[start:])
    stop = start + int(leaves[0]) if len(leaves) else len(points)
    if stop - start < 2:
        return None
    if len(leaves):
        last, outside = points[stop - 1], points[stop]
        share = (min(max(outside[0], 0.0), right) - last[0]) / (outside[0] - last[0])
        if share > 1e-3:
            points[stop] = last + share * (outside - last)
            stop += 1
    kept = points[start:stop]
    kept = kept[np.append(True, np.diff(kept[:, 1]) > 0)]
    return kept if len(kept) >= 2 else None


def distinct(lines: Iterable[ImageLine | None], width: int) -> tuple[ImageLine, ...]:
    """Drop each line that repeats or crosses an earlier one; so pass the best first."""
    kept: list[ImageLine] = []
    for line in lines:
        if line is not None and not any(_clash(line.points, other.points, width) for other in kept):
            kept.append(line)
    return tuple(kept)


def _clash(line: Array, other: Array, width: int) -> bool:
    apart = line[:, 0] - columns_at(other, line[:, 1])
    apart = apart[np.isfinite(apart)]
    if len(apart) < 2:
        return False
    near = SAME_LINE * width * float(np.hypot(1.0, np.ptp(line[:, 0]) / np.ptp(line[:, 1]) / 2))
    return bool(np.mean(np.abs(apart) < near) > 0.6 or (apart.min() < -near and apart.max() > near))
