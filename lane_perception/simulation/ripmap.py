"""A ground texture that can be seen at a grazing angle without aliasing."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.simulation.layout import PERIOD

ROWS, COLUMNS = 512, 1536
ALONG, ACROSS = PERIOD / ROWS, 0.02
"""Metres a texel. Rows run along the road; columns run from its right to its left."""
HALF_WIDTH = COLUMNS * ACROSS / 2

_LEVELS = 8
_SCALES = 0.5 ** np.arange(_LEVELS)
# Tiles have a border of one texel; the origins allow for it and for texel centres lying at 0.5.
_ROW_ORIGINS = np.cumsum(np.r_[0.5, ROWS * _SCALES[:-1] + 2])
_COLUMN_ORIGINS = np.cumsum(np.r_[0.5, COLUMNS * _SCALES[:-1] + 2])


def _table(values: Array) -> Array:
    return np.pad(values, (0, 256 - _LEVELS), mode="edge").astype(np.float32)


_ROW_TABLES = _table(ROWS * _SCALES), _table(_ROW_ORIGINS)
_COLUMN_TABLES = _table(COLUMNS * _SCALES), _table(_COLUMN_ORIGINS)


class Ripmap:
    """The texture at every pair of scales along and across the road, as tiles of one atlas.

    A far pixel covers metres of road but only centimetres across it. Filtering each axis apart keeps
    far lines sharp, and one `cv2.remap` still draws the whole ground. It has an unused fourth channel,
    because OpenCV remaps four channels nearly three times as fast as three.
    """

    def __init__(self, texture: Image) -> None:
        texture = cv2.cvtColor(texture, cv2.COLOR_BGR2BGRA)
        self._atlas = np.empty((_extent(ROWS), _extent(COLUMNS), 4), np.uint8)
        for origin in np.ceil(_COLUMN_ORIGINS).astype(int):
            tile = self._atlas[1 : ROWS + 1, origin - 1 : origin + texture.shape[1] + 1]
            tile[:, 0], tile[:, 1:-1], tile[:, -1] = texture[:, 0], texture, texture[:, -1]
            texture = cv2.resize(texture, None, fx=0.5, fy=1)
        strip: Array = self._atlas[1 : ROWS + 1]
        for level, origin in enumerate(np.ceil(_ROW_ORIGINS).astype(int)):
            if level:
                halved = self._atlas[origin : origin + len(strip) // 2]
                strip = cv2.addWeighted(strip[::2], 0.5, strip[1::2], 0.5, 0, dst=halved)
            self._atlas[origin - 1], self._atlas[origin + len(strip)] = strip[-1], strip[0]

    def sample(self, s: Array, d: Array, width: int) -> Array:
        """The BGRA ground at road coordinates given for every row but only some of `width` columns."""
        size, stride = (width, len(s)), width / s.shape[1]
        along = cv2.resize(s * (1 / PERIOD), size)
        along -= np.floor(along)
        across = np.clip(cv2.resize(d * (0.5 / HALF_WIDTH) + 0.5, size), 0, 1)
        rows = _into_atlas(along, _levels(s, ALONG, stride), _ROW_TABLES)
        columns = _into_atlas(across, _levels(d, ACROSS, stride), _COLUMN_TABLES)
        return cv2.remap(self._atlas, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _extent(texels: int) -> int:
    return int((texels * _SCALES + 2).sum())


def _levels(metres: Array, texel: float, stride: float) -> Array:
    """How often the texture must be halved for a texel to be about as large as a pixel."""
    sideways = cv2.Sobel(metres, -1, 1, 0, ksize=1, scale=0.5 / stride, borderType=cv2.BORDER_REPLICATE)
    upward = cv2.Sobel(metres, -1, 0, 1, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE)
    texels = np.maximum(np.maximum(np.abs(sideways), np.abs(upward)) * (1.3 / texel), 1)
    return np.log2(texels).astype(np.uint8)


def _into_atlas(fraction: Array, levels: Array, tables: tuple[Array, Array]) -> Array:
    levels = cv2.resize(levels, fraction.shape[::-1], interpolation=cv2.INTER_NEAREST)
    fraction *= cv2.LUT(levels, tables[0])
    fraction += cv2.LUT(levels, tables[1])
    return fraction
