"""The step between the detector and the road: each line gets what the picture shows along it."""

from __future__ import annotations

from collections.abc import Sequence

from lane_perception.clock import Clock, blend
from lane_perception.frame import Frame
from lane_perception.geometry.lines import Detection, ImageLine, Paint
from lane_perception.paint.perspective import Perspective, guess_perspective, measure_perspective
from lane_perception.paint.reading import read_strips
from lane_perception.paint.strips import cut_strips

_LOOK_SECONDS = 0.4
_FIRST_LOOKS = 5
"""The perspective is measured in so many frames running, and then at intervals."""
_SETTLING_SECONDS = 2.0
_OUTER_SECONDS = 0.15
_NEAR, _SAME_PLACE = 1.1, 0.1
"""Lane widths."""


class PaintStage:
    """Learns the perspective from the own lane, so it needs no calibration and serves any detector."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._clock = Clock()
        self._size = (0, 0)
        self._view: Perspective | None = None
        self._looks, self._waited = 0, 0.0
        self._outer: dict[float, Paint | None] = {}
        self._outer_age = 0.0

    def check(self, frame: Frame, detection: Detection) -> Detection:
        """The same lines, each with its `paint`. A still leaves a drive that is under way undisturbed."""
        lines, size = detection.lines, frame.pixels.size
        view = measure_perspective(lines, size) if frame.still else self._follow(lines, size, frame.stamp)
        if not lines:
            return detection
        if frame.still or view is None:
            found = read_strips(cut_strips(frame.pixels, lines, view or guess_perspective(lines, size)))
        else:
            found = self._read(frame, lines, view)
        checked = [
            ImageLine(line.points, line.score, paint) for line, paint in zip(lines, found, strict=True)
        ]
        return Detection(tuple(checked), detection.area)

    def _read(self, frame: Frame, lines: Sequence[ImageLine], view: Perspective) -> list[Paint | None]:
        """Lines near the vehicle are read in every frame. Others keep their findings for a moment."""
        places = [_place(line, view, self._size[0]) for line in lines]
        self._outer_age += self._clock.step
        if self._outer_age > _OUTER_SECONDS:
            self._outer, self._outer_age = {}, 0.0
        found = {
            index: paint
            for index, place in enumerate(places)
            for known, paint in self._outer.items()
            if abs(place - known) < _SAME_PLACE and abs(place) > _NEAR
        }
        if due := [index for index in range(len(lines)) if index not in found]:
            strips = cut_strips(frame.pixels, [lines[index] for index in due], view)
            found.update(zip(due, read_strips(strips), strict=True))
            self._outer.update({places[index]: found[index] for index in due if abs(places[index]) > _NEAR})
        return [found[index] for index in range(len(lines))]

    def _follow(self, lines: Sequence[ImageLine], size: tuple[int, int], stamp: float) -> Perspective | None:
        """The perspective changes slowly, so that a strip's row stays at one distance ahead."""
        if not self._clock.advance(stamp) or size != self._size:
            self._size, self._view, self._looks, self._outer = size, None, 0, {}
        self._waited += self._clock.step
        if (self._looks < _FIRST_LOOKS or self._waited >= _LOOK_SECONDS) and (
            seen := measure_perspective(lines, size)
        ):
            self._looks, self._waited, old = self._looks + 1, 0.0, self._view or seen
            gain = max(blend(_LOOK_SECONDS, _SETTLING_SECONDS), 1 / self._looks)
            self._view = Perspective(
                old.horizon + gain * (seen.horizon - old.horizon),
                old.spread + gain * (seen.spread - old.spread),
            )
        return self._view


def _place(line: ImageLine, view: Perspective, width: int) -> float:
    """Lane widths to the right of the picture's middle."""
    column, row = line.points[0].tolist()
    return float((column - width / 2) / (view.spread * max(row - view.horizon, 1)))
