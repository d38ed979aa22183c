"""A sensor's raw mosaic, in which each cell of two by two pixels holds one red, two greens and a blue."""

from __future__ import annotations

import cv2

from lane_perception.arrays import Array, Image
from lane_perception.pixels.packed import eight_bits
from lane_perception.pixels.picture import Box, Pixels, look_up
from lane_perception.pixels.scaling import interpolate, resize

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
        self._rows = [cells[first::2].reshape(height // 2, width // 2, 2) for first in (0, 1)]
        """The upper and the lower halves of the cells, as two pictures of two channels."""

    def _whole(self) -> Image:
        return cv2.cvtColor(eight_bits(self._mosaic, self._white), PATTERNS[self._pattern])

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        halves = [box.of(half) for half in self._rows]
        rows, columns = halves[0].shape[:2]
        if columns < size[0] or rows < size[1]:
            return resize(box.of(self.bgr()), size)
        scale = interpolate if columns <= 2 * size[0] and rows <= 2 * size[1] else resize
        return self._converted([scale(half, size) for half in halves])

    def _at(self, x: Array, y: Array) -> Image:
        if self.size[0] < _FINE_ENOUGH:
            return look_up(self.bgr(), x, y, self.size)
        return self._converted([look_up(half, x, y, self.size) for half in self._rows])

    def _converted(self, halves: list[Array]) -> Image:
        sites = [site for half in halves for site in cv2.split(eight_bits(half, self._white))]
        red, blue = sites[self._pattern.index("r")], sites[self._pattern.index("b")]
        green = cv2.addWeighted(
            sites[self._pattern.index("g")], 0.5, sites[self._pattern.rindex("g")], 0.5, 0
        )
        return cv2.merge([blue, green, red])
