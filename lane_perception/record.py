"""What comes out of the pipeline: one record a frame. Metres, radians and seconds; x forward, y left."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.geometry.camera import Camera

KINDS = ("unknown", "solid", "dashed", "double", "dots", "edge")
COLOURS = ("unknown", "white", "yellow")
"""`lanes/lines` carries the index, so new names go last."""
BROKEN_KINDS = ("dashed", "dots")
"""These may be crossed."""

_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def _number(value: float | None, digits: int) -> float | None:
    """JSON has no NaN or Infinity. Adding zero turns -0.0 into 0.0."""
    return round(float(value), digits) + 0.0 if value is not None and math.isfinite(value) else None


def _points(points: Array, digits: int) -> list[list[float]]:
    points = np.asarray(points, dtype=float).reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1)].round(digits).tolist()


def _points_json(points: Array, digits: int) -> str:
    """The JSON of `_points` in a third of the time, since the digits are known."""
    numbers = (np.rint(np.multiply(points, 10**digits, dtype=float)) / 10**digits).ravel().tolist()
    text = ", ".join([f"[%.{digits}f, %.{digits}f]"] * (len(numbers) // 2)) % tuple(numbers)
    return json.dumps(_points(points, digits)) if "n" in text else f"[{text}]"  # nan or inf


@dataclass(frozen=True, eq=False)
class TrackedLine:
    id: int
    """Lasts while the line is tracked."""
    position: int
    """1 is the own lane's left line and -1 its right line; 2 and -2 are the next ones out."""
    score: float
    image: Array
    """(n, 2) pixels (u, v) of the frame as given, near end first."""
    ground: Array
    """(m, 2) metres (x, y), near end first; m is 0 while there is no calibration."""
    kind: str = "unknown"
    """One of KINDS."""
    colour: str = "unknown"
    """One of COLOURS."""
    confidence: float = 1.0
    """From 0 to 1: the trust that the line has earned, by its paint, its age and its place in the lane."""
    width: float | None = None
    """Of the marking, from side to side, where it has been measured; not in the JSON."""
    doubt: float = 0.0
    """How far to the side of `ground` it may be, while the camera's offset is unknown; not in the JSON."""

    def to_dict(self) -> dict[str, Any]:
        return self._without_points() | {"image": _points(self.image, 1), "ground": _points(self.ground, 3)}

    def to_json(self) -> str:
        image, ground = _points_json(self.image, 1), _points_json(self.ground, 3)
        return f'{_encode(self._without_points())[:-1]}, "image": {image}, "ground": {ground}}}'

    def _without_points(self) -> dict[str, Any]:
        return {
            "id": int(self.id),
            "position": int(self.position),
            "score": _number(self.score, 3),
            "kind": self.kind,
            "colour": self.colour,
            "confidence": _number(self.confidence, 3),
        }


@dataclass(frozen=True)
class Lane:
    """The own lane at the front axle."""

    width: float
    """Between the middles of its markings."""
    offset: float
    """The vehicle's place relative to the lane's centre, left positive."""
    heading: float
    """The vehicle's direction relative to the lane's, left positive."""
    curvature: float
    """Per metre, positive in a left bend."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "width": _number(self.width, 3),
            "offset": _number(self.offset, 3),
            "heading": _number(self.heading, 4),
            "curvature": _number(self.curvature, 5),
        }


@dataclass(frozen=True)
class Departure:
    state: str
    """`none`, `left`, `right` or `unavailable`."""
    reason: str | None = None
    """Why it is unavailable: `no_lane`, `calibrating`, `no_images`, `still` or `off`.

    Why it is `none` all the same: `slow`, `indicator` or `crossing`.
    """
    left: float | None = None
    """From the left tyre's outer edge to the marking's inner side; negative once over it."""
    right: float | None = None
    time_to_crossing: float | None = None
    """None unless the vehicle is moving towards a line."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "reason": self.reason,
            "left": _number(self.left, 3),
            "right": _number(self.right, 3),
            "time_to_crossing": _number(self.time_to_crossing, 2),
        }


@dataclass(frozen=True, eq=False)
class Record:
    frame: int
    stamp: float
    source: str
    lines: tuple[TrackedLine, ...]
    """From left to right."""
    lane: Lane | None
    departure: Departure
    calibration: str
    """`given`, `estimating` or `estimated`."""
    deblurred: bool = False
    low_light: bool = False
    camera: Camera | None = None
    """The calibration in use; not in the JSON."""
    area: Array | None = field(default=None, repr=False)
    """The detector's lane area; not in the JSON."""
    restored: Image | None = field(default=None, repr=False)
    """What the detector saw of a deblurred frame, at its own size; not in the JSON."""
    offset_known: bool = False
    """The camera's place across the vehicle is given; not in the JSON."""
    rotate: int = 0
    """Degrees clockwise by which the frame was turned before its pixels were counted; not in the JSON."""

    def to_dict(self) -> dict[str, Any]:
        return self._with_lines([line.to_dict() for line in self.lines])

    def _with_lines(self, lines: list[dict[str, Any]]) -> dict[str, Any]:
        return {
            "frame": self.frame,
            "stamp": _number(self.stamp, 6),
            "source": self.source,
            "lines": lines,
            "lane": self.lane.to_dict() if self.lane else None,
            "departure": self.departure.to_dict(),
            "calibration": self.calibration,
            "deblurred": self.deblurred,
            "low_light": self.low_light,
        }

    def to_json(self) -> str:
        """One line, without its line end."""
        lines = ", ".join([line.to_json() for line in self.lines])
        # Within a text, quotes are escaped: so only the field itself reads like this.
        return _encode(self._with_lines([])).replace('"lines": []', f'"lines": [{lines}]')
