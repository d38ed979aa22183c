"""Paint on the road's texture: lane markings, and the symbols that are not lane markings."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import near, noise, pick
from lane_perception.simulation.layout import PERIOD, Colour, Road
from lane_perception.simulation.ripmap import ACROSS, ALONG, ROWS
from lane_perception.simulation.surface import D, S, cover

STAMP = 64
"""Side of the square on which a symbol is drawn before it is stretched over the road."""


def paint_markings(rng: Generator, road: Road, texture: Image) -> None:
    for marking in road.markings:
        phase = (S * marking.dashes / PERIOD + rng.random()) % 1
        for index, duty in enumerate(marking.duties):
            across = cover(marking.d + (2 * index + 1 - len(marking.duties)) * marking.stripe, marking.stripe)
            columns = np.flatnonzero(across)
            opacity = np.outer(phase < duty, across[columns])
            opacity *= left_by_wear(rng, (ROWS, len(columns)), marking.wear)
            apply_paint(texture, 0, columns[0], opacity, marking.colour)


def paint_symbols(rng: Generator, road: Road, texture: Image) -> None:
    """Arrows, lettering, diamonds, bars and hatching."""
    colour, wear = near(rng, (215, 218, 218), 0.12), rng.uniform(0, 0.6)
    for _ in range(rng.poisson(2.2 if road.urban else 0.4)):
        s, symbol = (
            rng.uniform(0, PERIOD - 8),
            pick(rng, (arrow, arrow, arrow, _lettering, _diamond, _bars)),
        )
        length, width = rng.uniform(3, 6), rng.uniform(1.2, 2.0)
        for centre in road.lane_centres[rng.random(len(road.lane_centres)) < 0.8]:
            stamp = np.zeros((STAMP, STAMP), np.uint8)
            symbol(rng, stamp)
            size = round(width / ACROSS), round(length / ALONG)
            opacity = cv2.resize(stamp[::-1, ::-1], size, interpolation=cv2.INTER_AREA) / 255
            opacity *= left_by_wear(rng, size[::-1], wear)
            apply_paint(
                texture, round(s / ALONG), int(np.searchsorted(D, centre - width / 2)), opacity, colour
            )


def paint_crossing(rng: Generator, road: Road, texture: Image, bare: Image) -> None:
    """A stop line and a zebra crossing, for which the lane markings pause."""
    start, length = int(rng.integers(ROWS - 60)), round(rng.uniform(3, 6) / ALONG)
    texture[start : start + length + 20] = bare[start : start + length + 20]
    first, last = np.searchsorted(D, [road.right_edge + 0.3, road.left_edge - 0.3])
    opacity = np.zeros((length + 10, last - first))
    opacity[:2] = rng.random() < 0.8
    opacity[10:] = (D[first:last] / rng.uniform(0.8, 1.2)) % 1 < 0.45
    opacity *= left_by_wear(rng, opacity.shape, rng.uniform(0, 0.6))
    apply_paint(texture, start, first, opacity, near(rng, (215, 218, 218), 0.12))


def left_by_wear(rng: Generator, shape: tuple[int, ...], wear: float) -> Array:
    flakes = noise(rng, (shape[0], shape[1]), (shape[0] // 16 + 1, shape[1] // 16 + 1), octaves=4)
    return np.clip(1 - wear * (0.75 + 0.3 * flakes), 0.05, 1)


def apply_paint(texture: Image, row: int, column: int, opacity: Array, colour: Colour) -> None:
    area = texture[row : row + opacity.shape[0], column : column + opacity.shape[1]]
    area[:] = area + (np.asarray(colour, np.float32) - area) * opacity[..., None].astype(np.float32)


def arrow(rng: Generator, stamp: Array) -> None:
    ahead, turning = pick(rng, ((True, False), (True, False), (True, True), (False, True)))
    cv2.rectangle(stamp, (29, 20), (35, 63), (255,), -1)
    if ahead:
        cv2.fillConvexPoly(stamp, np.array([[32, 0], [22, 24], [42, 24]]), (255,))
    if turning:
        branch = np.array([[32, 44], [14, 34], [14, 44], [2, 27], [14, 12], [14, 24], [32, 34]])
        cv2.fillPoly(stamp, [branch], (255,))
        if rng.random() < 0.5:
            stamp[:] = stamp[:, ::-1]


def _lettering(rng: Generator, stamp: Array) -> None:
    """Strokes on a grid, which pass for the letters or characters of no script in particular."""
    count = int(rng.integers(1, 5))
    for index in range(count):
        columns = (index + rng.choice([0.12, 0.45, 0.78], 7)) * STAMP / count
        strokes = np.stack([columns, rng.choice([3, 32, 60], 7)], axis=1)
        cv2.polylines(stamp, [strokes.astype(np.int32)], False, (255,), 4)


def _diamond(rng: Generator, stamp: Array) -> None:
    corners = np.array([[32, 1], [54, 32], [32, 62], [10, 32]])
    cv2.polylines(stamp, [corners], True, (255,), int(rng.integers(3, 7)))


def _bars(rng: Generator, stamp: Array) -> None:
    """Bars across the lane, or chevrons."""
    point = pick(rng, (0, 14))
    for row in range(16, STAMP, 20):
        cv2.polylines(stamp, [np.array([[0, row], [32, row - point], [63, row]])], False, (255,), 5)
