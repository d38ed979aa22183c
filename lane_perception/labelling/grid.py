"""Lines as their columns on fixed rows, NaN where they do not reach, so that they can be averaged."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import columns_at
from lane_perception.paint.perspective import Perspective

LEAST_ROWS = 5
_ROWS = 144
_NEAR = 1 / 6
"""Lines are compared where the lane has at least this share of its greatest width."""


class Grid:
    """The rows of one (width, height) picture, nearest first, and the lane's width on each."""

    def __init__(self, size: tuple[int, int], view: Perspective) -> None:
        self.size, self.view = size, view
        self.rows = np.linspace(size[1] - 1, 0, _ROWS)
        self.lane = view.spread * np.maximum(self.rows - view.horizon, 0.02 * size[1])
        self.near = self.lane >= _NEAR * self.lane[0]

    def columns(self, points: Array) -> Array:
        return columns_at(points, self.rows)

    def points(self, columns: Array) -> Array:
        """(n, 2) pixels inside the picture, near end first."""
        return np.column_stack([columns, self.rows])[(columns >= 0) & (columns <= self.size[0] - 1)]

    def gaps(self, columns: Array, others: Array) -> Array:
        """Lane widths from the first line rightwards to the second, on the near rows that both reach."""
        gaps = ((others - columns) / self.lane)[self.near]
        return gaps[np.isfinite(gaps)]

    def distance(self, columns: Array, others: Array) -> float:
        """In lane widths; infinite for lines that share too few rows to be compared."""
        gaps = self.gaps(columns, others)
        return float(np.abs(gaps).mean()) if len(gaps) >= LEAST_ROWS else math.inf

    def place(self, columns: Array) -> float:
        """Lane widths to the right of the picture's middle, at the line's near end."""
        nearest = np.flatnonzero(np.isfinite(columns))[:LEAST_ROWS]
        return float(((columns[nearest] - self.size[0] / 2) / self.lane[nearest]).mean())

    def smoothed(self, columns: Array) -> Array:
        """The nearest curve that a bending road, seen through a bending lens, can give."""
        known = np.flatnonzero(np.isfinite(columns))
        if len(known) < 2 * LEAST_ROWS:
            return columns
        span = slice(known[0], known[-1] + 1)
        below = self.rows - min(self.view.horizon, self.rows[known[-1]] - 0.03 * self.size[1])
        terms = (below[span] / below[0])[:, None] ** np.array([-1, 0, 1, 2])
        weights = below[known] ** -0.5
        fit = np.linalg.lstsq(
            terms[known - known[0]] * weights[:, None], columns[known] * weights, rcond=None
        )
        smooth = columns.copy()
        smooth[span] = terms @ fit[0]
        return smooth


def middle_of(lines: Sequence[Array], least: int = 1) -> Array:
    """The median column, on each row that at least `least` of the lines reach."""
    ordered = np.sort(np.array(lines), axis=0)
    counts, rows = np.isfinite(ordered).sum(axis=0), np.arange(ordered.shape[1])
    middle = (ordered[np.maximum(counts - 1, 0) // 2, rows] + ordered[counts // 2, rows]) / 2
    return np.where(counts >= least, middle, np.nan)
