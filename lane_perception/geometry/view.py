"""How the picture that the stages see was turned and cut from a frame, and what that does to a lens."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

from lane_perception.geometry.camera import ASPECT_TOLERANCE, Intrinsics

_BAR_TOLERANCE = 0.03
"""Of the aspect. Coding smears the edge of a bar over a few pixels."""


@dataclass(frozen=True)
class View:
    shown: tuple[int, int]
    """(width, height) of the frame once it is upright, with its bars."""
    rotate: int = 0
    """Degrees clockwise by which it was turned."""
    bars: tuple[int, int, int, int] = (0, 0, 0, 0)
    """Pixels cut off on the left, at the top, on the right and at the bottom."""
    may_hide_bars: bool = False
    """Its edges are too dark to tell."""

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) of the picture inside the bars."""
        left, top, right, bottom = self.bars
        return self.shown[0] - left - right, self.shown[1] - top - bottom

    def fit(self, lens: Intrinsics) -> Intrinsics:
        """The lens of the picture inside the bars, or an InputError if `lens` is of another aspect.

        `lens` may be of that picture or of the whole frame, and its pixels need not be square. It is taken
        to describe the images as the camera gives them, unless only the upright ones fit it.
        """
        turned = _turned(lens, self.rotate)
        for each in (turned, lens, _with_square_pixels(turned)):
            if any(self.bars) and _has_aspect(each, self.size, _BAR_TOLERANCE):
                return each._stretched(*self.size)
            if _has_aspect(each, self.shown, ASPECT_TOLERANCE):
                return _moved(each._stretched(*self.shown), self.size, -self.bars[0], -self.bars[1])
        if self.may_hide_bars:
            scale = min(self.size[0] / turned.width, self.size[1] / turned.height)
            inner = turned._stretched(round(turned.width * scale), round(turned.height * scale))
            return _moved(
                inner, self.size, (self.size[0] - inner.width) / 2, (self.size[1] - inner.height) / 2
            )
        return lens.resized(*self.size)

    def lens_as_shown(self, lens: Intrinsics) -> Intrinsics:
        """From the picture inside the bars to the upright frame."""
        return _moved(lens, self.shown, *self.bars[:2])

    def lens_as_given(self, lens: Intrinsics) -> Intrinsics:
        """From the picture inside the bars to what a camera file holds, so that `fit` gives it back."""
        return _turned(lens, -self.rotate)


def _has_aspect(lens: Intrinsics, size: tuple[int, int], tolerance: float) -> bool:
    return abs(size[0] * lens.height / (size[1] * lens.width) - 1) <= tolerance


def _with_square_pixels(lens: Intrinsics) -> Intrinsics:
    return lens._stretched(max(round(lens.width * lens.fy / lens.fx), 1), lens.height)


@lru_cache(maxsize=8)  # each record between bars needs it
def _moved(lens: Intrinsics, size: tuple[int, int], right: float, down: float) -> Intrinsics:
    return replace(lens, width=size[0], height=size[1], cx=lens.cx + right, cy=lens.cy + down)


def _turned(lens: Intrinsics, degrees: int) -> Intrinsics:
    """A clockwise quarter turn takes the ray (x, y) to (-y, x)."""
    for _ in range(degrees // 90 % 4):
        terms = list(lens.distortion)
        if lens.model != "equidistant":
            if len(terms) >= 4:  # tangential
                terms[2:4] = terms[3], -terms[2]
            if len(terms) >= 12:  # thin prism
                terms[8:12] = -terms[10], -terms[11], terms[8], terms[9]
            if len(terms) >= 14:  # the sensor's tilt, to the first order
                terms[12:14] = -terms[13], terms[12]
        lens = replace(
            lens,
            width=lens.height,
            height=lens.width,
            fx=lens.fy,
            fy=lens.fx,
            cx=lens.height - 1 - lens.cy,
            cy=lens.cx,
            distortion=tuple(terms),
        )
    return lens
