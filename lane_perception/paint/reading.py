"""From the rows of each strip to one frame's findings on its line."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import Paint
from lane_perception.paint.ridges import Ridges, find_ridges
from lane_perception.paint.strips import PITCH, ROWS, Strips

_BEST_ROWS = 4
"""A line's evidence rests on this many rows: one dash, or a few dots."""
_PAINTED, _BARE = 2.2, 1.8
"""A row's contrast, in multiples of its noise, above which it may be painted and below which it is not."""
_FADED, _GHOST = 0.25, 0.15
"""The same as shares of what the line's best paint would show there, for a seam may run on between dashes."""
_MOST_STEP = 8
"""A few rows of a vehicle's side do not make an edge."""
_SLANT = 1.5
"""Columns from one row to the next."""
_NEAR_ROWS = 9
"""Width and colour come from the nearest painted rows, where the marking has the most pixels."""
_REFERENCE_ROW = ROWS // 4
_BLUE_LIGHT = 0.06
"""Under a blue sky, yellow paint looks this much less yellow than it is."""


def read_strips(strips: Strips) -> list[Paint | None]:
    """None for a line of which too little is in view."""
    ridges, inside = find_ridges(strips.pixels), strips.inside
    evidence, painted, bare = _presence(ridges, inside)
    marks = (2 * painted + bare - 1).tolist()
    steps = np.minimum(np.maximum(ridges.steps / ridges.noise, -_MOST_STEP), _MOST_STEP)
    edges = np.abs((steps.reshape(3, -1, ROWS) * inside).sum(axis=2)).max(axis=0).tolist()

    near = painted & (painted.cumsum(axis=1) <= _NEAR_ROWS)
    sides = np.sort(np.where(near, ridges.sides.reshape(2, -1, ROWS), np.inf))[..., :_NEAR_ROWS].tolist()
    summed: Array = near[:, None] @ ridges.colours.reshape(-1, ROWS, 9)
    colours = summed.reshape(-1, 3, 3).tolist()
    splits = (near & ridges.split.reshape(-1, ROWS)).sum(axis=1).tolist()

    row, scale = float(strips.rows[_REFERENCE_ROW]), float(strips.lane[_REFERENCE_ROW]) * PITCH
    found: list[Paint | None] = []
    for line, in_view in enumerate(inside.sum(axis=1).tolist()):
        left, right, yellow, double = 0.0, 0.0, None, 0.0
        if count := min(marks[line].count(1), _NEAR_ROWS):
            left, right = (
                (side[line][count // 2] + side[line][(count - 1) // 2]) / 2 * scale for side in sides
            )
            yellow, double = _yellowness(*colours[line]) if strips.coloured else None, splits[line] / count
        paint = Paint(
            evidence[line],
            edges[line] / max(in_view, 1),
            tuple(marks[line]),
            row,
            left,
            right,
            yellow,
            double,
        )
        found.append(paint if in_view >= _BEST_ROWS else None)
    return found


def _presence(ridges: Ridges, inside: Array) -> tuple[list[float], Array, Array]:
    """Each line's evidence, and (lines, ROWS) whether a row is surely painted, and surely bare."""
    noise = ridges.noise.reshape(-1, ROWS)
    contrast = ridges.rise.reshape(-1, ROWS) / noise * inside
    best = contrast.argsort(axis=1)[:, -_BEST_ROWS:] + np.arange(0, contrast.size, ROWS)[:, None]
    evidence, rise, road = (
        np.array([contrast.take(best), ridges.rise.take(best), ridges.road.take(best)]).sum(
            axis=2, keepdims=True
        )
        / _BEST_ROWS
    )
    # Shadows dim paint and road alike. Where paint would not have shown, as in the dark or on a vehicle,
    # its absence says nothing.
    expected = np.minimum(ridges.road.reshape(-1, ROWS) * (rise / (road + 1)) / noise, evidence)
    painted = contrast > np.maximum(_FADED * expected, _PAINTED)
    bare = inside & (contrast < np.maximum(_GHOST * expected, _BARE)) & (expected > _PAINTED)
    return evidence[:, 0].tolist(), painted & ~_slanting(ridges, painted), bare


def _slanting(ridges: Ridges, painted: Array) -> Array:
    """Rows of a stripe that crosses the line, as a lamp's streak on a wet road does. A lone dot is none."""
    middles, bright = ridges.sides[0] + ridges.sides[1], painted.ravel()
    pairs = np.zeros((2, len(bright) + 1), bool)
    pairs[0, 1:-1] = bright[1:] & bright[:-1]
    pairs[1, 1:-1] = pairs[0, 1:-1] & (np.abs(middles[1:] - middles[:-1]) < 2 * _SLANT)
    joined, straight = pairs[:, 1:] | pairs[:, :-1]
    return (joined & ~straight).reshape(painted.shape)


def _yellowness(left: list[float], paint: list[float], right: list[float]) -> float:
    """Yellow paint lacks blue both in itself and beside the road, so that a tinted light fools nobody."""
    blue, one, other = [(2 * b + 1) / (g + r + 1) for b, g, r in (paint, left, right)]
    greyer = one if abs(one - 1) < abs(other - 1) else other
    return min(1 - blue + _BLUE_LIGHT, 1 - blue / greyer)
