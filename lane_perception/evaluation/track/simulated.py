"""Drive the simulated courses, and hold the records against the truth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from lane_perception.evaluation.drive_summary import WARNINGS
from lane_perception.evaluation.track.plan import VEHICLE_WIDTHS, Course
from lane_perception.evaluation.track.targets import GIVE_UP, SETTLING, Figure, warning_figures
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Camera, GivenCamera
from lane_perception.geometry.lines import Detection
from lane_perception.pipeline import Pipeline
from lane_perception.record import Record
from lane_perception.road.stage import RoadStage
from lane_perception.settings import Settings
from lane_perception.simulation.truth import Truth

WHOLE_FILE, LENS_ONLY, NO_FILE = KNOWLEDGE = ("camera file", "lens only", "no file")
"""What the pipeline is told of the camera. Lens only is what `camera_info` gives."""
_PITCH_SETTLING = 3.0
_MARKED_AHEAD, _MARKED_FOR = 15.0, 1.0
"""A lane is expected where it is marked for so many metres ahead, and has been for so many seconds."""
_FAR_AHEAD = np.array([1e6, 0.0])


@dataclass
class Outcome:
    """One course, with one kind of knowledge."""

    course: Course
    knowledge: str
    warned_at: float | None = None
    """The true distance from the tyre to the marking when the manoeuvre's warning came."""
    false_warnings: int = 0
    """Any other warning: before the manoeuvre, on the other side, or a second one."""
    has_lane: list[bool] = field(default_factory=list)
    errors: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    _state: str = "none"
    _unmarked_at: float = -math.inf

    def add(self, record: Record, truth: Truth, mounted: Camera) -> None:
        scenario, state = self.course.scenario, record.departure.state
        if state in WARNINGS and state != self._state:
            due = scenario.manoeuvre != "keep" and state == scenario.side and truth.stamp >= scenario.start
            if due and self.warned_at is None:
                self.warned_at = truth.tyre_to_marking(state, VEHICLE_WIDTHS[self.course.camera])
            else:
                self.false_warnings += 1
        self._state = state
        if truth.marked_ahead < _MARKED_AHEAD:
            self._unmarked_at = truth.stamp
        expected = truth.stamp >= max(SETTLING, self._unmarked_at + _MARKED_FOR)
        if expected:
            self.has_lane.append(record.lane is not None)
        if expected and record.lane:
            self.errors["offset"].append(abs(record.lane.offset - truth.offset))
            self.errors["width"].append(abs(record.lane.width - truth.width))
        if truth.stamp >= _PITCH_SETTLING and record.camera:
            self.errors["pitch"].append(abs(math.degrees(record.camera.mount.pitch - mounted.mount.pitch)))
            self.errors["horizon"].append(_horizon_error(record.camera, mounted))

    def to_dict(self) -> dict[str, object]:
        scenario = self.course.scenario
        return {
            "camera": self.course.camera,
            "seed": self.course.seed,
            "knowledge": self.knowledge,
            "camera_offset": self.course.offset,
            "sites": len(scenario.sites),
            **{name: getattr(scenario, name) for name in ("manoeuvre", "side", "lateral_speed", "radius")},
            "warned_at": self.warned_at,
            "false_warnings": self.false_warnings,
            "lane_share": float(np.mean(self.has_lane)),
        }


def _horizon_error(estimated: Camera, mounted: Camera) -> float:
    """Degrees above or below the true horizon at which the estimated vanishing point lies.

    Without the focal length, a horizon's row cannot be turned into a pitch; this much can be known.
    """
    forward, left, up = mounted.mount.directions(mounted.intrinsics.undistort(estimated.to_image(_FAR_AHEAD)))
    return abs(math.degrees(math.atan2(up, math.hypot(forward, left))))


def detections(course: Course, pipeline: Pipeline) -> Iterator[tuple[Frame, Detection, Truth]]:
    pipeline.reset()
    for frame, truth in course.drive():
        yield frame, pipeline.paint.check(frame, pipeline.image.process(frame).detection), truth


def drive_course(
    course: Course, seen: Iterable[tuple[Frame, Detection, Truth]], settings: Settings
) -> list[Outcome]:
    """Each frame is detected once, and goes to one road stage for each kind of knowledge."""
    camera, scenario = course.mounted(), course.scenario
    settings = replace(settings, vehicle_width=VEHICLE_WIDTHS[course.camera])
    if scenario.sites:  # a warning that was held back as `slow` could not be false
        settings = replace(settings, min_speed_kmh=0.0)
    given = (GivenCamera(camera.intrinsics, asdict(camera.mount)), GivenCamera(camera.intrinsics), None)
    stages = [RoadStage(settings, each) for each in given]
    outcomes = [Outcome(course, knowledge) for knowledge in KNOWLEDGE]
    for frame, detection, truth in seen:
        for stage, outcome in zip(stages, outcomes, strict=True):
            outcome.add(stage.process(frame, detection), truth, camera)
        if (
            scenario.manoeuvre == "drift"
            and truth.tyre_to_marking(scenario.side, settings.vehicle_width) < GIVE_UP
        ):
            break
    return outcomes


def figures_of(outcomes: Sequence[Outcome]) -> list[Figure]:
    def of(knowledge: str, *manoeuvres: str) -> list[Outcome]:
        return [
            outcome
            for outcome in outcomes
            if outcome.knowledge == knowledge and _part(outcome.course) in manoeuvres
        ]

    def each(measure: Callable[[list[Outcome]], float | None], *manoeuvres: str) -> dict[str, float | None]:
        return {knowledge: measure(of(knowledge, *manoeuvres)) for knowledge in KNOWLEDGE}

    def error(name: str) -> dict[str, float | None]:
        return each(lambda group: _percentile_95(group, name), "keep", "drift")

    figures = warning_figures({k: [outcome.warned_at for outcome in of(k, "drift")] for k in KNOWLEDGE})
    if any(spread is not None for spread in each(_repeat_spread, "drift").values()):
        figures.append(Figure("widest spread of repeats, m", each(_repeat_spread, "drift"), at_most=0.3))
    if of(NO_FILE, "lane_change"):
        unwarned = each(lambda group: sum(outcome.warned_at is None for outcome in group), "lane_change")
        figures.append(Figure("lane changes with no warning", unwarned, at_most=0))
    estimated = (LENS_ONLY, NO_FILE)
    journeys = (
        [
            Figure("of them past junctions and exits", each(_minutes, "journey")),
            Figure("frames with a lane there, %", each(_lane_share, "journey"), at_least=90),
        ]
        if of(NO_FILE, "journey")
        else []
    )
    return [
        *figures,
        Figure("false warnings in manoeuvres", each(_false_warnings, "drift", "lane_change"), at_most=0),
        Figure("lane keeping, minutes", each(_minutes, "keep", "journey")),
        *journeys,
        Figure("false warnings in lane keeping", each(_false_warnings, "keep", "journey"), at_most=0),
        Figure("frames with a lane, %", each(_lane_share, "keep", "drift", "lane_change"), at_least=95),
        Figure("offset error, 95 %, m", error("offset"), at_most=0.1, exempt=estimated),
        Figure("width error, 95 %, m", error("width"), at_most=0.15, exempt=estimated),
        Figure("pitch error, 95 %, degrees", error("pitch"), at_most=0.5, exempt=(NO_FILE,)),
        Figure("horizon error, 95 %, degrees", error("horizon"), at_most=0.5),
    ]


def _part(course: Course) -> str:
    return "journey" if course.scenario.sites else course.scenario.manoeuvre


def _repeat_spread(group: list[Outcome]) -> float | None:
    """Repeats share the kind of camera, the side, the speed and the bend, but not the road or the mount."""
    repeats = defaultdict(list)
    for outcome in group:
        scenario = outcome.course.scenario
        if outcome.warned_at is not None:
            cell = outcome.course.camera, scenario.side, scenario.lateral_speed, scenario.radius
            repeats[cell].append(outcome.warned_at)
    return max((max(gaps) - min(gaps) for gaps in repeats.values() if len(gaps) > 1), default=None)


def _false_warnings(group: list[Outcome]) -> int:
    return sum(outcome.false_warnings for outcome in group)


def _minutes(group: list[Outcome]) -> float:
    return sum(outcome.course.scenario.duration or 0.0 for outcome in group) / 60


def _lane_share(group: list[Outcome]) -> float:
    return 100 * float(np.mean([has for outcome in group for has in outcome.has_lane]))


def _percentile_95(group: list[Outcome], name: str) -> float | None:
    errors = [error for outcome in group for error in outcome.errors[name]]
    return float(np.percentile(errors, 95)) if errors else None
