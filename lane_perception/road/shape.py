"""The shape of the road in one frame, from lines that run side by side.

Lines are taken into the view of a level camera that looks straight ahead, with focal length 1: `column`
grows to the left and `row` downwards. There the lines of a flat road with a steady bend are

    column = slope * depth + direction + bend / depth,    where depth = row - horizon.

`slope` is a line's distance to the left of the camera, in camera heights. It needs no height, and hardly
depends on the focal length, the pitch or the yaw, which is why lines are tracked by it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.lines import ImageLine

TOLERANCE = 0.015
"""How far a line may stray from the road's shape: root mean square, in focal lengths."""
LEAST_DEPTH = 0.025
"""Nearer to the horizon than this, hills matter more than bends."""
_LEAST_ROWS = 3
_LEAST_PAIR_GAP = 0.6
"""In camera heights; lines nearer to each other say too little of where they meet."""
_HORIZON_DOUBT = 0.02
"""A pair that meets twice this far from a known horizon needs one more line to win."""
_ROW_SPACING = np.linspace(0.02, 0.99, 24) ** 1.7  # outer lines leave the frame within the first few rows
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
    """One frame's lines in the level view, sampled on rows that they share."""

    def __init__(self, lines: Sequence[ImageLine], camera: Camera) -> None:
        self.lines: list[ImageLine] = []
        self.point_rows: list[Array] = []
        """For each line, the level row of each of its points."""
        curves = []
        for line, (rows, columns) in zip(lines, _levelled(lines, camera), strict=True):
            usable = np.isfinite(rows)
            far_first = rows[usable][::-1]
            if len(far_first) >= 2 and far_first[-1] > far_first[0]:
                self.lines.append(line)
                self.point_rows.append(rows)
                curves.append((np.maximum.accumulate(far_first), columns[usable][::-1]))
        self.far_rows = [float(rows[0]) for rows, _ in curves]
        top = min(self.far_rows, default=0.0)
        # A fisheye sees the road under the bumper, which would take all the rows.
        bottom = min(max((rows[-1] for rows, _ in curves), default=1.0), top + 1.0)
        self._rows = top + (bottom - top) * _ROW_SPACING
        sampled = np.array([np.interp(self._rows, *curve, left=np.nan, right=np.nan) for curve in curves])
        self._seen = np.isfinite(sampled).reshape(len(curves), len(self._rows))
        self._columns = np.where(self._seen, sampled.reshape(self._seen.shape), 0.0)
        self.leans = np.array([_lean(*curve) for curve in curves])
        """Each line's slope if it were straight."""
        self.scores = np.array([line.score for line in self.lines])
        self._pair_sums = self._sum_over_pairs()

    def _sum_over_pairs(self) -> tuple[Array, ...]:
        """(n, n) sums for regressing the distance between two lines on the row: a bend cancels out of it."""
        both = self._seen[:, None] & self._seen
        apart = (self._columns[:, None] - self._columns) * both
        rows = self._rows
        return both.sum(2), both @ rows, both @ rows**2, apart.sum(2), apart @ rows, (apart**2).sum(2)

    def meeting_rows(self) -> Array:
        """(n, n): the horizon by lines i and j, i being the left one. NaN unless they meet far off."""
        count, row, row2, apart, apart_row, _ = self._pair_sums
        gap = (count * apart_row - row * apart) / (count * row2 - row**2 + _TINY)
        valid = (count >= _LEAST_ROWS) & (gap > _LEAST_PAIR_GAP) & (apart > 0)
        meeting = (row - apart / np.where(valid, gap, np.nan)) / np.maximum(count, 1)
        far = np.array(self.far_rows)
        return np.where(meeting < np.maximum(far[:, None], far) + 2 * LEAST_DEPTH, meeting, np.nan)

    def consensus(self, meeting_rows: Array, horizon_known: bool) -> tuple[float, Array] | None:
        """The horizon that most lines agree on, and how far each strays from it, in tolerances squared."""
        left, right = np.nonzero(np.isfinite(meeting_rows))
        if not len(left):
            return None
        count, row, row2, apart, apart_row, apart2 = self._pair_sums
        horizons = meeting_rows[left, right]
        at = horizons[:, None, None]
        stray = apart2 - (apart_row - at * apart) ** 2 / (row2 - 2 * at * row + at**2 * count + _TINY)
        steepness = 1 + self.leans**2
        stray = stray / (np.maximum(steepness[:, None], steepness) * TOLERANCE**2 * np.maximum(count, 1))
        stray = np.where(count >= _LEAST_ROWS, stray, np.inf)
        pairs = np.arange(len(left))
        misfit = np.maximum(stray[pairs, left], stray[pairs, right])
        support = np.maximum(1 - misfit / 2, 0) @ self.scores
        if horizon_known:  # only a preference, or a knocked camera would never be noticed
            support -= np.minimum((horizons / _HORIZON_DOUBT) ** 2 / 4, 1.2)
        support[misfit[pairs, left] > 1] = -np.inf
        best = int(np.argmax(support))
        return (float(horizons[best]), misfit[best]) if support[best] > -np.inf else None

    def fit(self, trust: Array, horizon: float, before: Shape) -> Shape:
        """A Kalman update of the shape, linearised at `horizon`, by the lines that have any `trust`."""
        depth, weights = self._depth_and_weights(horizon)
        weights = weights * (trust / (1 + self.leans**2) / _COLUMN_NOISE**2)[:, None]
        terms = np.empty((len(trust), 4, len(depth)))
        terms[:, 0], terms[:, 1], terms[:, 2] = before.bend / depth**2 - self.leans[:, None], 1.0, 1 / depth
        terms[:, 3] = self._columns + terms[:, 0] * horizon
        # Each line has a slope of its own: take out of every term what that can explain.
        along = weights * depth
        terms -= (terms @ (along / (along @ depth + _TINY)[:, None])[..., None]) * depth
        products = ((terms * weights[:, None]) @ terms.transpose(0, 2, 1)).sum(0)
        known = np.linalg.inv(before.covariance)
        covariance = np.linalg.inv(known + products[:3, :3])
        evidence = known @ (before.horizon, before.direction, before.bend) + products[:3, 3]
        horizon, direction, bend = (covariance @ evidence).tolist()
        return Shape(horizon, direction, bend, covariance)

    def slopes(self, shape: Shape) -> tuple[Array, Array]:
        """Each line's slope on a road of this shape, and how far it strays from it, in tolerances."""
        depth, weights = self._depth_and_weights(shape.horizon)
        rest = self._columns - (shape.direction + shape.bend / depth)
        slopes = (weights * rest) @ depth / (weights @ depth**2 + _TINY)
        # Unweighted, since the far end is where a line that crosses the road gives itself away.
        used = weights > 0
        count = used.sum(1)
        stray = (used * (rest - slopes[:, None] * depth) ** 2).sum(1) / np.maximum(count, 1)
        enough = count >= _LEAST_ROWS
        return np.where(enough, slopes, self.leans), np.where(
            enough, np.sqrt(stray / (1 + slopes**2)) / TOLERANCE, np.inf
        )

    def _depth_and_weights(self, horizon: float) -> tuple[Array, Array]:
        depth = self._rows - horizon
        clipped, (far, near) = np.maximum(depth, LEAST_DEPTH), _BEST_DEPTHS
        weights = (depth > LEAST_DEPTH) / (1 + (far / clipped) ** 4 + (clipped / near) ** 2)
        return clipped, self._seen * weights


def _levelled(lines: Sequence[ImageLine], camera: Camera) -> list[tuple[Array, Array]]:
    """Each line's rows and columns; NaN where the lens or the level view has no place for a point."""
    if not lines:
        return []
    rays = camera.intrinsics.undistort(np.concatenate([line.points for line in lines]))
    forward, left, up = camera.mount.directions(rays).T
    forward = np.where(forward > 0.05, forward, np.nan)
    rows, columns = -up / forward, left / forward
    curves, start = [], 0
    for line in lines:
        end = start + len(line.points)
        curves.append((rows[start:end], columns[start:end]))
        start = end
    return curves


def _lean(rows: Array, columns: Array) -> float:
    """From the near two thirds, which a bend disturbs least."""
    start = len(rows) // 3
    return float((columns[-1] - columns[start]) / max(rows[-1] - rows[start], 1e-6))
