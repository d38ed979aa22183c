"""A line drawn as what it is: a dashed yellow line dashed and yellow, and a doubted one thin and grey."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.drawing import pen
from lane_perception.record import Record, TrackedLine

_PAINTS = {"white": pen.WHITE, "yellow": pen.YELLOW}
_PATTERNS = {"dashed": (7, 0.55), "dots": (14, 0.0)}
"""How many marks a line gets, and the share of each period that is drawn."""


def draw_marking(image: Image, points: Array, line: TrackedLine, record: Record, width: float) -> None:
    """`points` are the line's pixels in `image`, near end first."""
    trust = min(max(line.confidence, 0.0), 1.0) if np.isfinite(line.confidence) else 0.0
    colour = pen.line_colour(line, record)
    if colour != pen.RED:
        colour = pen.BROWN if line.kind == "edge" else _PAINTS.get(line.colour, colour)
        blue, green, red = (
            round(grey + trust * (own - grey)) for own, grey in zip(colour, pen.GREY, strict=True)
        )
        colour = blue, green, red
    width = max(round(width * (0.5 + trust / 2)), 1)
    pieces = _marks(points, *_PATTERNS[line.kind]) if line.kind in _PATTERNS else [points]
    thickness = {"double": 3 * width, "dots": 2 * width}.get(line.kind, width)
    if line.kind != "unknown":  # a dark rim sets it off from the paint that it lies on
        pen.strokes(image, pieces, pen.BLACK, thickness + 2)
    pen.strokes(image, pieces, colour, thickness)
    if line.kind == "double":
        pen.stroke(image, points, pen.BLACK, width)


def describe(line: TrackedLine) -> str:
    """Such as `dashed yellow 95%`."""
    words = [word for word in (line.kind, line.colour) if word != "unknown"]
    return " ".join([*words, f"{line.confidence:.0%}"])


def _marks(points: Array, count: int, share: float) -> list[Array]:
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2:
        return []
    along = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    places = (np.arange(count)[:, None] + np.linspace(0, share, 3)) * along[-1] / (count - 1 + share)
    return list(np.stack([np.interp(places, along, axis) for axis in points.T], axis=-1))
