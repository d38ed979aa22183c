"""The road seen from above, before it is painted: tarmac or concrete, its scars, and what borders it."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import near, noise, pick, shade
from lane_perception.simulation.layout import PERIOD, Road
from lane_perception.simulation.ripmap import ACROSS, ALONG, COLUMNS, HALF_WIDTH, ROWS

D = (np.arange(COLUMNS) + 0.5) * ACROSS - HALF_WIDTH
"""`d` of each column of a texture."""
S = (np.arange(ROWS) + 0.5) * ALONG
"""`s` of each row."""

_VERGES = ((60, 115, 80), (45, 80, 55), (85, 140, 150), (90, 115, 140), (120, 125, 128), (70, 105, 105))
_PAVEMENTS = ((150, 152, 155), (115, 115, 118), (105, 115, 150), (150, 165, 175))


def cover(middle: float, width: float) -> Array:
    """The share of each column that a band along the road covers."""
    return np.clip((width / 2 - np.abs(D - middle)) / ACROSS + 0.5, 0, min(1.0, width / ACROSS))


def texels(points: Array) -> Array:
    """(n, 2) road coordinates (s, d) as points for OpenCV's drawing functions with `shift=4`."""
    columns, rows = (points[:, 1] + HALF_WIDTH) / ACROSS, points[:, 0] / ALONG
    return np.round((np.stack([columns, rows], axis=1) - 0.5) * 16).astype(np.int32)


def bare_surface(rng: Generator, road: Road) -> Image:
    concrete = rng.random() < 0.25
    colour = near(rng, (128, 133, 136), 0.18) if concrete else near(rng, (95, 94, 93), 0.35)
    profile = _borders(rng, road, _carriageway(rng, road, colour, concrete))
    texture = np.tile(np.clip(profile, 0, 255).astype(np.uint8), (ROWS, 1, 1))
    carriageway = slice(*np.searchsorted(D, [road.right_edge, road.left_edge]))
    if concrete:
        joints = texture[:: pick(rng, (16, 32, 64)), carriageway]
        joints[:] = joints * rng.uniform(0.7, 0.95)
    _repairs(rng, road, texture, colour)
    for middle in road.tramways:
        _rails(rng, texture, middle)
    shade(texture, _mottle(rng, road))
    return texture


def _carriageway(rng: Generator, road: Road, colour: Array, concrete: bool) -> Array:
    """(COLUMNS, 3) colours across the road: lanes of different ages, tyre tracks, oil and seams."""
    gain = np.ones(COLUMNS)
    tracks, oil = rng.uniform(-0.2, 0.14), rng.uniform(-0.18, 0.02)
    for centre in road.lane_centres:
        aside = np.abs(D - centre - rng.normal(0, 0.1))
        gain += tracks * np.exp(-(((aside - 0.8) / 0.3) ** 2)) + oil * np.exp(-((aside / 0.3) ** 2))
    for marking in road.markings:
        beside = marking.d + rng.uniform(-0.6, 0.6)
        if rng.random() < 0.22:
            gain[beside < D] *= rng.uniform(0.75, 1.3)
        if rng.random() < (0.7 if concrete else 0.12):
            gain *= 1 - rng.uniform(0.15, 0.55) * cover(beside, rng.uniform(0.015, 0.06))
    for _ in range(rng.poisson(0.6)):
        seam = rng.uniform(road.right_edge, road.left_edge)
        gain *= 1 - rng.uniform(0.1, 0.5) * cover(seam, pick(rng, (0.03, 0.06, 0.12, 0.6)))
    gain /= np.median(gain[(road.right_edge < D) & (road.left_edge > D)])
    return gain[:, None] * colour


def _borders(rng: Generator, road: Road, profile: Array) -> Array:
    verge = pick(rng, _VERGES)
    for side, edge in ((-1, road.right_edge), (1, road.left_edge)):
        beyond = side * (D - edge)
        profile[beyond > 0] = near(rng, verge)
        if road.urban:
            if rng.random() < 0.8:
                profile[beyond > pick(rng, (0, 0, 1.5))] = near(rng, pick(rng, _PAVEMENTS))
            profile[(beyond > -rng.uniform(0.1, 0.5)) & (beyond <= 0)] *= rng.uniform(0.7, 1.2)
            profile[(beyond > 0) & (beyond < 0.15)] *= rng.uniform(0.4, 0.9)
            profile[(beyond >= 0.15) & (beyond < rng.uniform(0.3, 0.55))] = near(rng, (160, 162, 165))
        elif rng.random() < 0.6:
            profile[(beyond > 0) & (beyond < rng.uniform(0.3, 2))] = near(rng, (115, 130, 140), 0.3)
    return profile


def _repairs(rng: Generator, road: Road, texture: Image, colour: Array) -> None:
    """Patches, drain covers, and cracks sealed with tar."""
    age = pick(rng, (0, 1, 1, 3))
    for _ in range(rng.poisson(3 * age)):
        start = np.array([rng.uniform(0, PERIOD), rng.uniform(road.right_edge, road.left_edge - 2.5)])
        size = np.array([0.7 + rng.exponential(4), rng.uniform(0.5, 2.5)])
        corners = start + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        cv2.fillConvexPoly(texture, texels(corners), (colour * rng.uniform(0.7, 1.2)).tolist(), shift=4)
    for _ in range(rng.poisson(5 * age)):
        step = pick(rng, ((0.8, 0.0), (0.8, 0.0), (0.0, 0.3)))
        path = np.cumsum(rng.normal(step, (0.15, 0.06), (rng.integers(5, 25), 2)), axis=0)
        path += (rng.uniform(0, PERIOD), rng.uniform(road.right_edge, road.left_edge))
        path[:, 1] = np.clip(path[:, 1], road.right_edge, road.left_edge)
        tar = (colour * rng.uniform(0.45, 0.85)).tolist()
        cv2.polylines(texture, [texels(path)], False, tar, 1, cv2.LINE_AA, shift=4)


def _rails(rng: Generator, texture: Image, middle: float) -> None:
    """Each is a polished head with a dark groove on its inner side."""
    steel = near(rng, (175, 170, 165), 0.3)
    for side in (-1, 1):
        texture[:, cover(middle + side * 0.75, 0.06) > 0.5] = steel
        texture[:, cover(middle + side * 0.69, 0.05) > 0.5] = (35, 35, 38)


def _mottle(rng: Generator, road: Road) -> Array:
    """Gains: stains and streaks on the carriageway, and a rougher texture beside it."""
    shape = ROWS // 2, COLUMNS // 4
    off_road = ((road.right_edge > D) | (road.left_edge < D))[::4]
    roughness = np.where(off_road, rng.uniform(0.05, 0.1 if road.urban else 0.2), rng.uniform(0.01, 0.06))
    stains = noise(rng, shape, (16, 12), octaves=5) * roughness.astype(np.float32)
    return 1 + stains + noise(rng, shape, (10, 256)) * rng.uniform(0.005, 0.05)


def shadows(rng: Generator, road: Road, depth: float, bridge: tuple[float, float] | None) -> Array:
    """Gains for the shadows of trees, buildings, poles and a bridge; `depth` is the light they take."""
    shape = ROWS, COLUMNS // 8
    d = D[4::8].astype(np.float32)
    side = pick(rng, (-1, 1))
    inward = side * ((road.left_edge if side > 0 else road.right_edge) - d)
    dark = np.zeros(shape, np.float32)
    if rng.random() < 0.55:
        leaves = noise(rng, shape, (16, 6), octaves=5) - (inward - rng.uniform(-1, 6)) * 0.2
        dark = np.clip(leaves * rng.uniform(2, 8), 0, 1)
    if rng.random() < (0.4 if road.urban else 0.15):
        reach = np.repeat(rng.normal(rng.uniform(0, 5), pick(rng, (0, 2.5)), 8), ROWS // 8)
        dark[inward < reach[:, None]] = 1
    for _ in range(rng.poisson(1.5)):
        row = int(rng.integers(ROWS))
        cv2.line(dark, (0, row), (shape[1], row + int(rng.integers(-60, 60))), (0.8,))
    if bridge is not None:
        dark[(bridge[0] < S) & (bridge[1] > S)] = 1
    return 1 - depth * dark
