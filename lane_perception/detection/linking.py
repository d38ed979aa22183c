"""Where lines cross the rows of a network's maps, and which crossings belong to one line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection import kernels

MAX_ANGLE = 1.48
"""Radians from the vertical. A flatter line has no usable column."""
MAX_GAP_ROWS = 14
REACH_CELLS = 0.9
"""How far from its course a line may be continued on the next row, at right angles to it."""
REACH_PER_GAP_CELL = 0.08
MAX_TURN = 0.45
"""Radians between one crossing of a line and the next."""
MAX_LINES = 12
LEAST_POINTS = 3
_EITHER_SIDE = np.array([[1], [0]])


class _Crossings(NamedTuple):
    """Each (n,), in reading order."""

    x: Array
    y: Array
    chance: Array
    angle: Array


def link(maps: Array, point_threshold: float) -> list[Array]:
    """Chains of (x, y, chance), from the bottom up. `maps` are a line's chance, distance and angle."""
    if kernels.linking:
        limits = (MAX_ANGLE, REACH_CELLS, REACH_PER_GAP_CELL, MAX_TURN, MAX_GAP_ROWS, LEAST_POINTS)
        cells = np.ascontiguousarray(maps, np.float32)
        found = kernels.linking.link(cells, *maps.shape[1:], point_threshold, limits)
        return [np.frombuffer(chain).reshape(-1, 3) for chain in found]
    crossings = _crossings(maps, point_threshold)
    if len(crossings.x) < LEAST_POINTS:
        return []
    points = np.array(crossings[:3]).T
    chains = _bridged(_runs(crossings, maps.shape[2]), crossings)
    return [points[chain] for chain in chains if len(chain) >= LEAST_POINTS]


def _crossings(maps: Array, point_threshold: float) -> _Crossings:
    """A line lies where the distance to it changes from right to left."""
    columns = maps.shape[2]
    flat = maps.reshape(3, -1)
    right_of = flat[1] > 0
    found = (right_of[:-1] > right_of[1:]) & (flat[0, :-1] + flat[0, 1:] >= 2 * point_threshold)
    found[columns - 1 :: columns] = False  # from the end of one row to the start of the next
    cells = found.nonzero()[0]
    before, after = flat.take(cells, 1), flat.take(cells + 1, 1)
    share = before[1] / (before[1] - after[1])
    y, x = np.divmod(cells, columns)
    x = x + share
    angle = np.minimum(np.maximum(before[2] + (after[2] - before[2]) * share, -MAX_ANGLE), MAX_ANGLE)
    chance = (before[0] + after[0]) / 2
    # Along a flat line the distance hovers around zero, and crosses it more than once.
    again = (
        (y[1:] == y[:-1]) & ((x[1:] - x[:-1]) * np.cos(angle[1:]) < 1) & (abs(angle[1:] - angle[:-1]) < 0.2)
    )
    if not again.any():
        return _Crossings(x, y, chance, angle)
    first, last = np.append(True, ~again).nonzero()[0], np.append(~again, True).nonzero()[0]
    return _Crossings((x[first] + x[last]) / 2, y[last], np.maximum.reduceat(chance, first), angle[last])


def _miss(aside: Array | float, rise: float, cosine: Array | float, turn: Array | float) -> Array | float:
    """How badly one crossing continues another, `aside` columns off their course; past 1 it does not."""
    return aside * cosine / (REACH_CELLS + REACH_PER_GAP_CELL * rise / cosine) + 0.3 * turn + 0.02 * rise


def _runs(crossings: _Crossings, columns: int) -> list[list[int]]:
    """The crossings' indices in chains that skip no row, the lowest start first."""
    x, y, _, angle = crossings
    count = len(x)
    # On one axis, with the rows far apart, the two that are nearest to the course can be looked up at once.
    row_length = columns + 2 * math.tan(MAX_ANGLE)
    places = y * row_length + x
    above = places.searchsorted(places - row_length - np.tan(angle)) - _EITHER_SIDE
    course, turn = (angle[above] + angle) / 2, abs(angle[above] - angle)
    misses = np.asarray(_miss(abs(x[above] - x + np.tan(course)), 1, np.cos(course), turn))
    misses[(y[above] != y - 1) | (turn > MAX_TURN)] = math.inf
    misses = misses.ravel()
    best_first = misses.argsort(kind="stable")[: np.count_nonzero(misses < 1)]
    following, continues = [-1] * count, [False] * count
    for lower, upper in zip((best_first % count).tolist(), above.ravel()[best_first].tolist(), strict=True):
        if following[lower] < 0 and not continues[upper]:
            following[lower], continues[upper] = upper, True
    runs = [[index] for index in range(count - 1, -1, -1) if not continues[index]]
    for run in runs:
        index = run[0]
        while (index := following[index]) >= 0:
            run.append(index)
    return runs


def _bridged(runs: list[list[int]], crossings: _Crossings) -> list[list[int]]:
    """Each run goes on the chain that it continues best across a gap, or starts a new one."""
    x, y, angle = crossings.x.tolist(), crossings.y.tolist(), crossings.angle.tolist()
    chains: list[list[int]] = []
    live: list[list[int]] = []
    for run in runs:
        start = run[0]
        live = [chain for chain in live if y[chain[-1]] - y[start] <= min(MAX_GAP_ROWS, 3 * len(chain))]
        least, best = 1.0, None
        for chain in live:
            end = chain[-1]
            rise, turn = y[end] - y[start], abs(angle[end] - angle[start])
            if rise > 0 and turn <= MAX_TURN:
                course = (angle[end] + angle[start]) / 2
                aside = abs(x[start] - x[end] + rise * math.tan(course))
                if (miss := float(_miss(aside, rise, math.cos(course), turn))) < least:
                    least, best = miss, chain
        if best:
            best += run
        else:
            chains.append(run)
            live.append(run)
    return chains
