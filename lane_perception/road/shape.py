"""The shape of the road in one frame, from lines that run side by side.

Lines are taken into the view of a level camera that looks straight ahead, with focal length 1: `column`
grows to the left and `row` downwards. There the lines of a flat road with a steady bend are

    column = slope * depth + direction + bend / depth,    where depth = row - horizon.

`slope` is a line's distance to the left of the camera, in camera heights. It needs no height, and hardly
depends on the focal length, the pitch or the yaw, which is why lines are tracked by it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.lines import ImageLine
from lane_perception.road.marking import evidence_of
from lane_perception.road.sampling import sample_lines

TOLERANCE = 0.015
"""How far a line may stray from the road's shape: root mean square, in focal lengths."""
LEAST_DEPTH = 0.025
"""Nearer to the horizon than this, hills matter more than bends."""
_LEAST_ROWS = 3
_LEAST_PAIR_GAP = 0.6
"""In camera heights; lines nearer to each other say too little of where they meet."""
_HORIZON_DOUBT = 0.02
"""A pair that meets twice this far from a known horizon needs one more line to win."""
_UNPAINTED = 0.35
"""What a line counts for in a frame that shows no paint along it, which may be between two dashes."""
_TINY = 1e-12

# Of horizon, direction and bend: their variances with nothing known, and what they gain in a second.
_UNKNOWN = np.diag(np.square([0.3, 0.3, 0.01]))
_WANDER = np.diag(np.square([0.025, 0.015, 0.0004]))
_WINDING = 0.3
"""A tight bend changes faster than a wide one: by this share of itself in a second."""
_BOUNCE = 0.007
"""The usual pitching of a vehicle, in radians."""
_COLUMN_NOISE = 0.008
"""Of one sample, at best. It is generous, as the errors along a line are not independent."""
_BEST_DEPTHS = (0.07, 0.2)
"""Beyond these a detector straightens bends; before them it guesses between dashes and over the bonnet."""
_DEPTHS = np.geomspace(LEAST_DEPTH, 4.0, 512)
_WEIGHTS = (_DEPTHS[0] < _DEPTHS) / (1 + (_BEST_DEPTHS[0] / _DEPTHS) ** 4 + (_DEPTHS / _BEST_DEPTHS[1]) ** 2)


@dataclass(frozen=True, eq=False)
class Shape:
    """What all the lines of a road share."""

    horizon: float = 0.0
    direction: float = 0.0
    bend: float = 0.0
    covariance: Array = field(default_factory=lambda: _UNKNOWN)

    def aged(self, seconds: float) -> Shape:
        covariance = self.covariance + _WANDER * seconds
        covariance[2, 2] += (_WINDING * self.bend) ** 2 * seconds
        return Shape(self.horizon, self.direction, self.bend, covariance)

    def levelled(self) -> Shape:
        """With the horizon back where the calibration has it, give or take the vehicle's pitching."""
        return Shape(0.0, self.direction, self.bend, np.diag([_BOUNCE**2, *self.covariance.diagonal()[1:]]))

    def sideways(self, slope: Array | float, ahead: Array | float) -> Array:
        """A line's distance to the left of the camera, `ahead` of it; all in camera heights."""
        return np.add(slope, ahead * (self.direction + self.bend * ahead))


class LevelView:
    """One frame's lines in the level view, sampled on rows that they share.

    NumPy's time goes by the call, so all lines share each call, and what is one number a line is a float.
    """

    def __init__(self, lines: Sequence[ImageLine], camera: Camera) -> None:
        sampled = sample_lines(lines, camera)
        self.lines, self.point_rows, self.far_rows = sampled.lines, sampled.point_rows, sampled.far_rows
        self._rows, self._seen, self._columns = sampled.rows, sampled.seen, sampled.columns
        self._leans = sampled.leans
        self.leans = np.array(sampled.leans)
        """Each line's slope if it were straight."""
        self._scores = [line.score * _worth(line) for line in self.lines]
        self.scores = np.array(self._scores)
        """What each line counts for: its score, and less without paint."""
        self._pairs = self._sum_over_pairs()

    def _sum_over_pairs(self) -> dict[tuple[int, int], tuple[float, ...]]:
        """Sums for regressing the distance between two lines on the row: a bend cancels out of it.

        Only for lines that share enough rows; the first of a pair is the one that leans more to the left.
        """
        seen, columns, rows, count = self._seen, self._columns, self._rows, len(self.lines)
        on_rows = seen * rows
        terms = np.concatenate((seen, columns, on_rows, on_rows * rows, columns * rows, columns * columns))
        sums = (terms @ terms[: 2 * count].T).reshape(6, count, 2 * count).tolist()
        shared, column, row, row2, column_row, column2 = sums
        order = sorted(range(count), key=self._leans.__getitem__, reverse=True)
        return {
            (i, j): (
                *(shared[i][j], row[i][j], row2[i][j]),
                *(column[i][j] - column[j][i], column_row[i][j] - column_row[j][i]),
                column2[i][j] + column2[j][i] - 2 * column[i][count + j],
            )
            for i, j in itertools.combinations(order, 2)
            if shared[i][j] >= _LEAST_ROWS
        }

    def meeting_rows(self) -> Array:
        """(n, n): the horizon by lines i and j, i being the left one. NaN unless they meet far off."""
        meetings = [[math.nan] * len(self.lines) for _ in self.lines]
        for (i, j), (count, row, row2, apart, apart_row, _) in self._pairs.items():
            gap = (count * apart_row - row * apart) / (count * row2 - row**2 + _TINY)
            if gap > _LEAST_PAIR_GAP and apart > 0:
                meeting = (row - apart / gap) / count
                if meeting < max(self.far_rows[i], self.far_rows[j]) + 2 * LEAST_DEPTH:
                    meetings[i][j] = meeting
        return np.array(meetings)

    def consensus(self, meeting_rows: Array, horizon_known: bool) -> tuple[float, Array] | None:
        """The horizon that most lines agree on, and how far each strays from it, in tolerances squared."""
        meetings, best, most = meeting_rows.tolist(), None, -math.inf
        # With each line, its partners, and what turns their sums into tolerances squared.
        partners: list[list[tuple[int, float, tuple[float, ...]]]] = [[] for _ in self.lines]
        for (i, j), sums in self._pairs.items():
            scale = 1 / ((1 + max(self._leans[i] ** 2, self._leans[j] ** 2)) * TOLERANCE**2 * sums[0])
            partners[i].append((j, scale, sums))
            partners[j].append((i, scale, sums))
        for left, right in self._pairs:
            at = meetings[left][right]
            if math.isnan(at):
                continue
            by_left, by_right = _strays(partners, left, at), _strays(partners, right, at)
            misfit = list(map(max, by_left, by_right))
            support = sum(
                [(1 - off / 2) * score for off, score in zip(misfit, self._scores, strict=True) if off < 2]
            )
            if horizon_known:  # only a preference, or a knocked camera would never be noticed
                support -= min((at / _HORIZON_DOUBT) ** 2 / 4, 1.2)
            if misfit[left] <= 1 and support > most:
                best, most = (at, misfit), support
        return best and (best[0], np.array(best[1]))

    def fit(self, trust: Array, horizon: float, before: Shape) -> Shape:
        """A Kalman update of the shape, linearised at `horizon`, by the lines that have any `trust`."""
        depth, weights = self._depth_and_weights(horizon)
        weights *= (trust / ((1 + self.leans**2) * _COLUMN_NOISE**2))[:, None]
        terms = np.empty((len(trust), 5, len(depth)))
        terms[:, 1], terms[:, 2], terms[:, 3], terms[:, 4] = 1.0, 1 / depth, self._columns, depth
        terms[:, 0] = before.bend / depth**2 - self.leans[:, None]
        sums = (terms * weights[:, None]) @ terms.transpose(0, 2, 1)
        # Each line has a slope of its own: take out of every term what that can explain.
        along = sums[:, 4]
        products = sums.sum(0) - along.T @ (along / (along[:, 4:] + _TINY))
        known = _inverse(before.covariance)
        covariance = _inverse(known + products[:3, :3])
        evidence = known @ (before.horizon, before.direction, before.bend) + products[:3] @ (
            horizon,
            0,
            0,
            1,
            0,
        )
        horizon, direction, bend = (covariance @ evidence).tolist()
        return Shape(horizon, direction, bend, covariance)

    def slopes(self, shape: Shape) -> tuple[Array, Array]:
        """Each line's slope on a road of this shape, and how far it strays from it, in tolerances."""
        depth, weights = self._depth_and_weights(shape.horizon)
        rest = self._columns - (shape.direction + shape.bend / depth)
        slopes = (weights * rest) @ depth / (weights @ (depth * depth) + _TINY)
        # Unweighted, since the far end is where a line that crosses the road gives itself away.
        used = np.sign(weights)
        counts, squares = used.sum(1).tolist(), (used * (rest - slopes[:, None] * depth) ** 2).sum(1).tolist()
        found = [
            (slope, math.sqrt(square / count / (1 + slope**2)) / TOLERANCE)
            if count >= _LEAST_ROWS
            else (lean, math.inf)
            for slope, square, count, lean in zip(slopes.tolist(), squares, counts, self._leans, strict=True)
        ]
        slopes, strays = np.array(found).reshape(-1, 2).T
        return slopes, strays

    def _depth_and_weights(self, horizon: float) -> tuple[Array, Array]:
        depth = self._rows - horizon
        return np.maximum(depth, LEAST_DEPTH), self._seen * _WEIGHTS.take(
            _DEPTHS.searchsorted(depth), mode="clip"
        )


def _strays(
    partners: Sequence[Sequence[tuple[int, float, tuple[float, ...]]]], line: int, at: float
) -> list[float]:
    """How far each line is from running parallel to `line`, if the horizon is `at` that row."""
    strays = [math.inf] * len(partners)
    strays[line] = 0.0
    for other, scale, (count, row, row2, apart, apart_row, apart2) in partners[line]:
        explained = (apart_row - at * apart) ** 2 / (row2 - at * (2 * row - at * count) + _TINY)
        strays[other] = scale * (apart2 - explained)
    return strays


def _worth(line: ImageLine) -> float:
    return 1.0 if line.paint is None else _UNPAINTED + (1 - _UNPAINTED) * evidence_of(line.paint)


def _inverse(matrix: Array) -> Array:
    """OpenCV's takes a fifth of the time of NumPy's for one so small."""
    return cv2.invert(matrix)[1]
