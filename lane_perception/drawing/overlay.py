"""A frame with what the pipeline made of it: lane, lines, warning and a bird's-eye inset."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.drawing import pen
from lane_perception.drawing.birds_eye import draw_birds_eye
from lane_perception.drawing.markings import describe, draw_marking
from lane_perception.record import Departure, Record

_REASONS = {
    "no_lane": "no lane",
    "no_images": "no images",
    "still": "still picture",
    "slow": "low speed",
    "crossing": "changing lane",
    "off": "switched off",
}
_SMALLEST_TEXT = 7
_SMALLEST_INSET = 40
"""Pixels; what would be smaller cannot be read, and is left out."""


def draw_overlay(image: Image, record: Record, caption: str = "") -> Image:
    """A drawn-on copy of `image`. `caption` is written in its lower left corner.

    A deblurred frame is shown as the detector saw it, and a turned one upright.
    """
    image = np.rot90(image, -record.rotate // 90)
    height, width = image.shape[:2]
    picture = image.copy() if record.restored is None else cv2.resize(record.restored, (width, height))
    unit = min(width / 640, height / 300)
    if record.area is not None:
        _tint_area(picture, record.area)
    if own := pen.own_lines(record):
        pen.fill(picture, _between(own[0].image, own[1].image), pen.lane_colour(record), 0.25)
    for line in record.lines:
        draw_marking(picture, line.image, line, record, 2 * unit)
    if record.departure.state in ("left", "right"):
        edge = 0 if record.departure.state == "left" else width
        pen.fill(picture, pen.box(edge - width / 40, -1, edge + width / 40, height), pen.RED, 0.75)

    margin, inset_width, inset_height = round(20 * unit), round(104 * unit), round(140 * unit)
    top = round(8 * unit)
    if inset_width >= _SMALLEST_INSET and any(len(line.ground) for line in record.lines):
        draw_birds_eye(
            picture[top : top + inset_height, width - margin - inset_width : width - margin], record
        )
    size = 12 * unit
    if size >= _SMALLEST_TEXT / 2:
        measures = _measures(record) if size >= _SMALLEST_TEXT else []
        size = max(size, _SMALLEST_TEXT)
        text, ink, paper = _status(record.departure)
        below = pen.label(picture, text, (margin, top), 1.2 * size, ink, paper)
        for text in measures:
            below = pen.label(picture, text, (margin, below + 2 * unit), size, pen.WHITE, pen.BLACK)
        if caption:
            pen.label(picture, caption, (margin, height - top - 2 * size), size, pen.WHITE, pen.BLACK)
    return picture


def _between(left: Array, right: Array) -> Array:
    """The lane's outline. Where one line leaves by the frame's side, the lane goes on below it."""
    if not len(left) or not len(right):
        return left[:0]
    bottom = max(left[0, 1], right[0, 1])
    return np.vstack([[left[0, 0], bottom], left, right[::-1], [right[0, 0], bottom]])


def _tint_area(picture: Image, area: Array) -> None:
    mask = cv2.resize(area.astype(np.uint8) * 255, picture.shape[1::-1]) > 127
    tint = np.column_stack([0.7 * np.eye(3), 0.3 * np.array(pen.BLUE)])
    cv2.copyTo(cv2.transform(picture, tint), mask.view(np.uint8), picture)


def _status(departure: Departure) -> tuple[str, pen.Colour, pen.Colour]:
    """The warning in words, with its ink and paper."""
    reason = _REASONS.get(departure.reason or "", departure.reason)
    if departure.state == "unavailable":
        return f"Warning unavailable: {reason}" if reason else "Warning unavailable", pen.AMBER, pen.BLACK
    if departure.state != "none":
        return f"LANE DEPARTURE {departure.state.upper()}", pen.WHITE, pen.RED
    return (f"Warning held: {reason}", pen.WHITE, pen.BLACK) if reason else ("In lane", pen.GREEN, pen.BLACK)


def _measures(record: Record) -> list[str]:
    rows = []
    if record.lane is not None:
        rows.append(f"offset {record.lane.offset:+.2f} m   width {record.lane.width:.2f} m")
    gaps = {"left": record.departure.left, "right": record.departure.right}
    if known := [f"{side} {gap:.2f} m" for side, gap in gaps.items() if gap is not None]:
        rows.append("tyre to line: " + "   ".join(known))
    sides = {1: "left", -1: "right"}
    if own := [f"{sides[line.position]} {describe(line)}" for line in record.lines if line.position in sides]:
        rows.append("   ".join(own))
    return rows
