"""The own-lane score: were the two lines that a warning needs found, and nothing between them?"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.metrics.ignored import mostly_inside
from lane_perception.geometry.lines import columns_at, own_pair

TOLERANCE = 0.07
"""Of the lane's width: about 25 cm."""
INSIDE = (0.2, 0.8)


def own_lane_hit(
    label_lines: Sequence[Array], found_lines: Sequence[Array], width: int, ignored: Sequence[Array] = ()
) -> bool | None:
    """Whether the frame is a hit; None if its label has no own lane. `ignored` are its polygons."""
    pair = own_pair(label_lines, width)
    if pair is None:
        return None
    rows = np.arange(np.ceil(pair[0][:, 1].min()), np.floor(pair[0][:, 1].max()) + 1)
    left = columns_at(pair[0], rows)
    span = columns_at(pair[1], rows) - left
    if not (span > 0).any():
        return None
    near = span >= np.nanmax(span) / 3
    places, split = [], False
    for line in found_lines:
        across = (columns_at(line, rows[near]) - left[near]) / span[near]
        covered = across[np.isfinite(across)]
        if 2 * len(covered) >= len(across):
            places.append((float(np.median(covered)), float(covered.std())))
            split |= INSIDE[0] < places[-1][0] < INSIDE[1] and not mostly_inside(line, ignored)
    both_sides = all(
        any(abs(median - side) + deviation <= TOLERANCE for median, deviation in places) for side in (0, 1)
    )
    return both_sides and not split
