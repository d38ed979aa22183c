"""Thin strips of the picture along lines, straightened so that paint is equally wide on every row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.frame import Frame
from lane_perception.geometry.lines import ImageLine

ROWS, COLUMNS = 40, 56
PITCH = 1 / 160
"""From one column to the next, in lane widths: about 2 cm."""
MIDDLE = (COLUMNS - 1) / 2
_NEARNESS = np.geomspace(1, 1 / 8, ROWS)
"""Each row's distance below the horizon, as a share of the frame's lowest row's."""
_ACROSS = ((np.arange(COLUMNS) - MIDDLE) * PITCH).astype(np.float32)


@dataclass(frozen=True)
class Perspective:
    horizon: float
    """Its row."""
    spread: float
    """A lane's width in pixels, for each row below the horizon."""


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


def cut_strips(frame: Frame, lines: Sequence[ImageLine], view: Perspective) -> Strips:
    height, width = frame.image.shape[:2]
    below = (height - 1 - view.horizon) * _NEARNESS
    rows, lane = view.horizon + below, view.spread * below
    centres = np.array([np.interp(rows, *line.points[::-1].T[::-1], left=-1, right=-1) for line in lines])
    inside = (centres > 0.06 * lane) & (centres < width - 0.06 * lane)
    u = centres.astype(np.float32)[..., None] + lane.astype(np.float32)[:, None] * _ACROSS
    v = np.empty_like(u)
    v[:] = rows[:, None]
    u, v = u.reshape(-1, COLUMNS), v.reshape(-1, COLUMNS)
    pixels = cv2.remap(frame.image, u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return Strips(pixels, inside, rows, lane)
