"""What the paint along one tracked line adds up to over time."""

from __future__ import annotations

import math

from lane_perception.clock import blend
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.lines import Paint

_EVIDENCE_SECONDS = 0.5
_KIND_SECONDS = 1.5


class Marking:
    """After a single frame it gives that frame's answer, or `unknown`."""

    def __init__(self) -> None:
        self.evidence: float | None = None
        """0 to 1, that paint, dots or a road's edge is there; None if the line was never checked."""
        self.kind = "unknown"
        self.colour = "unknown"
        self.width: float | None = None
        """Metres, over both stripes of a double line; None until measured."""
        self.shift = 0.0
        """Metres by which the marking's middle lies to the left of the detected line."""
        self._frames = self._painted = 0
        self._cover = self._yellow = 0.0

    def observe(self, paint: Paint | None, step: float, camera: Camera | None = None) -> None:
        """Take a sighting, `step` seconds after the last. Width and shift need the calibrated `camera`."""
        if paint is None:
            return
        self._frames += 1
        seen = min(max((max(paint.ridge, paint.edge / 2) - 1) / 2, 0), 1)
        before = self.evidence or 0.0
        self.evidence = before + max(blend(step, _EVIDENCE_SECONDS), 1 / self._frames) * (seen - before)
        if 1 not in paint.rows:
            return
        self._painted += 1
        gain = max(blend(step, _KIND_SECONDS), 1 / self._painted)
        self._cover += gain * (paint.rows.count(1) / (len(paint.rows) - paint.rows.count(-1)) - self._cover)
        self._yellow += gain * (paint.yellow - self._yellow)
        self.kind = "solid" if self._cover > 0.6 else "dashed"
        self.colour = "yellow" if self._yellow > 0.15 else "white"
        if camera:
            lens, mount = camera.intrinsics, camera.mount
            down = math.sin(mount.pitch) + (paint.row - lens.cy) / lens.fy * math.cos(mount.pitch)
            metres = mount.height / max(down, 1e-3) / lens.fx
            width = (paint.right - paint.left) * metres
            self.width = width if self.width is None else self.width + gain * (width - self.width)
            self.shift += gain * (-(paint.left + paint.right) / 2 * metres - self.shift)
