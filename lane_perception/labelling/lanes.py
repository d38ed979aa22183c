"""The road's geometry has the last word: lines run side by side, a lane apart, around the vehicle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array
from lane_perception.labelling.grid import LEAST_ROWS, Grid
from lane_perception.labelling.hindsight import Verdict

_LANE = (0.7, 1.4)
"""The widths that a lane may have, as shares of the usual one."""
_PARALLEL = 0.12
"""The most that a lane's width may vary along it, as a share of that width."""
_BAND = 0.15
"""Lane widths that are ignored on either side of a doubtful line."""
_BEYOND = (0.5, 3.0)
"""Lane widths outside the outermost line, where others may have been missed."""
_MOST_IGNORED = 16


@dataclass(frozen=True, eq=False)
class Lanes:
    lines: list[Array]
    """Points, from left to right."""
    ignored: list[Array]
    carried: int


def settle_lanes(verdicts: Sequence[Verdict], grid: Grid) -> Lanes | None:
    """One frame's label; None unless both lines of the own lane are sure."""
    kept: list[Verdict] = []
    for verdict in sorted(verdicts, key=lambda verdict: -verdict.support):
        apart = all(grid.distance(verdict.columns, other.columns) > _LANE[0] for other in kept)
        if verdict.kept and apart and len(grid.points(verdict.columns)) >= LEAST_ROWS:
            kept.append(verdict)
    kept.sort(key=lambda verdict: grid.place(verdict.columns))
    right = sum(grid.place(verdict.columns) < 0 for verdict in kept)
    if not 0 < right < len(kept) or not _is_lane(kept[right - 1], kept[right], grid):
        return None
    first, last = right - 1, right
    # Outer lines are seen at a slant and often hidden, and a warning can do without them.
    while first > 0 and kept[first - 1].plain and _is_lane(kept[first - 1], kept[first], grid):
        first -= 1
    while last + 1 < len(kept) and kept[last + 1].plain and _is_lane(kept[last], kept[last + 1], grid):
        last += 1
    kept = kept[first : last + 1]

    others = [verdict for verdict in verdicts if verdict not in kept]
    ignored = []
    for line, side in ((kept[0], -1), (kept[-1], 1)):
        beyond = line.columns + side * grid.lane
        if not any(
            other.state == "refuted" and grid.distance(other.columns, beyond) < 0.5 for other in others
        ):
            ignored.append(_band(line.columns, side * _BEYOND[0], side * _BEYOND[1], grid))
    for other in others:
        if other.state == "refuted":
            continue
        nearest = min(grid.distance(other.columns, line.columns) for line in kept)
        # A painted line that many views see inside a lane puts that lane in doubt.
        inside = grid.place(kept[0].columns) < grid.place(other.columns) < grid.place(kept[-1].columns)
        if other.state == "seen" and inside and nearest > _BAND:
            return None
        if nearest > 2 * _BAND:
            ignored.append(_band(other.columns, -_BAND, _BAND, grid))
    lines = [_thinned(grid.points(verdict.columns)) for verdict in kept]
    polygons = [polygon for polygon in ignored if len(polygon) >= 4 and np.ptp(polygon[:, 0]) > 0]
    return Lanes(lines, polygons[:_MOST_IGNORED], sum(verdict.state == "carried" for verdict in kept))


def _is_lane(left: Verdict, right: Verdict, grid: Grid) -> bool:
    widths = grid.gaps(left.columns, right.columns)
    if len(widths) < LEAST_ROWS:
        return False
    return bool(_LANE[0] < widths.mean() < _LANE[1] and widths.std() < _PARALLEL * widths.mean())


def _band(columns: Array, start: float, end: float, grid: Grid) -> Array:
    """The polygon between two offsets from a line, in lane widths, as far as the picture goes."""
    known = np.isfinite(columns)
    sides = [
        _thinned(
            np.column_stack([np.clip(columns + offset * grid.lane, 0, grid.size[0] - 1), grid.rows])[known]
        )
        for offset in (start, end)
    ]
    return np.vstack([sides[0], sides[1][::-1]])


def _thinned(points: Array, most: int = 12) -> Array:
    """Few enough points to correct by hand, closer together far away, where lines bend."""
    if len(points) <= most:
        return points
    return points[np.unique(np.round((1 - np.linspace(1, 0, most) ** 1.6) * (len(points) - 1)).astype(int))]
