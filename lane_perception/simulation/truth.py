"""What is really so in a simulated frame, in the record's units and signs."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, fields
from functools import cached_property

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera
from lane_perception.simulation.renderer import Renderer
from lane_perception.simulation.sites import gaps_in, kind_at, sites_between
from lane_perception.simulation.view import View

VERSION = 1
FARTHEST_GAP = 100.0


@dataclass(frozen=True, eq=False)
class Truth:
    """The own lane is the one under the middle of the front axle."""

    stamp: float
    lane: int
    """Counted from the right, from 0."""
    width: float
    """Between the middles of the markings."""
    offset: float
    heading: float
    curvature: float
    lateral_speed: float
    left: float
    """From the middle of the front axle to the left marking's inner side."""
    right: float
    pitch: float
    """The camera's at this moment, with the body's pitching and any knock."""
    yaw: float
    marked: bool
    """Whether the own lane has both its markings beside the vehicle."""
    _view: View = field(repr=False)
    _renderer: Renderer = field(repr=False)
    left_kind: str | None = None
    """`solid`, `dashed` or `double`, beside the vehicle; None where the marking is missing."""
    right_kind: str | None = None
    left_colour: str | None = None
    """`white` or `yellow`; None likewise."""
    right_colour: str | None = None
    marked_ahead: float = 0.0
    """Metres until the own lane next lacks a marking, up to `FARTHEST_GAP`."""
    site: str | None = None
    """The kind of site that the vehicle is at."""
    speed: float | None = None

    @property
    def camera(self) -> Camera:
        """At this moment."""
        return self._view.camera

    @cached_property
    def lines(self) -> tuple[Array, ...]:
        """(n, 2) pixels, near end first, of the lines in view, from left to right."""
        return tuple(self._renderer.lines(self._view))

    def tyre_to_marking(self, side: str, vehicle_width: float) -> float:
        """What the record's `departure.left` or `.right` should be."""
        return {"left": self.left, "right": self.right}[side] - vehicle_width / 2

    def to_json(self) -> str:
        """One line, without `lines` and `camera`, which have formats of their own."""
        names = [each.name for each in fields(self) if each.repr]
        values = {name: getattr(self, name) for name in names}
        rounded = {name: round(x, 6) + 0.0 if isinstance(x, float) else x for name, x in values.items()}
        return json.dumps({"version": VERSION, **rounded}, allow_nan=False)


def truth_of(
    renderer: Renderer, view: View, stamp: float, lateral_speed: float, speed: float | None = None
) -> Truth:
    world, pose = renderer.world, view.pose
    lane = world.road.lane_at(pose.d)
    right, left = world.road.markings[lane : lane + 2]
    offset = pose.d - (left.d + right.d) / 2
    sites = sites_between(world.sites, pose.s - 1, pose.s + FARTHEST_GAP)
    painted = world.road.painted and not world.gap[0] < pose.s < world.gap[1]
    left_kind, right_kind = (
        kind_at(world.road, sites, each, pose.s) if painted else None for each in (left, right)
    )
    marked = bool(left_kind and right_kind)
    gaps = [world.gap, *gaps_in(world.road, sites, left), *gaps_in(world.road, sites, right)]
    to_gaps = [start - pose.s for start, end in gaps if pose.s <= start < end]
    return Truth(
        stamp=stamp,
        lane=lane,
        width=left.d - right.d,
        offset=offset,
        heading=pose.heading,
        curvature=pose.curvature / (1 + pose.curvature * offset),
        lateral_speed=lateral_speed,
        left=left.d - left.width / 2 - pose.d,
        right=pose.d - right.d - right.width / 2,
        pitch=view.camera.mount.pitch,
        yaw=view.camera.mount.yaw,
        marked=marked,
        _view=view,
        _renderer=renderer,
        left_kind=left_kind,
        right_kind=right_kind,
        left_colour=left_kind and left.colour_name,
        right_colour=right_kind and right.colour_name,
        marked_ahead=min([FARTHEST_GAP, *to_gaps]) if marked else 0.0,
        site=next((site.kind for site in sites if site.start <= pose.s < site.end), None),
        speed=speed,
    )
