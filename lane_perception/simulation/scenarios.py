"""Simulated drives: frames with their exact truth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from lane_perception.errors import InputError
from lane_perception.frame import Frame, VehicleState
from lane_perception.geometry.camera import Camera
from lane_perception.simulation.bonnet import Bonnet
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.journeys import mixed_drive
from lane_perception.simulation.layout import PERIOD, Road
from lane_perception.simulation.manoeuvres import Knock, Motion, Scenario
from lane_perception.simulation.pace import Stop
from lane_perception.simulation.renderer import Renderer
from lane_perception.simulation.shapes import Builder
from lane_perception.simulation.sites import Site
from lane_perception.simulation.traffic import add_vehicle
from lane_perception.simulation.truth import Truth, truth_of
from lane_perception.simulation.view import View
from lane_perception.simulation.world import random_road, random_world

_SLOW_LANE = Scenario(side="right", wander=0.2, outer_lane=True)
_STREET = replace(_SLOW_LANE, urban=True, speed=12.0, lane_width=3.3)

SCENARIOS = {
    "keep": Scenario(wander=0.3),
    "drift": Scenario("drift"),
    "lane_change": Scenario("lane_change", lateral_speed=0.9),
    "lost_markings": Scenario(wander=0.2, unmarked=(6.0, 12.0), duration=16.0),
    "bends": Scenario(wander=0.3, radius=250.0, winding=True, duration=36.0),
    "hills": Scenario(wander=0.3, hills=True, duration=24.0),
    "night": Scenario("drift", night=True),
    "city": Scenario(wander=0.2, urban=True, speed=12.0, lane_width=3.3),
    "knock": Scenario(wander=0.2, knock=Knock(8.0)),
    "junctions": replace(
        _STREET,
        sites=(Site("side_road", 50.0), Site("junction", 120.0), Site("crossing", 200.0)),
    ),
    "exit": replace(_SLOW_LANE, sites=(Site("exit", 125.0),), duration=14.0),
    "merge": replace(_SLOW_LANE, sites=(Site("merge", 100.0),), duration=14.0),
    "arrows": replace(_STREET, sites=(Site("arrows", 50.0), Site("words", 120.0)), duration=14.0),
    "stop_and_go": replace(_STREET, stops=(Stop(4.0), Stop(20.0, 2.0, crawl=0.25)), duration=32.0),
    "mixed": mixed_drive(120.0),
    "mixed_city": mixed_drive(120.0, urban=True),
}

_LANES = 3
_WEAR = 0.5
_HEADWAY, _STANDING_GAP = 1.3, 4.0
"""In a queue, the vehicle ahead is so many seconds and so many more metres from the front axle."""
_CAB_HEIGHT = 2.0
"""A camera above this is in a lorry's cab, and sees no bonnet."""


class Drive:
    """Iterates (Frame, Truth), the same each time. `seed` chooses the road, its paint and its surroundings.

    Frames carry the speed and indicators, and with `camera_info` the lens. `detail`, from 0 to 1, is how
    much stands by the road, which takes time to draw.
    """

    def __init__(
        self,
        scenario: str | Scenario,
        camera: str | Camera = "car",
        seed: int = 0,
        fps: float = 20.0,
        *,
        camera_info: bool = False,
        detail: float = 0.25,
    ) -> None:
        if isinstance(scenario, str) and scenario not in SCENARIOS:
            raise InputError(f"scenario is {scenario!r}; use {', '.join(SCENARIOS)}")
        if not 1 <= fps <= 240:
            raise InputError(f"fps is {fps:g}, outside 1 to 240")
        if seed < 0:
            raise InputError(f"seed must not be negative, not {seed}")
        self.scenario = SCENARIOS[scenario] if isinstance(scenario, str) else scenario
        self.camera = named_camera(camera) if isinstance(camera, str) else camera
        """As mounted: before any knock, and without the body's pitching."""
        self.fps = fps
        self._intrinsics = self.camera.intrinsics if camera_info else None

        rng = np.random.default_rng(seed)
        self.road = random_road(rng, _LANES, self.scenario.lane_width, self.scenario.urban, _WEAR)
        lane = _starting_lane(rng, self.scenario)
        self._motion = Motion(self.scenario, float(self.road.lane_centres[lane]), rng)
        traffic = _traffic(rng, self.scenario, self.road, lane)
        self._renderer = self._furnish(rng, traffic, detail)

    def __len__(self) -> int:
        return math.ceil(self._motion.duration * self.fps - 1e-9)

    def __iter__(self) -> Iterator[tuple[Frame, Truth]]:
        for index in range(len(self)):
            yield self.frame(index / self.fps), self.truth(index / self.fps)

    def frame(self, time: float) -> Frame:
        signal = self.scenario.side if self._motion.signalling(time) else None
        vehicle = VehicleState(self._motion.speed(time), signal == "left", signal == "right")
        # In a queue, the others do now what this vehicle will do a moment later.
        traffic_time = self._motion.pace.progress(time + _HEADWAY) if self.scenario.stops else time
        image = self._renderer.render(self._view(time), traffic_time)
        return Frame(image, time, "simulation", intrinsics=self._intrinsics, vehicle=vehicle)

    def truth(self, time: float) -> Truth:
        """Much cheaper than a frame."""
        motion = self._motion
        return truth_of(
            self._renderer, self._view(time), time, motion.lateral_speed(time), motion.speed(time)
        )

    def _view(self, time: float) -> View:
        mount, knock = self.camera.mount, self.scenario.knock
        pitch, yaw = mount.pitch + self._motion.bounce(time), mount.yaw
        if knock is not None and time >= knock.time:
            pitch, yaw = pitch + knock.pitch, yaw + knock.yaw
        return View(replace(self.camera, mount=replace(mount, pitch=pitch, yaw=yaw)), self._motion.pose(time))

    def _furnish(self, rng: Generator, traffic: Builder, detail: float) -> Renderer:
        scenario, lens = self.scenario, self.camera.intrinsics
        gap = scenario.unmarked and (
            scenario.unmarked[0] * scenario.speed,
            scenario.unmarked[1] * scenario.speed,
        )
        world = random_world(
            rng,
            self.road,
            traffic,
            night=scenario.night,
            detail=detail,
            gap=gap,
            sites=scenario.sites,
            wet=0.8 * scenario.wet,
        )
        bonnet = None
        if self.camera.mount.height < _CAB_HEIGHT:
            bonnet = Bonnet(rng, (lens.width, lens.height), rng.uniform(0.05, 0.1), 1 - world.darkness)
        return Renderer(world, lens, bonnet)


def _starting_lane(rng: Generator, scenario: Scenario) -> int:
    lane = int(rng.integers(_LANES))
    if scenario.outer_lane:
        lane = _LANES - 1 if scenario.side == "left" else 0
    has_room = scenario.manoeuvre != "lane_change" or 0 <= lane + scenario.sign < _LANES
    return lane if has_room else lane - scenario.sign


def _traffic(rng: Generator, scenario: Scenario, road: Road, own: int) -> Builder:
    """A vehicle or a queue in each lane. Those that a manoeuvre could hit keep away; the others pass."""
    builder = Builder()
    for lane, d in enumerate(road.lane_centres if scenario.traffic else ()):
        in_the_way = lane == own or (scenario.manoeuvre != "keep" and lane == own + scenario.sign)
        speed = scenario.speed * (1 + (0 if in_the_way else (lane - own) * rng.uniform(0.04, 0.1)))
        if not scenario.stops:
            places = [rng.uniform(30, PERIOD - 25)]
        elif in_the_way:
            places = [_STANDING_GAP, _STANDING_GAP + 14]
        else:
            places = (np.arange(0, PERIOD, 24) + rng.uniform(0, 10, 4)).tolist()
        for s in places:
            add_vehicle(rng, builder, s, d, 1 if lane > own else -1, speed)
    return builder
