"""A frame's intrinsics: the camera file's, else `camera_info`'s, else a nominal field of view."""

from __future__ import annotations

import logging
import math

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import GivenCamera, Intrinsics

_log = logging.getLogger(__name__)


class LensChooser:
    def __init__(self, given: GivenCamera, field_of_view_deg: float) -> None:
        self._given = given
        self._field_of_view = math.radians(field_of_view_deg)
        self._file_has_fitted = False
        self._inputs: tuple[int, int, Intrinsics | None] = (0, 0, None)
        self._lens: Intrinsics | None = None

    def choose(self, frame: Frame) -> Intrinsics:
        height, width = frame.image.shape[:2]
        inputs = (width, height, frame.intrinsics or self._inputs[2])
        if self._lens is None or inputs != self._inputs:
            self._lens, self._inputs = self._fitting(*inputs), inputs
        return self._lens

    def _fitting(self, width: int, height: int, reported: Intrinsics | None) -> Intrinsics:
        if self._given.intrinsics:
            try:
                lens = self._given.intrinsics.resized(width, height)
            except InputError as error:
                # A file that never fitted is the wrong file; a stream that changes its size must go on.
                if not self._file_has_fitted:
                    raise InputError(f"{self._given.source}: {error}") from error
                _log.warning("%s: %s; going on without its intrinsics", self._given.source, error)
            else:
                self._file_has_fitted = True
                return lens
        if reported:
            try:
                return reported.resized(width, height)
            except InputError as error:
                _log.warning("camera_info: %s; going on without it", error)
        return Intrinsics.from_field_of_view(width, height, self._field_of_view)


def same_view(one: Intrinsics, other: Intrinsics) -> bool:
    """Whether the two differ in resolution alone, so that a mount found with one holds for the other."""

    def shares(lens: Intrinsics) -> tuple[float, ...]:
        across, down = lens.width, lens.height
        return lens.fx / across, lens.fy / down, (lens.cx + 0.5) / across, (lens.cy + 0.5) / down

    return all(math.isclose(a, b, rel_tol=0.01) for a, b in zip(shares(one), shares(other), strict=True))
