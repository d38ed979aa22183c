"""Thin strips of the picture along lines, straightened so that paint is equally wide on every row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.geometry.lines import ImageLine
from lane_perception.paint.perspective import Perspective
from lane_perception.pixels.picture import Pixels

ROWS, COLUMNS = 40, 64
PITCH = 1 / 160
"""From one column to the next, in lane widths: about 2 cm."""
MIDDLE = (COLUMNS - 1) / 2
_NEARNESS = np.geomspace(1, 1 / 8, ROWS)
"""Each row's distance below the horizon, as a share of the frame's lowest row's."""
_MARGIN = 0.06
"""Lane widths of picture that a line needs on either side."""
_GLANCE = (16, 9)
_ACROSS = ((np.arange(COLUMNS) - MIDDLE) * PITCH).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Strips:
    pixels: Image
    """(lines * ROWS, COLUMNS, 3), each line from near to far."""
    inside: Array
    """(lines, ROWS): whether the line reaches that row, and has picture on both sides."""
    rows: Array
    """(ROWS,) image rows."""
    lane: Array
    """(ROWS,) a lane's width in pixels."""
    coloured: bool
    """False for a mono camera."""


def cut_strips(picture: Pixels, lines: Sequence[ImageLine], view: Perspective) -> Strips:
    width, height = picture.size
    below = (height - 1 - view.horizon) * _NEARNESS
    rows, lane = view.horizon + below, view.spread * below
    centres = np.array(
        [np.interp(rows, line.points[::-1, 1], line.points[::-1, 0], -1, -1) for line in lines]
    )
    inside = np.abs(centres - width / 2) < width / 2 - _MARGIN * lane
    # Each coordinate lies in one piece of memory, where it is written and read fastest.
    points = np.empty((2, len(lines), ROWS, COLUMNS), np.float32)
    np.add(centres.astype(np.float32)[..., None], lane.astype(np.float32)[:, None] * _ACROSS, out=points[0])
    points[1] = rows[:, None]
    pixels = picture.sample(points.reshape(2, -1).T).reshape(-1, COLUMNS, 3)
    coloured = _has_colour(pixels[:, COLUMNS // 2]) or _has_colour(picture.small(_GLANCE))
    return Strips(pixels, inside, rows, lane, coloured)


def _has_colour(pixels: Array) -> bool:
    return bool(pixels[..., 0].tobytes() != pixels[..., 2].tobytes())
