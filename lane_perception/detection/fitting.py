"""From scattered points on a network's grid to smooth lines in the frame's pixels."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection import kernels
from lane_perception.geometry.lines import ImageLine

KNOTS = 32
STIFFNESS = 40.0
"""How strongly the near end resists bending, against the pull of one point."""
SAME_LINE = 0.015
"""Lines closer than this share of the frame's width on most of their rows are one line."""
_TIP = 0.1
"""Lines that overshoot each other on no more than this share of the compared rows do not cross."""
_RUN_ON = 0.12
"""Of the height."""
_KNOT_NUMBERS = np.arange(KNOTS, dtype=float)
_COMPARED_ROWS = np.linspace(0, 1, 48) ** 1.5  # lines meet, and outer ones leave the frame, near the top


class Scatter(NamedTuple):
    """The points of one line on a network's grid."""

    points: Array
    """(n, 2) cells (x, y)."""
    weights: Array
    score: float
    top: float | None = None
    """The grid row of the far end, if not that of the farthest point."""


def run_on_together(scatters: Sequence[Scatter], share: float, rows: int) -> list[Scatter]:
    """Move each far end by `share` of the way to the farthest, unless the line ends long before that."""
    tops = [scatter.points[:, 1].min() if scatter.top is None else scatter.top for scatter in scatters]
    farthest = min(tops, default=0.0)
    return [
        scatter._replace(top=top - share * (top - farthest)) if top - farthest < _RUN_ON * rows else scatter
        for scatter, top in zip(scatters, tops, strict=True)
    ]


@lru_cache(maxsize=1)
def _bending() -> Array:
    """The penalty on second differences, far end first.

    A road of even curvature bends in the image with the cube of the distance, so the far end is let go.
    """
    second = np.diff(np.eye(KNOTS), 2, axis=0)
    nearness = np.linspace(0.12, 1.0, KNOTS - 2) ** 3
    return np.asarray(STIFFNESS * second.T @ (second * nearness[:, None]) + 1e-9 * np.eye(KNOTS))


def fit_line(
    points: Array,
    weights: Array,
    grid: tuple[int, int],
    size: tuple[int, int],
    score: float,
    top: float | None = None,
) -> ImageLine | None:
    """`fit_lines` for one line."""
    return fit_lines([Scatter(points, weights, score, top)], grid, size)[0]


def fit_lines(
    scatters: Sequence[Scatter], grid: tuple[int, int], size: tuple[int, int]
) -> list[ImageLine | None]:
    """Smooth each line of a (width, height) `grid`, and run it on to the edge of a frame of `size`.

    Gaps are bridged, and points far from the rest lose their weight. None where too little of a line lies in
    the frame. The lines are solved together, since NumPy's time goes by the call and not by the point.
    """
    if kernels.fitting:
        return [_compiled_fit(kernels.fitting, scatter, grid, size) for scatter in scatters]
    if not scatters:
        return []
    padded = np.zeros((3, len(scatters), max(len(scatter.points) for scatter in scatters)))
    measures = []
    for index, (points, weights, _, top) in enumerate(scatters):
        padded[:2, index, : len(points)], padded[2, index, : len(points)] = points.T, weights
        xs, ys = points.T.tolist()
        top = min(ys) if top is None else top
        step, rise = max(grid[1] - 0.5 - top, 1e-6) / (KNOTS - 1), max(ys) - min(ys)
        # Weights are scaled so that the result does not depend on how fine the grid is.
        scale = KNOTS / (KNOTS - 1) / step * (rise + 1) / len(ys)
        tolerance = 0.005 * grid[0] * math.hypot(1.0, (max(xs) - min(xs)) / (rise or 1.0))
        measures.append((top, step, scale, tolerance, rise))
    tops, steps, scales, tolerances, rises = np.array(measures).T[..., None]
    x, y, weights = padded
    curves = np.empty((len(scatters), KNOTS, 2))
    curves[..., 0] = _smoothed(x, (y - tops) / steps, weights * scales, tolerances)
    curves[..., 1] = tops + steps * _KNOT_NUMBERS
    curves = (curves + 0.5) * (size[0] / grid[0], size[1] / grid[1]) - 0.5
    curves[..., 1] = np.minimum(np.maximum(curves[..., 1], 0.0), size[1] - 1.0)
    lines: list[ImageLine | None] = []
    for curve, scatter, rise in zip(curves, scatters, rises.ravel().tolist(), strict=True):
        inside = _inside_frame(curve, size[0] - 1.0) if rise else None
        lines.append(None if inside is None else ImageLine(inside, scatter.score))
    return lines


def _compiled_fit(
    kernel: ModuleType, scatter: Scatter, grid: tuple[int, int], size: tuple[int, int]
) -> ImageLine | None:
    points, weights = (np.ascontiguousarray(each, float) for each in scatter[:2])
    top = math.nan if scatter.top is None else scatter.top
    curve = np.frombuffer(kernel.fit(points, weights, top, grid, size, _bending())).reshape(-1, 2)
    return ImageLine(curve, scatter.score) if len(curve) >= 2 else None


def _smoothed(x: Array, places: Array, weights: Array, tolerances: Array) -> Array:
    """(lines, KNOTS) columns, from (lines, n) points whose `places` count in knots."""
    basis = np.maximum(1.0 - abs(places[..., None] - _KNOT_NUMBERS), 0.0)

    def solved(trust: Array) -> Array:
        weighted = (basis * trust[..., None]).transpose(0, 2, 1)
        return np.linalg.solve(weighted @ basis + _bending(), weighted @ x[..., None])

    errors = (basis @ solved(weights))[..., 0] - x
    return solved(weights / (1.0 + (errors / tolerances) ** 2))[..., 0]


def _inside_frame(points: Array, right: float) -> Array | None:
    """The farthest stretch of `points` that is within the frame, cut where it leaves; near end first."""
    columns, rows = points.T.tolist()
    kept: list[int] = []
    for index, (column, row) in enumerate(zip(columns, rows, strict=True)):
        if 0 <= column <= right:
            if not kept or row > rows[kept[-1]]:
                kept.append(index)
        elif kept:
            edge, last = min(max(column, 0.0), right), kept[-1]
            share = (edge - columns[last]) / (column - columns[last])
            if len(kept) >= 2 and share > 1e-3 and row > rows[last]:
                points[index] = edge, rows[last] + share * (row - rows[last])
                kept.append(index)
            break
    return points[kept[::-1]] if len(kept) >= 2 else None


def distinct(lines: Iterable[ImageLine | None], width: int) -> tuple[ImageLine, ...]:
    """Drop each line that repeats or crosses an earlier one; so pass the best first."""
    found = [line for line in lines if line is not None]
    if len(found) < 2:
        return tuple(found)
    clashes = _clashes([line.points for line in found], width)
    kept: list[int] = []
    for index, clash in enumerate(clashes):
        if not any(clash[other] for other in kept):
            kept.append(index)
    return tuple(found[index] for index in kept)


def _clashes(lines: Sequence[Array], width: int) -> list[list[bool]]:
    """For each line's points, whether it repeats or crosses each of those before it."""
    top, bottom = min(line.item(-1, 1) for line in lines), max(line.item(0, 1) for line in lines)
    rows = top + (bottom - top) * _COMPARED_ROWS
    if kernel := kernels.fitting:
        lines = [np.ascontiguousarray(line, float) for line in lines]
        return [
            [kernel.clashes(line, other, rows, SAME_LINE * width, _TIP) for other in lines[:index]]
            for index, line in enumerate(lines)
        ]
    lines = [line[::-1].T for line in lines]
    ends = [(float(u[-1] - u[0]), float(v[0]), float(v[-1])) for u, v in lines]
    columns = np.array([np.interp(rows, v, u, math.nan, math.nan) for u, v in lines])
    near = np.array([SAME_LINE * width * math.hypot(1.0, run / (low - high) / 2) for run, high, low in ends])
    apart = (columns[:, None] - columns) / near[:, None, None]
    left, right, shared = (apart <= -1).sum(2), (apart >= 1).sum(2), np.isfinite(apart).sum(2)
    repeats, crosses = left + right < 0.4 * shared, np.minimum(left, right) > _TIP * shared
    return list(((shared >= 2) & (repeats | crosses)).tolist())
