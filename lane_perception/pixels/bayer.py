"""A sensor's raw mosaic, in which each cell of two by two pixels holds one red, two greens and a blue."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.pixels.packed import eight_bits
from lane_perception.pixels.picture import Box, Pixels, look_up
from lane_perception.pixels.scaling import resize, thinned

# ROS names a pattern from the first row's first pixel, OpenCV from the second row's second.
PATTERNS = {
    "rggb": cv2.COLOR_BayerBG2BGR,
    "bggr": cv2.COLOR_BayerRG2BGR,
    "gbrg": cv2.COLOR_BayerGR2BGR,
    "grbg": cv2.COLOR_BayerGB2BGR,
}
_FINE_ENOUGH = 1280
"""From this width, points are sampled from the cells; a narrower picture is converted whole."""


class Bayer(Pixels):
    def __init__(self, mosaic: Array, pattern: str, white: int = 65535) -> None:
        """`mosaic` is (height, width) uint8, or uint16 up to the level `white`."""
        height, width = mosaic.shape
        super().__init__((width, height))
        self._mosaic, self._pattern, self._white = mosaic, pattern, white
        cells = mosaic[: height // 2 * 2, : width // 2 * 2]
        self._halves = [cells[first::2].reshape(height // 2, width // 2, 2) for first in (0, 1)]
        """The upper and the lower halves of the cells, as two pictures of two channels."""

    def _whole(self) -> Image:
        return cv2.cvtColor(eight_bits(self._mosaic, self._white), PATTERNS[self._pattern])

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        halves = [thinned(box.of(half), 2 * size[1]) for half in self._halves]
        rows, columns = halves[0].shape[:2]
        if columns < size[0] or rows < 0.75 * size[1]:
            return resize(box.of(self.bgr()), size)
        return self._converted(resize(_joined(halves), size, averaged=True))

    def _at(self, x: Array, y: Array) -> Image:
        if self.size[0] < _FINE_ENOUGH:
            return look_up(self.bgr(), x, y, self.size)
        return self._converted(_joined([look_up(half, x, y, self.size) for half in self._halves]))

    def _converted(self, cells: Array) -> Image:
        sites, place = cv2.split(eight_bits(cells, self._white)), self._pattern.index
        green = cv2.addWeighted(sites[place("g")], 0.5, sites[self._pattern.rindex("g")], 0.5, 0)
        return cv2.merge([sites[place("b")], green, sites[place("r")]])


def _joined(halves: list[Array]) -> Array:
    """One picture of four channels, which OpenCV scales many times faster than one of two."""
    kind = halves[0].dtype
    pair = np.uint16 if kind == np.uint8 else np.int32
    # Before 1.23, NumPy changes the type of contiguous arrays only.
    return cv2.merge([np.ascontiguousarray(half).view(pair) for half in halves]).view(kind)
