"""Pictures of brightness (Y) and colour (U and V), as video decoders and most cameras give them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.pixels.packed import eight_bits
from lane_perception.pixels.picture import Box, Pixels, look_up
from lane_perception.pixels.scaling import resize, thinned

_RED_AND_BLUE = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
"""Their shares of the brightness."""
_CONVERSIONS = {
    "uv": cv2.COLOR_YUV2BGR_NV12,
    "vu": cv2.COLOR_YUV2BGR_NV21,
    "yuyv": cv2.COLOR_YUV2BGR_YUY2,
    "uyvy": cv2.COLOR_YUV2BGR_UYVY,
    "yvyu": cv2.COLOR_YUV2BGR_YVYU,
}


class Yuv(Pixels):
    """Planes of any subsampling. `yuv_planes`, `yuv_pairs` and `yuv_packed` make one."""

    def __init__(
        self, planes: Sequence[Array], places: Sequence[tuple[int, int]], colours: Array, white: int = 255
    ) -> None:
        """`places` gives the plane and the channel of Y, U and V; Y is in the first plane."""
        super().__init__((planes[0].shape[1], planes[0].shape[0]))
        self._planes, self._places, self._colours, self._white = planes, places, colours, white

    def _whole(self) -> Image:
        y, *chroma = (_channel(self._planes[plane], channel) for plane, channel in self._places)
        chroma = [cv2.resize(each, self.size, interpolation=cv2.INTER_NEAREST) for each in chroma]
        return self._converted([y, *chroma])

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        if self._planes[0].ndim == 3 and (box.right - box.left) * self.size[0] >= 2 * size[0]:
            return self._scaled_in_pairs(box, size)
        channels = []
        for plane, channel in self._places:
            coarse = self._planes[plane].shape[1] < self.size[0]
            part = thinned(box.of(self._planes[plane]), (2 if coarse else 4) * size[1])
            channels.append(resize(_channel(part, channel), size, averaged=coarse))
        return self._converted(channels)

    def _scaled_in_pairs(self, box: Box, size: tuple[int, int]) -> Image:
        """Two packed pixels are scaled as one of four channels, and taken apart only when they are few."""
        pairs = thinned(box.of(self._planes[1]), 3 * size[1])
        if len(pairs) >= 2 * size[1] and pairs.shape[1] < 2 * size[0]:
            pairs = cv2.addWeighted(pairs[:-1:2], 0.5, pairs[1::2], 0.5, 0)
        channels = cv2.split(resize(pairs, size, averaged=True))
        y, u, v = (channel for _, channel in self._places)
        return self._converted(
            [cv2.addWeighted(channels[y], 0.5, channels[y + 2], 0.5, 0), channels[u], channels[v]]
        )

    def _at(self, x: Array, y: Array) -> Image:
        found = [look_up(plane, x, y, self.size) for plane in self._planes]
        return self._converted([_channel(found[plane], channel) for plane, channel in self._places])

    def _converted(self, channels: list[Array]) -> Image:
        return cv2.transform(eight_bits(cv2.merge(channels), self._white), self._colours)


class _Common(Yuv):
    """A layout that OpenCV converts whole more quickly, and to the very values that cv_bridge gives."""

    def __init__(self, planes: Sequence[Array], places: Sequence[tuple[int, int]], conversion: int) -> None:
        super().__init__(planes, places, _colours("bt601", False))
        self._conversion = conversion

    def _whole(self) -> Image:
        luma, chroma = self._planes
        if luma.ndim == 3:
            return cv2.cvtColor(luma, self._conversion)
        return cv2.cvtColor(np.vstack([luma, chroma.reshape(len(chroma), -1)]), self._conversion)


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
    if (matrix, full_range) == ("bt601", False) and y.shape == (2 * pairs.shape[0], 2 * pairs.shape[1]):
        return _Common((y, pairs), places, _CONVERSIONS[order])
    return Yuv((y, pairs), places, _colours(matrix, full_range))


def yuv_packed(rows: Array, order: str = "yuyv", matrix: str = "bt601", full_range: bool = False) -> Yuv:
    """(height, 2 x width) bytes, each four of which hold two pixels in an order such as `yuyv` or `uyvy`."""
    planes = (rows.reshape(len(rows), -1, 2), rows.reshape(len(rows), -1, 4))
    places = ((0, order.index("y")), (1, order.index("u")), (1, order.index("v")))
    if (matrix, full_range) == ("bt601", False):
        return _Common(planes, places, _CONVERSIONS[order])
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


def _channel(plane: Array, channel: int) -> Array:
    return plane if plane.ndim == 2 else cv2.extractChannel(plane, channel)
