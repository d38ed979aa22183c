"""A JPEG, decoded at a half, a quarter or an eighth of its size, which spares most of the work."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.pixels.picture import Box, Pixels, look_up
from lane_perception.pixels.scaling import resize

REDUCED = {
    1: cv2.IMREAD_COLOR,
    2: cv2.IMREAD_REDUCED_COLOR_2,
    4: cv2.IMREAD_REDUCED_COLOR_4,
    8: cv2.IMREAD_REDUCED_COLOR_8,
}
_LEAST_WIDTH, _LEAST_HEIGHT = 640, 360
"""Enough for the shipped networks, and for telling dashes from solid paint."""


def reduction(size: tuple[int, int]) -> int:
    """By how much a JPEG of (width, height) is reduced at first."""
    most = min(max(size) / _LEAST_WIDTH, min(size) / _LEAST_HEIGHT)
    return max(factor for factor in REDUCED if factor <= max(most, 1))


class Jpeg(Pixels):
    """Points are sampled from the reduced picture. EXIF rotation is left to the caller."""

    def __init__(self, data: bytes, size: tuple[int, int], order: str = "bgr", reduce: bool = True) -> None:
        """Decodes at once, so that data which cannot be decoded raises its ValueError here and not later.

        `size` is the one in its header; `order` is rgb if red and blue were exchanged before encoding.
        Do not `reduce` one that will be wanted whole.
        """
        super().__init__(size)
        self._data, self._order = np.frombuffer(data, np.uint8), order
        self._factor = reduction(size) if reduce else 1
        self._reduced = self._decoded(self._factor)

    def _whole(self) -> Image:
        return self._reduced if self._factor == 1 else self._decoded(1)

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        part = box.of(self._reduced)
        rows, columns = part.shape[:2]
        if self._factor == 1 or columns < size[0] or rows < 0.75 * size[1]:
            return resize(box.of(self.bgr()), size)
        return resize(part, size, averaged=True)

    def _at(self, x: Array, y: Array) -> Image:
        return look_up(self._reduced, x, y, self.size)

    def _decoded(self, factor: int) -> Image:
        image = cv2.imdecode(self._data, REDUCED[factor] | cv2.IMREAD_IGNORE_ORIENTATION)
        if image is None:
            raise ValueError("its JPEG data cannot be decoded")
        return cv2.cvtColor(image, cv2.COLOR_RGB2BGR) if self._order == "rgb" else image
