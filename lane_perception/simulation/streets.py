"""What a still of a street has that a plain road lacks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from lane_perception.simulation.chance import near, pick
from lane_perception.simulation.layout import PERIOD, Pose, Road
from lane_perception.simulation.manoeuvres import SIDES
from lane_perception.simulation.shapes import Builder
from lane_perception.simulation.sites import LENGTHS, RAMPS, Site
from lane_perception.simulation.traffic import add_vehicle

_IN_TOWN = ("junction", "junction", "side_road", "crossing", "arrows", "arrows", "words", None, None)
_OUT_OF_TOWN = ("exit", "exit", "merge", "arrows", "words", "side_road")
_KERB = 6.0


def as_street(rng: Generator, road: Road) -> Road:
    """The road, in a town often with room to park and sometimes with tram rails."""
    if not road.urban:
        return road
    right, left = (pick(rng, (0.3, 0.5, 2.3, 2.6)) for _ in range(2))
    rails = tuple(d + rng.normal(0, 0.3) for d in road.lane_centres if rng.random() < 0.5)
    return replace(
        road,
        right_edge=road.markings[0].d - right,
        left_edge=road.markings[-1].d + left,
        tramways=rails if rng.random() < 0.25 else (),
    )


def random_sites(rng: Generator, road: Road, pose: Pose) -> tuple[Site, ...]:
    """At most one site, close ahead or under the vehicle, and mostly on the vehicle's side of the road."""
    kind = pick(rng, _IN_TOWN if road.urban else _OUT_OF_TOWN)
    if kind is None:
        return ()
    side = ("left" if pose.d > 0 else "right") if rng.random() < 0.85 else pick(rng, SIDES)
    if kind in RAMPS:
        ahead = rng.uniform(-60, 20) if kind == "exit" else rng.uniform(-135, -55)
    else:
        ahead = rng.uniform(-0.4 * LENGTHS[kind], 20)
    return (Site(kind, pose.s + ahead, side, rng.random() < 0.4),)


def add_queues(rng: Generator, builder: Builder, road: Road, pose: Pose, headway: float) -> None:
    """Vehicles nose to tail in the own lane, from `headway` on, and in most of the others."""
    for d in road.lane_centres:
        in_the_way = abs(d - pose.d) < 2.6
        ahead = headway + rng.exponential(1.5) if in_the_way else rng.uniform(-2, 10)
        while ahead < 60 and (in_the_way or rng.random() < 0.85):
            add_vehicle(rng, builder, pose.s + ahead, d + rng.normal(0, 0.25), 1 if d > pose.d else -1)
            ahead += rng.uniform(8, 14)


def add_parked(rng: Generator, builder: Builder, road: Road, pose: Pose) -> None:
    for side, edge, outer in (
        (-1, road.right_edge, road.markings[0]),
        (1, road.left_edge, road.markings[-1]),
    ):
        if abs(edge - outer.d) > 1.8 and rng.random() < 0.8:
            for ahead in np.arange(rng.uniform(-2, 4), 70, 7.0).tolist():
                if rng.random() < 0.75:
                    add_vehicle(rng, builder, pose.s + ahead, edge - side * 1.0, side)


def add_kerbs(rng: Generator, builder: Builder, road: Road) -> None:
    stone, height = near(rng, (165, 167, 168), 0.25), rng.uniform(0.08, 0.16)
    for side, edge in ((-1, road.right_edge), (1, road.left_edge)):
        for s in np.arange(0, PERIOD, _KERB).tolist():
            builder.begin(s + _KERB, edge + side * 0.2)
            builder.flanking((s, s + _KERB), edge, (0, height), stone * 0.65)
            builder.level((s, s + _KERB), (edge, edge + side * 0.18), height, stone * rng.uniform(0.93, 1.07))
