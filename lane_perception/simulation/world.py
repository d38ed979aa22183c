"""A stretch of road with everything on and around it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import near, pick, shade
from lane_perception.simulation.layout import PERIOD, Marking, Road
from lane_perception.simulation.paint import paint_crossing, paint_markings, paint_symbols
from lane_perception.simulation.ripmap import Ripmap
from lane_perception.simulation.roadside import add_bridge, add_roadside
from lane_perception.simulation.shapes import Builder, Faces
from lane_perception.simulation.sites import Site
from lane_perception.simulation.sky import random_backdrop
from lane_perception.simulation.stretches import Stretches
from lane_perception.simulation.surface import bare_surface, shadows

_WHITE, _YELLOW = (228, 230, 230), (70, 185, 225)


@dataclass(frozen=True, eq=False)
class World:
    road: Road
    ground: Ripmap
    faces: Faces
    backdrop: Array
    air: Array
    """The colour that far things fade to."""
    visibility: float
    """Metres over which they lose 63 % of their contrast."""
    darkness: float
    """0 by day; at night, the share of daylight that is missing outside the headlights' beam."""
    unpainted: Ripmap | None = None
    """The ground within `gap`."""
    gap: tuple[float, float] = (0.0, 0.0)
    """From and to `s`, where the markings are missing."""
    sites: tuple[Site, ...] = ()
    stretches: Stretches | None = None
    """The ground where there are `sites`."""
    wet: float = 0.0
    """From 0 to 1, how brightly the road mirrors lamps."""


def random_road(rng: Generator, lanes: int, lane_width: float, urban: bool, wear: float) -> Road:
    """Equal lanes between markings of mixed kinds, each worn by up to `wear`."""
    stripe, dashes = pick(rng, (0.1, 0.12, 0.15, 0.15, 0.2)), pick(rng, (6, 6, 8, 8, 10, 16))
    duty, white = rng.uniform(0.25, 0.5), near(rng, _WHITE, 0.1)
    centre_line = int(rng.integers(1, lanes + 1)) if rng.random() < 0.55 else None
    markings = []
    for index in range(lanes + 1):
        outer, colour = index in (0, lanes), white
        duties: tuple[float, ...] = (1.0,) if rng.random() < (0.92 if outer else 0.2) else (duty,)
        if index == centre_line:
            colour = near(rng, _YELLOW, 0.15) if rng.random() < 0.75 else white
            duties = pick(rng, (duties, duties, (1.0, 1.0), (1.0, 1.0), (1.0, duty), (duty, 1.0)))
        width = min(stripe, 0.12) if len(duties) > 1 else stripe * pick(rng, (1, 1, 1, 1.5 if outer else 1))
        worn = wear * rng.uniform(0.5, 1)
        markings.append(Marking((index - lanes / 2) * lane_width, colour, width, duties, dashes, worn))
    right, left = lanes * lane_width / 2 + rng.uniform(0.35, pick(rng, (1.0, 3.2)), 2)
    return Road(tuple(markings), -right, left, urban)


def random_world(
    rng: Generator,
    road: Road,
    traffic: Builder,
    *,
    night: bool,
    detail: float,
    gap: tuple[float, float] | None = None,
    sites: tuple[Site, ...] = (),
    wet: float = 0.0,
    roadside: bool = True,
) -> World:
    """Furnish `road`. The roadside, in `detail` from 0 to 1, is added to the faces in `traffic`."""
    bare = bare_surface(rng, road)
    texture = bare.copy()
    if road.painted:
        paint_markings(rng, road, texture)
    if not sites:  # these repeat, and would run into them
        paint_symbols(rng, road, texture)
        if road.urban and rng.random() < 0.35:
            paint_crossing(rng, road, texture, bare)
    if wet:  # water darkens the road, and drowns the paint's beads
        texture = cv2.addWeighted(texture, 1 - 0.55 * wet, bare, 0.3 * wet, 0)
        bare = cv2.convertScaleAbs(bare, alpha=1 - 0.25 * wet)
    if roadside:
        add_roadside(rng, traffic, road, detail)
    bridge = None
    if rng.random() < 0.12 * detail and roadside and not sites:
        start = rng.uniform(0, PERIOD - 20)
        bridge = (start, start + rng.uniform(6, 20))
        add_bridge(rng, traffic, road, bridge)
    light = None
    if bridge or rng.random() < 0.55:
        light = shadows(rng, road, rng.uniform(0.25, 0.4 if night else 0.7), bridge)

    def ground(texture: Image) -> Ripmap:
        if light is not None:
            shade(texture, light)
        return Ripmap(texture)

    backdrop, air = random_backdrop(rng, road.urban)
    darkness = rng.uniform(0.65, 0.93) if night else 0.0
    if night:
        backdrop, air = (
            (backdrop * np.float32(0.6 * (1 - darkness))).astype(np.uint8),
            air * 0.6 * (1 - darkness),
        )
    visibility = pick(rng, (150, 400, 800, 800, 1500)) * rng.uniform(0.7, 1.3)
    stretches = Stretches(road, sites, int(rng.integers(2**31)), texture, bare, light) if sites else None
    unpainted = ground(bare) if gap else None
    return World(
        road,
        ground(texture),
        traffic.faces(),
        backdrop,
        air,
        visibility,
        darkness,
        unpainted,
        gap or (0, 0),
        sites,
        stretches,
        wet,
    )
