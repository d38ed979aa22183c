"""How wide a lane looks on each row of the picture, from the lines alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from lane_perception.geometry.lines import ImageLine, column_beyond, lane_vanishing_point, own_pair

_USUAL_SPREAD = 2.8
"""A 3.6 m lane from a height of 1.3 m."""


@dataclass(frozen=True)
class Perspective:
    horizon: float
    """Its row."""
    spread: float
    """A lane's width in pixels, for each row below the horizon."""


def measure_perspective(lines: Sequence[ImageLine], size: tuple[int, int]) -> Perspective | None:
    points = [line.points for line in lines]
    meeting, pair = lane_vanishing_point(points, size), own_pair(points, size[0])
    if meeting is None or pair is None:
        return None
    width = column_beyond(pair[1], size[1]) - column_beyond(pair[0], size[1])
    return Perspective(meeting[1], width / (size[1] - meeting[1]))


def guess_perspective(lines: Sequence[ImageLine], size: tuple[int, int]) -> Perspective:
    """With no lane to measure: lines end a little below the horizon."""
    top = min(float(line.points[-1, 1]) for line in lines)
    return Perspective(top - 0.1 * (size[1] - top), _USUAL_SPREAD)
