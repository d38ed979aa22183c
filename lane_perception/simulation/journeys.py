"""Long drives that meet every kind of site, and queues."""

from __future__ import annotations

import numpy as np

from lane_perception.simulation.chance import pick
from lane_perception.simulation.manoeuvres import SIDES, Scenario
from lane_perception.simulation.pace import Stop
from lane_perception.simulation.sites import Site

_STREET = ("junction", "side_road", "arrows", "crossing", "junction", "side_road", "words")
_MOTORWAY = ("exit", "merge", "arrows", "exit", "merge", "words")


def mixed_drive(seconds: float, seed: int = 0, urban: bool = False) -> Scenario:
    """Lane keeping with a site every 10 s or so and a queue about once a minute.

    A street has junctions, side roads and crossings, a motorway has exits and merges, and both have arrows
    and words. The vehicle drives in the outer lane, beside most of the side roads and ramps.
    """
    rng = np.random.default_rng([seed, urban])
    speed, side = (12.0 if urban else 25.0), pick(rng, SIDES)
    sites: list[Site] = []
    s = 5 * speed
    while s < seconds * speed:
        for kind in rng.permutation(_STREET if urban else _MOTORWAY).tolist():
            sites.append(Site(kind, s, side if rng.random() < 0.8 else pick(rng, SIDES), rng.random() < 0.4))
            s = sites[-1].end + speed * rng.uniform(4, 9)
    stops = (
        Stop(
            time + rng.uniform(0, 20), rng.uniform(1, 5), pick(rng, (0.0, 0.2) if urban else (0.0, 0.3, 0.6))
        )
        for time in np.arange(25.0, seconds, 70.0).tolist()
    )
    return Scenario(
        side=side,
        duration=seconds,
        wander=0.2 if urban else 0.3,
        speed=speed,
        lane_width=3.3 if urban else 3.6,
        radius=pick(rng, (-1, 1)) * (400.0 if urban else 700.0),
        winding=True,
        urban=urban,
        sites=tuple(sites),
        stops=tuple(stops),
        outer_lane=True,
    )
