"""Pictures of brightness (Y) and colour (U and V), as video decoders and most cameras give them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.pixels.packed import eight_bits
from lane_perception.pixels.picture import Box, Pixels, look_up
from lane_perception.pixels.scaling import interpolate, resize

_RED_AND_BLUE = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
"""Their shares of the brightness."""


class Yuv(Pixels):
    """Planes of any subsampling. `yuv_planes`, `yuv_pairs` and `yuv_packed` make one."""

    def __init__(
        self, planes: Sequence[Array], places: Sequence[tuple[int, int]], colours: Array, white: int = 255
    ) -> None:
        """`places` gives the plane and the channel of Y, U and V; Y is in the first plane."""
        super().__init__((planes[0].shape[1], planes[0].shape[0]))
        self._planes, self._places, self._colours, self._white = planes, places, colours, white

    def _whole(self) -> Image:
        return self._converted(
            self._planes[0], lambda plane: cv2.resize(plane, self.size, interpolation=cv2.INTER_NEAREST)
        )

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        luma = resize(box.of(self._planes[0]), size)
        return self._converted(luma, lambda plane: interpolate(box.of(plane), size))

    def _at(self, x: Array, y: Array) -> Image:
        luma = look_up(self._planes[0], x, y, self.size)
        return self._converted(luma, lambda plane: look_up(plane, x, y, self.size))

    def _converted(self, luma: Array, to_match: Callable[[Array], Array]) -> Image:
        planes = [eight_bits(plane, self._white) for plane in (luma, *map(to_match, self._planes[1:]))]
        channels = [
            planes[plane] if planes[plane].ndim == 2 else cv2.extractChannel(planes[plane], channel)
            for plane, channel in self._places
        ]
        return cv2.transform(cv2.merge(channels), self._colours)


def yuv_planes(
    y: Array, u: Array, v: Array, matrix: str = "bt601", full_range: bool = False, bits: int = 8
) -> Yuv:
    """Three planes, as in I420. `matrix` is bt601, bt709 or bt2020; more than 8 `bits` come as uint16."""
    return Yuv((y, u, v), ((0, 0), (1, 0), (2, 0)), _colours(matrix, full_range), 255 << (bits - 8))


def yuv_pairs(
    y: Array, pairs: Array, order: str = "uv", matrix: str = "bt601", full_range: bool = False
) -> Yuv:
    """A plane of Y and one of (rows, columns, 2) pairs: `uv` in NV12 and NV24, `vu` in NV21."""
    places = ((0, 0), (1, order.index("u")), (1, order.index("v")))
    return Yuv((y, pairs), places, _colours(matrix, full_range))


def yuv_packed(rows: Array, order: str = "yuyv", matrix: str = "bt601", full_range: bool = False) -> Yuv:
    """(height, 2 x width) bytes, each four of which hold two pixels in an order such as `yuyv` or `uyvy`."""
    planes = (rows.reshape(len(rows), -1, 2), rows.reshape(len(rows), -1, 4))
    places = ((0, order.index("y")), (1, order.index("u")), (1, order.index("v")))
    return Yuv(planes, places, _colours(matrix, full_range))


@cache
def _colours(matrix: str, full_range: bool) -> Array:
    """(3, 4): from (Y, U, V, 1) to BGR."""
    red, blue = _RED_AND_BLUE[matrix]
    green = 1 - red - blue
    from_u, from_v = 2 * (1 - blue), 2 * (1 - red)
    mix = np.array([[1, from_u, 0], [1, -from_u * blue / green, -from_v * red / green], [1, 0, from_v]])
    if not full_range:
        mix *= (255 / 219, 255 / 224, 255 / 224)
    return np.column_stack([mix, -mix @ (0 if full_range else 16, 128, 128)])
