"""What the paint along one tracked line adds up to over time."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from lane_perception.clock import blend
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.lines import Paint

_EVIDENCE_SECONDS = 0.5
_KIND_SECONDS = 1.0
_LOOKS_SECONDS = 2.0
_RIDGE = (2.2, 5.0)
_EDGE = (2.5, 5.5)
"""The contrasts that give no evidence, and full evidence."""
_EDGE_WORTH = 0.7
"""A shadow or a seam looks like a road's edge, so an edge never earns what paint does."""
_YELLOW = 0.17
_DOT, _STUB, _STRETCH, _BEYOND_ANY_DASH = 2.2, 7, 14, 22
"""Lengths of unbroken paint, in rows; the distance ahead doubles every 13."""
_RUN = re.compile(r"#(?:\.?#)*")
"""One bare row is a crack or a leaf, and no gap."""


class _Average:
    """The plain mean at first, and then one that forgets. What has no weight leaves it as it is."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.value = self.weight = 0.0

    def add(self, value: float, step: float, weight: float = 1.0) -> None:
        if (gain := blend(step * weight, self._seconds)) > 0:
            self.weight += gain * (1 - self.weight)
            self.value += gain / self.weight * (value - self.value)


def evidence_of(paint: Paint) -> float:
    """One frame's evidence, 0 to 1."""
    return max(_ramp(paint.ridge, *_RIDGE), _EDGE_WORTH * _ramp(paint.edge, *_EDGE))


class Marking:
    """After a single frame it gives that frame's answer, or `unknown`."""

    def __init__(self) -> None:
        self.kind = "unknown"
        self.colour = "unknown"
        self._evidence = _Average(_EVIDENCE_SECONDS)
        self._solid = _Average(_KIND_SECONDS)
        self._paint, self._edge, self._length, self._double, self._yellow, self._width, self._shift = (
            _Average(_LOOKS_SECONDS) for _ in range(7)
        )
        self._unbroken: bool | None = None
        self._nearest = math.inf
        """The nearest row that has shown paint. Those before it may be the bonnet."""

    @property
    def evidence(self) -> float | None:
        """0 to 1, that paint, dots or a road's edge is there; None if the line was never checked."""
        return self._evidence.value if self._evidence.weight else None

    @property
    def width(self) -> float | None:
        """Metres, over both stripes of a double line; None until measured, and without paint."""
        return self._width.value if self._width.weight and self.kind not in ("edge", "unknown") else None

    @property
    def shift(self) -> float:
        """Metres by which the marking's middle lies to the left of the detected line."""
        return 0.0 if self.width is None else self._shift.value

    def observe(self, paint: Paint | None, step: float, camera: Camera | None = None) -> None:
        """Take a sighting, `step` seconds after the last. Width and shift need the calibrated `camera`."""
        if paint is None:
            return
        painted, edge = _ramp(paint.ridge, *_RIDGE), _ramp(paint.edge, *_EDGE)
        self._evidence.add(evidence_of(paint), step)
        self._paint.add(painted, step)
        self._edge.add(edge, step)
        if painted and 1 in paint.rows:
            self._weigh_pattern(paint.rows, step * painted)
            weight = painted * min(paint.rows.count(1) / _STUB, 1)
            self._double.add(paint.double, step, weight)
            if paint.yellow is not None:
                self._yellow.add(paint.yellow, step, weight)
            if camera and (metres := _metres_a_pixel(camera, paint.row)):
                self._width.add((paint.right - paint.left) * metres, step, weight)
                self._shift.add(-(paint.left + paint.right) / 2 * metres, step, weight)
        self.kind = self._name_kind()
        self.colour = self._name_colour()

    def _weigh_pattern(self, rows: Sequence[int], step: float) -> None:
        """Only gaps with paint beyond them count, since a vehicle hides a line from its far end.

        No motion is needed, and a frame that could be of either kind changes little: in a queue the
        kind stays what it was.
        """
        self._nearest = min(self._nearest, rows.index(1))
        pattern = "".join([".#"[mark] for mark in rows[int(self._nearest) :] if mark >= 0]).rstrip(".")
        longest = max(map(len, _RUN.findall(pattern)))
        cover = pattern.count("#") / len(pattern)
        self._length.add(max(map(len, pattern.split("."))), step)
        if longest >= _BEYOND_ANY_DASH:
            self._solid.add(1, step)
        elif longest >= _STRETCH and cover > 0.9:
            self._solid.add(1, step, 0.2 if self._unbroken is False else 1)
        elif cover < 0.8:
            self._solid.add(0, step, 1 if longest < _STRETCH else 0.3)
        elif longest >= _STUB and cover > 0.9 and self._unbroken is None:
            self._unbroken = True  # until a frame says more
        if self._solid.weight:
            self._unbroken = self._solid.value > {None: 0.5, True: 0.35, False: 0.65}[self._unbroken]

    def _name_kind(self) -> str:
        if self._paint.value < 0.2:
            return "edge" if self._edge.value > 0.4 else "unknown"
        if self._unbroken is None:
            return "unknown"
        if self._unbroken:
            return "double" if self._double.value > (0.3 if self.kind == "double" else 0.4) else "solid"
        return "dots" if self._length.value < _DOT else "dashed"

    def _name_colour(self) -> str:
        if self.kind in ("edge", "unknown") or not self._yellow.weight:
            return "unknown"
        reluctance = {"yellow": -0.02, "white": 0.02}.get(self.colour, 0)
        return "yellow" if self._yellow.value > _YELLOW + reluctance else "white"


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


def _metres_a_pixel(camera: Camera, row: float) -> float | None:
    """Across the road, on that row of the image; None at the horizon."""
    lens, mount = camera.intrinsics, camera.mount
    down = math.sin(mount.pitch) + (row - lens.cy) / lens.fy * math.cos(mount.pitch)
    return mount.height / down / lens.fx if down > 0.01 else None
