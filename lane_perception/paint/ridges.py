"""Each row of a strip on its own: the brightest stripe near its middle, and how far that stands out."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.paint.strips import COLUMNS, MIDDLE, ROWS

_LIGHT = np.array([[-0.4, 0.7, 0.7]], np.float32)
"""Blue counts against brightness, so that yellow paint stands out even from pale concrete."""
_SMOOTH, _BROAD = np.full((1, 3), 1 / 3, np.float32), 9
_CRACK, _WIDEST = np.ones((5, 1), np.uint8), np.ones((25, 1), np.uint8)
"""Columns: a dark stripe this narrow is no part of the road's level, nor is a bright one up to this wide."""
_VERGE = 12
"""Columns at either end, which show the surface beside the marking."""
_SEARCH = 20
"""A stripe's peak lies at least this many columns from the ends."""
_LEAST_NOISE, _NOISE_SHARE = 0.8, 0.025
"""Grey levels, and a share of the road's level. Compressed video is smoother than any road."""

_SIDES = np.zeros((COLUMNS, 2), np.float32)
_SIDES[:_VERGE, 0] = _SIDES[-_VERGE:, 1] = 1 / _VERGE
_STEP = np.zeros(COLUMNS, np.float32)
_STEP[_SEARCH - 2 : _SEARCH + 4], _STEP[-_SEARCH - 4 : -_SEARCH + 2] = -1 / 6, 1 / 6
_HUE_STEP = np.array([1, -1, 0, 0, 0, 0, -1, 1, 0], np.float32)


@dataclass(frozen=True, eq=False)
class Ridges:
    """One value for each row of all strips. Heights are in grey levels, places in columns from the middle."""

    rise: Array
    road: Array
    noise: Array
    sides: Array
    """(2, rows): where the outermost stripes are at half their height."""
    split: Array
    """Whether there are two stripes."""
    steps: Array
    """(3, rows): from the surface on the left to that on the right, in brightness, roughness and hue."""
    colours: Array
    """(rows, 9): BGR of the surface on the left, of the stripe, and of the surface on the right."""


def find_ridges(pixels: Image) -> Ridges:
    light = cv2.filter2D(cv2.transform(pixels.astype(np.float32), _LIGHT), -1, _SMOOTH)
    road = _road_level(light)
    height = light - road
    starts = np.arange(0, light.size, COLUMNS)
    peak = starts + _SEARCH + height[:, _SEARCH:-_SEARCH].argmax(axis=1)
    rise, level = height.take(peak), np.maximum(road.take(peak), 0)

    # Beside a road's edge only one side is road, so the quieter side gives the noise. A row that is darker
    # than the rest may be the dashboard, whose every glint would otherwise pass for paint.
    rough = (cv2.absdiff(light, cv2.blur(light, (_BROAD, 1))) @ _SIDES).T
    usual = (level.reshape(-1, ROWS).sum(axis=1) / ROWS).repeat(ROWS)
    noise = 2 * np.minimum(*rough) + _NOISE_SHARE * np.maximum(level, 2 * usual - level) + _LEAST_NOISE

    half = rise / 2
    painted = height[:, _VERGE:-_VERGE] > half[:, None]
    ends = np.array([_VERGE + painted.argmax(axis=1), COLUMNS - 1 - _VERGE - painted[:, ::-1].argmax(axis=1)])
    places, outwards = starts + ends, np.array([[-1], [1]])
    inner, outer = height.take(places), height.take(places + outwards)
    sides = ends - MIDDLE + outwards * np.minimum(np.abs(inner - half) / (np.abs(inner - outer) + 1e-6), 1)
    split = light.take((places[0] + places[1]) // 2) < level + 0.6 * rise

    spots = np.array([starts + _VERGE, peak, starts + (COLUMNS - 1 - _VERGE)]).T
    colours = pixels.reshape(-1, 3).take(spots, axis=0).reshape(-1, 9).astype(np.float32)
    steps = np.array([road @ _STEP, 4 * (rough[1] - rough[0]), colours @ _HUE_STEP])
    return Ridges(rise, level, noise, sides, split, steps, colours)


def _road_level(light: Array) -> Array:
    """The strips without their stripes. A step, as at the rim of a shadow, stays as it is."""
    # OpenCV filters whole numbers, and down columns, several times faster than floats along short rows.
    level = cv2.morphologyEx(cv2.transpose((light * 16).astype(np.int16)), cv2.MORPH_CLOSE, _CRACK)
    return cv2.transpose(cv2.morphologyEx(level, cv2.MORPH_OPEN, _WIDEST)).astype(np.float32) / 16
