"""The drives of the simulated test track."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

from lane_perception.geometry.camera import Camera
from lane_perception.simulation.cameras import CAMERAS, named_camera
from lane_perception.simulation.journeys import mixed_drive
from lane_perception.simulation.manoeuvres import SIDES, Scenario
from lane_perception.simulation.scenarios import Drive

DRIFT_SPEEDS = (0.1, 0.5, 1.0)
RADII = (None, 250.0, -250.0)
LANE_WIDTHS = (3.5, 3.75)
"""Each drift is repeated on these, neither of which is the nominal width."""
KEEPING_SECONDS = 600.0
JOURNEY_SECONDS = 1200.0
CAMERA_OFFSETS = (0.0, 0.45)
"""Each journey is driven with the camera at these distances from the centre line, to either side."""
VEHICLE_WIDTHS = {"car": 1.8, "lorry": 2.5, "wide": 1.8}
WANDER = {"car": 0.35, "lorry": 0.2, "wide": 0.35}
"""The most that the driver strays: about two fifths of the room beside the tyres."""
_RUN_UP = 3.0
_MANOEUVRE_FPS, _KEEPING_FPS = 15.0, 10.0
_KEEPING = (
    Scenario(),
    Scenario(radius=250.0, winding=True),
    Scenario(hills=True),
    Scenario(radius=-600.0, winding=True, hills=True, speed=33.0),
)


@dataclass(frozen=True)
class Course:
    scenario: Scenario
    camera: str
    variant: int
    """Of the camera's lens and mount."""
    seed: int
    fps: float

    offset: float = 0.0
    """Of the camera, to the left of the vehicle's centre line."""

    def mounted(self) -> Camera:
        camera = named_camera(self.camera, self.variant)
        return replace(camera, mount=replace(camera.mount, y=self.offset))

    def drive(self) -> Drive:
        return Drive(self.scenario, self.mounted(), self.seed, self.fps)


def plan(seed: int, *, quick: bool = False, night: bool = False) -> list[Course]:
    """`seed` chooses the roads, and how each camera differs from its kind's usual lens and mount."""
    scenarios = _quick() if quick else _drifts() + _lane_changes() + _lane_keeping()
    return [
        Course(
            replace(scenario, night=night),
            camera,
            1 + len(LANE_WIDTHS) * seed + LANE_WIDTHS.index(scenario.lane_width),
            1000 * (seed + 1) + number,
            _KEEPING_FPS if scenario.manoeuvre == "keep" else _MANOEUVRE_FPS,
        )
        for number, (camera, scenario) in enumerate(scenarios)
    ]


def journeys(seed: int, *, night: bool = False) -> list[Course]:
    """Lane keeping on motorways and streets, past exits, merges, junctions and arrows, and through queues."""
    grid = list(itertools.product(CAMERAS, (False, True), CAMERA_OFFSETS))
    courses = []
    for index, (camera, urban, offset) in enumerate(grid):
        number = 1000 * (seed + 1) + 500 + index
        road = mixed_drive(JOURNEY_SECONDS / len(grid), number, urban)
        road = replace(road, wander=road.wander * WANDER[camera] / WANDER["car"], night=night)
        variant = 1 + len(LANE_WIDTHS) * seed + index % 2
        courses.append(Course(road, camera, variant, number, _KEEPING_FPS, -offset if urban else offset))
    return courses


def _drift(side: str, speed: float, radius: float | None, width: float) -> Scenario:
    return Scenario("drift", side, speed, start=_RUN_UP, radius=radius, lane_width=width)


def _drifts() -> list[tuple[str, Scenario]]:
    grid = itertools.product(CAMERAS, SIDES, DRIFT_SPEEDS, RADII, LANE_WIDTHS)
    return [(camera, _drift(*cell)) for camera, *cell in grid]  # type: ignore[arg-type]


def _lane_changes() -> list[tuple[str, Scenario]]:
    return [
        (camera, Scenario("lane_change", side, 0.8, start=_RUN_UP, lane_width=width))
        for camera in CAMERAS
        for side, width in zip(SIDES, LANE_WIDTHS, strict=True)
    ]


def _lane_keeping() -> list[tuple[str, Scenario]]:
    seconds = KEEPING_SECONDS / len(CAMERAS) / len(_KEEPING)
    return [
        (camera, replace(road, wander=WANDER[camera], duration=seconds, lane_width=width))
        for camera in CAMERAS
        for road, width in zip(_KEEPING, itertools.cycle(LANE_WIDTHS))
    ]


def _quick() -> list[tuple[str, Scenario]]:
    narrow, broad = LANE_WIDTHS
    return [
        ("car", _drift("left", 0.5, None, narrow)),
        ("lorry", _drift("right", 0.5, 250.0, broad)),
        ("wide", _drift("left", 1.0, -250.0, broad)),
        ("car", Scenario(wander=WANDER["car"], duration=8.0, lane_width=broad)),
    ]
