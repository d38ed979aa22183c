"""Trying a network on a simulated road, whose lines are known."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.geometry.lines import ImageLine, columns_at, own_pair
from lane_perception.simulation.scenarios import Drive

_NEAR = 0.025
"""Of the picture's width."""


@lru_cache(maxsize=1)
def road() -> tuple[Image, list[Array]]:
    """A picture, and its lines in pixels."""
    drive = Drive("keep", detail=0)
    return drive.frame(0.0).image, list(drive.truth(0.0).lines)


def merit(found: Sequence[ImageLine]) -> float:
    """From 0 to 1: how much of that road's own lane was found, less the share of lines that are not there."""
    image, lines = road()
    pair = own_pair(lines, image.shape[1])
    if not (found and pair):
        return 0.0
    reach, points = _NEAR * image.shape[1], [line.points for line in found]
    recall = np.mean([_covered(side, points, reach) for side in pair])
    return float(recall * np.mean([_covered(line, lines, 3 * reach) for line in points]))


def _covered(line: Array, others: Sequence[Array], reach: float) -> float:
    """The share of a line's rows on which one of `others` is within `reach`."""
    rows = np.linspace(line[:, 1].min(), line[:, 1].max(), 32)
    apart = np.array([columns_at(other, rows) for other in others]) - columns_at(line, rows)
    return float((abs(apart) < reach).any(0).mean())
