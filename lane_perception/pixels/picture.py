"""What every picture offers, and the views that crop, turn, mirror and stretch one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import cv2
import numpy as np

from lane_perception.arrays import Array, Image

_MAP_WIDTH = 1024
"""Points are looked up in rows of this many, as OpenCV takes no side beyond 32767."""
_ROTATIONS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


class Box(NamedTuple):
    """A part of a picture, by its edges as shares of the picture's width and height."""

    left: float = 0.0
    top: float = 0.0
    right: float = 1.0
    bottom: float = 1.0

    def of(self, plane: Array) -> Array:
        """That part of a plane, to the nearest of its pixels; never empty."""
        rows, columns = plane.shape[:2]
        left, top = min(round(self.left * columns), columns - 1), min(round(self.top * rows), rows - 1)
        right, bottom = max(round(self.right * columns), left + 1), max(round(self.bottom * rows), top + 1)
        return plane[top:bottom, left:right]


Step = tuple[str, tuple[Any, ...]]
"""The name of a method that gives a view, and its arguments."""


class Pixels(ABC):
    """A picture. The arrays that it gives may share its memory: copy one before drawing on it."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        """(width, height)."""
        self.steps: tuple[Step, ...] = ()
        """How this view was made from `origin`."""
        self._bgr: Image | None = None

    @property
    def origin(self) -> Pixels:
        """The picture that this is a view of, or else itself."""
        return self

    def bgr(self) -> Image:
        """The whole picture, made at the first call."""
        if self._bgr is None:
            self._bgr = self._whole()
        return self._bgr

    def small(self, size: tuple[int, int]) -> Image:
        """The picture stretched to (width, height), at a cost that hardly depends on its own size."""
        return self._scaled(Box(), size)

    def sample(self, points: Array) -> Array:
        """(..., 3) uint8 BGR, interpolated at (..., 2) points (x, y), where (0, 0) is a pixel's centre.

        A point outside the picture takes the colour of the nearest edge.
        """
        shape = np.shape(points)[:-1]
        flat = np.asarray(points, np.float32).reshape(-1, 2)
        count = len(flat)
        if not count:
            return np.empty((*shape, 3), np.uint8)
        columns = min(count, _MAP_WIDTH)
        grid = np.zeros((2, -(-count // columns) * columns), np.float32)
        for axis, side in enumerate(self.size):  # unlike clip, these two also replace NaN
            np.fmin(np.fmax(flat[:, axis], 0), side - 1, out=grid[axis, :count])
        x, y = grid.reshape(2, -1, columns)
        return self._at(x, y).reshape(-1, 3)[:count].reshape(*shape, 3)

    def cropped(self, left: int, top: int, right: int, bottom: int) -> Pixels:
        """As `image[top:bottom, left:right]`."""
        if not (0 <= left < right <= self.size[0] and 0 <= top < bottom <= self.size[1]):
            raise ValueError(f"{(left, top, right, bottom)} is no part of a picture of {self.size} px")
        size = (right - left, bottom - top)
        return self if size == self.size else _Cropped(self, left, top, size)

    def turned(self, quarters: int) -> Pixels:
        """Anticlockwise, as `np.rot90`."""
        return _Turned(self, quarters % 4) if quarters % 4 else self

    def mirrored(self) -> Pixels:
        """Left and right exchanged."""
        return _Mirrored(self)

    def stretched(self, size: tuple[int, int]) -> Pixels:
        """The same view at (width, height), as for pixels that are not square."""
        return self if size == self.size else _Stretched(self, size, ("stretched", (size,)))

    def after(self, steps: tuple[Step, ...]) -> Pixels:
        """The view that another picture's `steps` make of this one."""
        view = self
        for method, arguments in steps:
            view = getattr(view, method)(*arguments)
        return view

    @abstractmethod
    def _whole(self) -> Image: ...

    @abstractmethod
    def _scaled(self, box: Box, size: tuple[int, int]) -> Image: ...

    @abstractmethod
    def _at(self, x: Array, y: Array) -> Image:
        """The colours at two float32 grids of coordinates."""


def look_up(plane: Array, x: Array, y: Array, size: tuple[int, int]) -> Array:
    """A plane's values at coordinates in the (width, height) picture that it covers."""
    if plane.shape[1::-1] != size:
        x, y = _rescaled(x, plane.shape[1] / size[0]), _rescaled(y, plane.shape[0] / size[1])
    return cv2.remap(plane, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _rescaled(coordinates: Array, factor: float) -> Array:
    return coordinates * factor + (factor - 1) / 2


class _View(Pixels):
    def __init__(self, source: Pixels, size: tuple[int, int], step: Step) -> None:
        super().__init__(size)
        self._source, self.steps = source, (*source.steps, step)

    @property
    def origin(self) -> Pixels:
        return self._source.origin


class _Cropped(_View):
    def __init__(self, source: Pixels, left: int, top: int, size: tuple[int, int]) -> None:
        super().__init__(source, size, ("cropped", (left, top, left + size[0], top + size[1])))
        self._left, self._top = left, top

    def _whole(self) -> Image:
        return self._source.bgr()[self._top :, self._left :][: self.size[1], : self.size[0]]

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        width, height = self._source.size
        left, right = ((self._left + share * self.size[0]) / width for share in (box.left, box.right))
        top, bottom = ((self._top + share * self.size[1]) / height for share in (box.top, box.bottom))
        return self._source._scaled(Box(left, top, right, bottom), size)

    def _at(self, x: Array, y: Array) -> Image:
        return self._source._at(x + self._left, y + self._top)


class _Turned(_View):
    def __init__(self, source: Pixels, quarters: int) -> None:
        super().__init__(source, source.size[::-1] if quarters % 2 else source.size, ("turned", (quarters,)))
        self._quarters = quarters

    def _whole(self) -> Image:
        return cv2.rotate(self._source.bgr(), _ROTATIONS[self._quarters])

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        for _ in range(self._quarters):
            box, size = Box(1 - box.bottom, box.left, 1 - box.top, box.right), size[::-1]
        return cv2.rotate(self._source._scaled(box, size), _ROTATIONS[self._quarters])

    def _at(self, x: Array, y: Array) -> Image:
        size = self.size
        for _ in range(self._quarters):
            x, y, size = size[1] - 1 - y, x, size[::-1]
        return self._source._at(x, y)


class _Mirrored(_View):
    def __init__(self, source: Pixels) -> None:
        super().__init__(source, source.size, ("mirrored", ()))

    def _whole(self) -> Image:
        return cv2.flip(self._source.bgr(), 1)

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        return cv2.flip(self._source._scaled(Box(1 - box.right, box.top, 1 - box.left, box.bottom), size), 1)

    def _at(self, x: Array, y: Array) -> Image:
        return self._source._at(self.size[0] - 1 - x, y)


class _Stretched(_View):
    def _whole(self) -> Image:
        return cv2.resize(self._source.bgr(), self.size, interpolation=cv2.INTER_LINEAR)

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        return self._source._scaled(box, size)

    def _at(self, x: Array, y: Array) -> Image:
        width, height = self._source.size
        return self._source._at(_rescaled(x, width / self.size[0]), _rescaled(y, height / self.size[1]))
