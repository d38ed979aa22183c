"""A frame's first step, which turns it upright and cuts off its bars, and the way back for its record."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.frame import MIN_SIDE, Frame
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.view import View
from lane_perception.pixels.bars import NO_BARS, Bars, find_bars, still_there
from lane_perception.pixels.picture import Pixels
from lane_perception.record import Record

_LONGEST_WAIT = 64
"""Frames between two looks. The first waits are shorter, as a video may fade in."""
_LOOKS_TO_CHANGE = 4
"""Other bars mean another lens, and so a new calibration: they must show this often in a row."""
_SAME = 0.01
"""Of the frame's longer side."""


class Framer:
    def __init__(self, rotate: int = 0) -> None:
        """`rotate` is in degrees clockwise."""
        self._rotate = rotate
        self.reset()

    def reset(self) -> None:
        self.view: View | None = None
        """That of the latest frame."""
        self._rival, self._rival_looks = NO_BARS, 0
        self._wait = self._due = 1

    def frame(self, frame: Frame) -> Frame:
        """The picture alone, upright. No pixel is copied."""
        pixels = frame.pixels.turned(-self._rotate // 90)
        if self.view is None or frame.still or pixels.size != self.view.shown:
            self.reset()
            self.view = self._view(pixels, find_bars(pixels) or (NO_BARS if frame.still else None))
        else:
            self._due -= 1
            if not self._due:
                self.view = self._looked_again(pixels, self.view)
        if not (self._rotate or any(self.view.bars) or self.view.may_hide_bars):
            return frame
        left, top = self.view.bars[:2]
        width, height = self.view.size
        return replace(frame, pixels=pixels.cropped(left, top, left + width, top + height), view=self.view)

    def _view(self, pixels: Pixels, bars: Bars | None) -> View:
        view = View(pixels.size, self._rotate, bars or NO_BARS, bars is None)
        return view if min(view.size) >= MIN_SIDE else View(pixels.size, self._rotate)

    def _looked_again(self, pixels: Pixels, view: View) -> View:
        self._due = self._wait = min((2 if view.may_hide_bars else 8) * self._wait, _LONGEST_WAIT)
        found = find_bars(pixels)
        # A picture that darkens loses its edges or seems to shrink, which does not move its bars.
        grown = found is not None and 0 < sum(found) < sum(view.bars)
        if any(view.bars) and found != view.bars and not grown and still_there(pixels, view.bars):
            found = view.bars
        if found is not None and view.may_hide_bars:
            return self._view(pixels, found)
        if found is None or _alike(found, view.bars, pixels.size):
            self._rival_looks = 0
            return view
        self._rival_looks = self._rival_looks + 1 if _alike(found, self._rival, pixels.size) else 1
        self._rival, self._due = found, 2
        if self._rival_looks < _LOOKS_TO_CHANGE:
            return view
        self._rival_looks = 0
        return self._view(pixels, found)


def _alike(one: Bars, other: Bars, size: tuple[int, int]) -> bool:
    return all(abs(a - b) <= _SAME * max(size) for a, b in zip(one, other, strict=True))


def as_shown(record: Record, view: View | None) -> Record:
    """The record in the pixels of the upright frame, bars included."""
    if view is None or not any(view.bars):
        return replace(record, rotate=view.rotate) if view and view.rotate else record
    camera, corner = record.camera, np.array(view.bars[:2], np.float32)
    return replace(
        record,
        lines=tuple(replace(line, image=line.image + corner) for line in record.lines),
        camera=camera and Camera(view.lens_as_shown(camera.intrinsics), camera.mount),
        area=None if record.area is None else _in_bars(record.area.astype(np.uint8), view).astype(bool),
        restored=None if record.restored is None else _in_bars(record.restored, view),
        rotate=view.rotate,
    )


def _in_bars(picture: Array, view: View) -> Array:
    """A picture of any size that covers the inside, extended to cover the frame."""
    scales = [have / full for have, full in zip(picture.shape[1::-1], view.size, strict=True)] * 2
    left, top, right, bottom = (round(bar * scale) for bar, scale in zip(view.bars, scales, strict=True))
    return cv2.copyMakeBorder(picture, top, bottom, left, right, cv2.BORDER_CONSTANT)
