"""What stands beside and over the road: rails, walls, fences, buildings, trees, poles and bridges."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array
from lane_perception.simulation.chance import near, pick
from lane_perception.simulation.layout import PERIOD, Road
from lane_perception.simulation.shapes import Builder, Span

_PANEL = 6.0
"""Length of the straight pieces in which a barrier follows a bend."""
_FRONTS = ((150, 160, 170), (80, 95, 145), (185, 190, 195), (110, 105, 100), (140, 175, 195), (150, 125, 100))
_LEAVES = ((45, 85, 55), (35, 60, 40), (55, 115, 90), (60, 85, 100), (70, 80, 75))
_SIGNS = ((150, 80, 20), (70, 110, 20), (200, 200, 200), (40, 40, 190), (40, 190, 225))


def add_roadside(rng: Generator, builder: Builder, road: Road, detail: float) -> None:
    """`detail`, from 0 to 1, trades the number of faces against the time to draw them."""
    for side, edge in ((-1, road.right_edge), (1, road.left_edge)):
        if rng.random() < 0.55:
            _barrier(rng, builder, edge + side * rng.uniform(0.05, 0.8), road.urban, detail)
        if road.urban and rng.random() < 0.75:
            _buildings(rng, builder, edge + side * rng.uniform(3, 12), side, detail)
        leaves, bushes = pick(rng, _LEAVES), rng.random() < 0.3
        for _ in range(round(pick(rng, (0, 5, 10, 20)) * detail)):
            d = edge + side * (2 + rng.exponential(3))
            _tree(rng, builder, rng.uniform(0, PERIOD), d, near(rng, leaves), bushes)
        if rng.random() < 0.7:
            _poles(rng, builder, edge + side * rng.uniform(0.5, 2), side)
        for _ in range(round(rng.uniform(0, 30 if road.urban else 4) * detail)):
            _street_furniture(rng, builder, rng.uniform(0, PERIOD), edge + side * rng.exponential(2))


def add_bridge(rng: Generator, builder: Builder, road: Road, span: Span) -> None:
    colour, clearance = near(rng, (140, 145, 148), 0.3), rng.uniform(4.8, 6.5)
    builder.begin(span[0], road.left_edge)
    for d in np.arange(-30.0, 30.0, 10.0):
        builder.level(span, (d, d + 10), clearance, colour * 0.3)
    for d in (road.right_edge - 1.5, road.left_edge + 1.5):
        builder.flanking(span, d, (0, clearance), colour * 0.45)
        builder.facing(span[0], (d - 0.6, d + 0.6), (0, clearance), colour * 0.8)
    for d in np.arange(-30.0, 30.0, 10.0):
        builder.facing(span[0], (d, d + 10), (clearance, clearance + 1.8), colour)


def _barrier(rng: Generator, builder: Builder, d: float, urban: bool, detail: float) -> None:
    steel = near(rng, (175, 175, 172), 0.3)
    top = rng.uniform(0.7, 1.2)
    # Each kind is its horizontal bands (from, to, brightness), and its posts to a panel.
    rail = [(0.42, 0.75, 1.0), (0.55, 0.62, 0.6)], 2
    wall = [(0.0, top, 0.85), (0.0, 0.2, rng.uniform(0.5, 1.1))], 0
    fence = [(0.2, 0.26, 1.15), (top - 0.07, top, 1.15)], int(rng.integers(3, 12))
    kerb = [(0.0, 0.18, rng.uniform(0.6, 1.1))], 0
    bands, posts = pick(rng, (fence, fence, kerb, kerb, wall) if urban else (rail, rail, wall, fence))
    height = max(band[1] for band in bands)
    for s in np.arange(0, PERIOD, _PANEL).tolist():
        builder.begin(s + _PANEL, d)
        for post in np.linspace(s, s + _PANEL, round(posts * detail), endpoint=False).tolist():
            builder.facing(post, (d - 0.025, d + 0.025), (0, height), steel * 0.8)
        weathered = steel * rng.uniform(0.95, 1.05)
        for low, high, brightness in bands:
            builder.flanking((s, s + _PANEL), d, (low, high), weathered * brightness)


def _buildings(rng: Generator, builder: Builder, line: float, side: int, detail: float) -> None:
    s = 0.0
    while s < PERIOD - 8:
        length, storeys = min(rng.uniform(8, 22), PERIOD - s), int(rng.integers(1, 7))
        d, colour = line + side * rng.uniform(0, 3), near(rng, pick(rng, _FRONTS), 0.3)
        glass, height = near(rng, (70, 60, 50), 0.6), 3.2 * storeys + 1
        builder.begin(s + length, d)
        builder.facing(s, (d, d + side * 14), (0, height), colour * 0.75)
        builder.flanking((s, s + length), d, (0, height), colour)
        for storey in range(min(storeys, round(4 * detail))):
            z = (3.2 * storey + 0.9, 3.2 * storey + 2.5)
            builder.facing(s, (d + side, d + side * 12), z, glass)
            for window in np.arange(s + 1, s + length - 2.5, 4).tolist():
                builder.flanking((window, window + 2.4), d, z, glass, glowing=rng.random() < 0.3)
        builder.flanking((s + 1, s + length * 0.6), d, (2.7, 3.6), near(rng, pick(rng, _SIGNS)), glowing=True)
        s += length + pick(rng, (0, 0, 6))


def _tree(rng: Generator, builder: Builder, s: float, d: float, colour: Array, bush: bool) -> None:
    radius = rng.uniform(0.8, 1.6) if bush else rng.uniform(1.5, 3.2)
    middle = radius * 0.7 if bush else radius + rng.uniform(1.5, 4)
    builder.begin(s, d)
    builder.facing(s, (d - 0.14, d + 0.14), (0, middle), (45, 55, 65))
    outline = np.array([[0, -1, 0], [0, 0, -1], [0, 1, 0], [0, 0, 1]])
    sizes = np.linspace(0.9, 0.25, 9)[:, None, None]
    clumps = (outline + rng.normal(0, 0.3, (9, 4, 3))) * sizes + rng.uniform(-1, 1, (9, 1, 3)) * (1.1 - sizes)
    clumps = np.maximum(clumps * (0, radius, radius) + (s, d, middle), (-np.inf, -np.inf, 0))
    for corners, light in zip(clumps.reshape(9, 12).tolist(), rng.uniform(0.55, 1.35, 9), strict=True):
        builder.add(corners, colour * light)


def _poles(rng: Generator, builder: Builder, d: float, side: int) -> None:
    colour, height = near(rng, (140, 140, 140), 0.5), pick(rng, (1.0, 7.0, 9.0))
    for s in np.arange(rng.uniform(0, 24), PERIOD, pick(rng, (24, 32, 48))).tolist():
        builder.begin(s, d)
        builder.facing(s, (d - 0.06, d + 0.06), (0, height), colour)
        if height > 1:
            builder.facing(s, (d, d - side * 2), (height - 0.08, height), colour)
            lamp = (d - side * 1.5, d - side * 2.2)
            builder.facing(s, lamp, (height - 0.25, height), (200, 235, 250), glowing=True)
            if rng.random() < 0.3:
                builder.facing(s, (d - 0.5, d + 0.5), (2.2, 3.2), near(rng, pick(rng, _SIGNS)))


def _street_furniture(rng: Generator, builder: Builder, s: float, d: float) -> None:
    """A stack of patches that passes for a person, a bin, a bollard or a traffic light."""
    half, z = rng.uniform(0.08, 0.45), 0.0
    builder.begin(s, d)
    for height in rng.uniform(0.3, 0.9, 3).tolist():
        colour = near(rng, pick(rng, (*_SIGNS, *_FRONTS, *_LEAVES)), 0.5)
        builder.facing(s, (d - half, d + half), (z, z + height), colour, taper=half * rng.uniform(0, 0.6))
        z += height
    if rng.random() < 0.3:
        z = rng.uniform(2.5, 6)
        builder.facing(s, (d - 0.03, d + 0.03), (0, z), (90, 90, 90))
        builder.facing(s, (d - 0.15, d + 0.15), (z, z + 0.3), near(rng, pick(rng, _SIGNS)) + 30, glowing=True)
