"""Which lines bound the own lane, and how the others are numbered.

Lines are given by their *places*: distances to the left of the vehicle's middle, in camera heights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

WIDTH_RATIOS = (0.6, 1.6)
"""A lane's width over the usual one: wider has a line missing, narrower has a false one."""
_ANY_WIDTH = (0.7, 6.0)
COMMON_WIDTH = (1.3, 3.6)
"""In camera heights: from a lorry's cab to a low car."""
_ON_GRID = 0.15
_LEAST_SPACING = 0.3
_OWN_LINE_REACH = 0.95


def own_pair(places: Sequence[float], trust: Sequence[float], width: float | None) -> tuple[int, int] | None:
    """The indices of the own lane's left and right lines, given the usual lane's width if that is known.

    The nearest line on each side is not always right: tar seams and tyre tracks run along the lane too.
    """
    low, high = (width * WIDTH_RATIOS[0], width * WIDTH_RATIOS[1]) if width else _ANY_WIDTH
    pairs = [
        (left, right)
        for left, left_place in enumerate(places)
        for right, right_place in enumerate(places)
        if left_place > 0 >= right_place and low <= left_place - right_place <= high
    ]
    return max(pairs, key=lambda pair: _merit(places, trust, pair[0], pair[1], width), default=None)


def _merit(
    places: Sequence[float], trust: Sequence[float], left: int, right: int, usual: float | None
) -> float:
    width = places[left] - places[right]
    merit = trust[left] + trust[right]
    for index, place in enumerate(places):
        lanes = (place - places[right]) / width
        if index not in (left, right) and 0 < lanes < 1:
            # A seam leaves a strip beside it; a line that leaves room for a lane on both sides bounds two.
            two_lanes = min(lanes, 1 - lanes) * width > (0.7 * usual if usual else COMMON_WIDTH[0])
            merit -= trust[index] * (1.0 if two_lanes else 0.25)
        elif min(abs(lanes + 1), abs(lanes - 2)) < _ON_GRID:  # a neighbouring lane as wide as this one
            merit += trust[index] / 2
    if usual:
        return merit - 3 * abs(math.log(width / usual))
    likeliest = min(max(width, COMMON_WIDTH[0]), COMMON_WIDTH[1])
    off_centre = abs(places[left] + places[right]) / width
    return merit - 2 * abs(math.log(width / likeliest)) - off_centre / 2


def number_in_order(places: Sequence[float]) -> dict[int, int]:
    """A position for every index, counting outwards, for when nothing is known of the road."""
    outwards = sorted(range(len(places)), key=lambda index: abs(places[index]))
    left = [index for index in outwards if places[index] > 0]
    right = [index for index in outwards if places[index] <= 0]
    return {index: side * rank for side, row in ((1, left), (-1, right)) for rank, index in enumerate(row, 1)}


def number_by_lanes(places: Sequence[float], trust: Sequence[float], width: float) -> dict[int, int]:
    """Positions for the indices whose lines bound lanes. A missing line leaves its number free."""
    pair = own_pair(places, trust, width)
    if pair:
        positions = {pair[0]: 1, pair[1]: -1}
        edges = {1: places[pair[0]], -1: places[pair[1]]}
    else:
        positions, edges = {}, {1: width / 2, -1: -width / 2}
        near = [index for index, place in enumerate(places) if abs(place) < _OWN_LINE_REACH * width]
        if near:
            only = max(near, key=lambda index: trust[index] - abs(places[index]) / width / 2)
            side = 1 if places[only] > 0 else -1
            positions, edges = {only: side}, {side: places[only], -side: places[only] - side * width}
    for side, edge in edges.items():
        rank = 1
        for index in sorted(range(len(places)), key=lambda index: side * places[index]):
            lanes = side * (places[index] - edge) / width
            if lanes >= _LEAST_SPACING:
                rank, edge = rank + max(round(lanes), 1), places[index]
                positions[index] = side * rank
    return positions
