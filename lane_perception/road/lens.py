"""A frame's intrinsics: the camera file's, else `camera_info`'s, else a nominal field of view."""

from __future__ import annotations

import logging
import math

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import GivenCamera, Intrinsics
from lane_perception.geometry.lens_sense import lens_fault
from lane_perception.geometry.view import View

MAX_WARNINGS = 10
"""A driver's `camera_info` may be wrong in a new way with each image."""
_log = logging.getLogger(__name__)


class LensChooser:
    def __init__(self, given: GivenCamera, field_of_view_deg: float) -> None:
        self._given = given
        self._field_of_view = math.radians(field_of_view_deg)
        self._file_has_fitted = False
        self._inputs: tuple[View | None, Intrinsics | None] = (None, None)
        self._lens: Intrinsics | None = None
        self._said: set[str] = set()

    def choose(self, frame: Frame) -> Intrinsics:
        view, reported = frame.view or View(frame.size), frame.intrinsics or self._inputs[1]
        if self._lens is None or (view, reported) != self._inputs:
            lens = self._from_file(view) or (reported and self._from_camera_info(view, reported))
            self._lens = lens or Intrinsics.from_field_of_view(*view.size, self._field_of_view)
            self._inputs = view, reported
        return self._lens

    def _from_file(self, view: View) -> Intrinsics | None:
        given = self._given
        if given.intrinsics is None:
            return None
        # Of several lenses, one of the images' very size comes first.
        lenses = sorted(
            (given.lenses or {"": given.intrinsics}).items(),
            key=lambda named: (named[1].width, named[1].height) not in (view.shown, view.size),
        )
        errors = []
        for name, lens in lenses:
            try:
                fitted = view.fit(lens)
            except InputError as error:
                errors.append(error)
                continue
            self._file_has_fitted = True
            if lens is not given.intrinsics:
                self._say(f"{given.source}: the lens of camera {name} is taken, as it fits the images")
            hint = "" if lens.is_centred else " (for cropped images, add `off_centre: true`)"
            return fitted if self._is_sound(lens, given.source, f"its intrinsics{hint}") else None
        # A file that never fitted is the wrong file; a stream that changes its size must go on.
        if not self._file_has_fitted:
            raise InputError(f"{given.source}: {errors[0]}") from errors[0]
        self._say(f"{given.source}: {errors[0]}; going on without its intrinsics")
        return None

    def _from_camera_info(self, view: View, lens: Intrinsics) -> Intrinsics | None:
        try:
            return view.fit(lens) if self._is_sound(lens, "camera_info", "it") else None
        except InputError as error:
            self._say(f"camera_info: {error}; going on without it")
            return None

    def _is_sound(self, lens: Intrinsics, source: str, what: str) -> bool:
        if fault := lens_fault(lens):
            self._say(f"{source}: {fault}; going on without {what}")
        elif lens.remark:
            self._say(f"{source}: {lens.remark}")
        return fault is None

    def _say(self, line: str) -> None:
        if line not in self._said and len(self._said) < MAX_WARNINGS:
            self._said.add(line)
            _log.warning("%s", line)


def same_view(one: Intrinsics, other: Intrinsics) -> bool:
    """Whether the two differ in resolution alone, so that a mount found with one holds for the other."""

    def shares(lens: Intrinsics) -> tuple[float, ...]:
        across, down = lens.width, lens.height
        return lens.fx / across, lens.fy / down, (lens.cx + 0.5) / across, (lens.cy + 0.5) / down

    return all(math.isclose(a, b, rel_tol=0.01) for a, b in zip(shares(one), shares(other), strict=True))
