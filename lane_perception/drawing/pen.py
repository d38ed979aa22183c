"""The overlay's colours, and smooth strokes that take any coordinates."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.record import Record, TrackedLine

Colour = tuple[int, int, int]
"""BGR."""

WHITE: Colour = (245, 245, 245)
BLACK: Colour = (25, 22, 20)
GREY: Colour = (165, 160, 155)
GREEN: Colour = (120, 220, 60)
BLUE: Colour = (250, 190, 80)
AMBER: Colour = (40, 180, 250)
YELLOW: Colour = (20, 225, 255)
BROWN: Colour = (70, 120, 185)
RED: Colour = (50, 50, 245)

_SHIFT = 4
_FARTHEST = 30000
"""Pixels. OpenCV's fixed-point drawing overflows a little beyond."""
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def line_colour(line: TrackedLine, record: Record) -> Colour:
    if line.position == {"left": 1, "right": -1}.get(record.departure.state):
        return RED
    return GREEN if abs(line.position) == 1 else BLUE


def lane_colour(record: Record) -> Colour:
    """Green only while the warning watches the lane."""
    return {"none": GREEN, "unavailable": GREY}.get(record.departure.state, RED)


def own_lines(record: Record) -> tuple[TrackedLine, TrackedLine] | None:
    lines = {line.position: line for line in record.lines}
    return (lines[1], lines[-1]) if 1 in lines and -1 in lines else None


def stroke(image: Image, points: Array, colour: Colour, width: float) -> None:
    strokes(image, [points], colour, width)


def strokes(image: Image, pieces: Sequence[Array], colour: Colour, width: float) -> None:
    cv2.polylines(image, list(map(_fixed, pieces)), False, colour, max(round(width), 1), cv2.LINE_AA, _SHIFT)


def fill(image: Image, points: Array, colour: Colour, opacity: float) -> None:
    """Tint a polygon, touching only the rows that it spans."""
    corners = _fixed(points)
    if len(corners) < 3:
        return
    top = max(int(corners[:, 1].min()) >> _SHIFT, 0)
    rows = image[top : max((int(corners[:, 1].max()) >> _SHIFT) + 2, 0)]
    if rows.size:
        painted = rows.copy()
        corners[:, 1] -= top << _SHIFT
        cv2.fillPoly(painted, [corners], colour, cv2.LINE_AA, _SHIFT)
        cv2.addWeighted(painted, opacity, rows, 1 - opacity, 0, dst=rows)


def box(left: float, top: float, right: float, bottom: float) -> Array:
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])


def label(
    image: Image, text: str, corner: tuple[float, float], size: float, ink: Colour, paper: Colour
) -> float:
    """Write on a plate whose upper left is `corner`, in capitals `size` px high. Returns its lower edge."""
    weight = max(round(size / 10), 1)
    scale = cv2.getFontScaleFromHeight(_FONT, max(round(size), 2), weight)
    (width, _), _ = cv2.getTextSize(text, _FONT, scale, weight)
    left, top = corner
    fill(image, box(left, top, left + width + size, top + 2 * size), paper, 0.8)
    origin = round(left + size / 2), round(top + 1.45 * size)
    cv2.putText(image, text, origin, _FONT, scale, ink, weight, cv2.LINE_AA)
    return top + 2 * size


def _fixed(points: Array) -> Array:
    points = np.asarray(points, dtype=float).reshape(-1, 2)
    points = np.clip(points[np.isfinite(points).all(axis=1)], -_FARTHEST, _FARTHEST)
    return np.round(points * (1 << _SHIFT)).astype(np.int32)
