"""The lines and the vehicle, seen from above."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.drawing import pen
from lane_perception.drawing.markings import draw_marking
from lane_perception.record import Record

_AHEAD, _BEHIND, _ASIDE = 40.0, 5.0, 6.5
"""Metres shown. Sideways distances are stretched, because they are the ones that matter."""
_GRID = 10
_VEHICLE = pen.box(-3.6, -0.9, 0.9, 0.9)
"""A car of the usual size, about its front axle."""


def draw_birds_eye(panel: Image, record: Record) -> None:
    """Draw over the whole of `panel`, with a rule every 10 m ahead."""
    height, width = panel.shape[:2]

    def pixels(ground: Array) -> Array:
        across, down = (_ASIDE - ground[:, 1]) / (2 * _ASIDE), (_AHEAD - ground[:, 0]) / (_AHEAD + _BEHIND)
        return np.stack([across * width, down * height], axis=1) - 0.5

    pen.fill(panel, pen.box(-1, -1, width, height), pen.BLACK, 0.8)
    for x in range(0, int(_AHEAD), _GRID):
        pen.stroke(panel, pixels(np.array([[x, -_ASIDE], [x, _ASIDE]])), (80, 76, 72), height / 300)
    if own := pen.own_lines(record):
        reach = min(line.ground[:, 0].max(initial=0) for line in own)
        left, right = (line.ground[line.ground[:, 0] <= reach] for line in own)
        pen.fill(panel, pixels(np.vstack([left, right[::-1]])), pen.lane_colour(record), 0.25)
    pen.fill(panel, pixels(_VEHICLE), pen.WHITE, 0.9)
    for line in record.lines:
        draw_marking(panel, pixels(line.ground), line, record, width / 70)
