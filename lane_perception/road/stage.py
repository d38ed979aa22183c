"""All that follows the detector: calibrate, take to the ground, track, warn."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

import numpy as np

from lane_perception.arrays import Array
from lane_perception.clock import Clock
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Camera, GivenCamera, Intrinsics, Mount
from lane_perception.geometry.lines import Detection
from lane_perception.record import Lane, Record, TrackedLine
from lane_perception.road import ground, survey, trust
from lane_perception.road.calibration import SETTLE_SECONDS, Calibrator
from lane_perception.road.departure import DepartureWarning
from lane_perception.road.learnt import Learnt
from lane_perception.road.lens import LensChooser, same_view
from lane_perception.road.own_lane import OwnLane
from lane_perception.road.positions import number_in_order, own_pair
from lane_perception.road.shape import LevelView, Shape
from lane_perception.road.tracking import Sighting, Track, Tracker
from lane_perception.settings import Settings

_STRAYING = 0.25
"""What is left of its confidence to a line that has left the lane."""
_NO_GROUND = np.empty((0, 2), np.float32)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A frame's lines, as a level camera would see them."""

    detection: Detection
    camera: Camera
    state: str
    view: LevelView
    before: Shape
    found: survey.Survey | None

    @property
    def known(self) -> bool:
        return self.state != "estimating"


@dataclass(frozen=True, eq=False)
class Grounded:
    seen: Calibrated
    sightings: list[Sighting]
    shape: Shape


@dataclass(frozen=True, eq=False)
class Tracked:
    seen: Calibrated
    lines: tuple[TrackedLine, ...]
    lane: Lane | None


class RoadStage:
    """Turns detections into records. It reads only a frame's size, so detections can be kept and replayed."""

    def __init__(self, settings: Settings, given: GivenCamera | None = None) -> None:
        self._settings = settings
        self.given = given or GivenCamera()
        self.reset()

    def reset(self) -> None:
        """Start on another drive, perhaps with another camera."""
        self._count = 0
        self._clock = Clock()
        self._tracker = Tracker()
        self._lenses = LensChooser(self.given, self._settings.field_of_view_deg)
        self._lens: Intrinsics | None = None
        self._reported: Mount | None = None
        self._warning = DepartureWarning(self._settings)
        self.forget_calibration()

    def reconfigure(self, settings: Settings) -> None:
        self._settings = self._warning.settings = settings

    @property
    def camera(self) -> Camera | None:
        """The calibration in use; None until there is one."""
        ready = self._calibrator.state != "estimating"
        return Camera(self._lens, self._calibrator.mount) if ready and self._lens else None

    @property
    def learnt(self) -> Learnt | None:
        """What `resume` takes on another day; None until a lane has been followed."""
        return self._calibrator.learnt

    def resume(self, learnt: Learnt) -> None:
        """Start from an earlier drive with the same lens. What is given still comes first."""
        self._calibrator.resume(learnt)
        self._forget_road()

    def forget_calibration(self) -> None:
        """Estimate anew whatever is not given."""
        self._calibrator = Calibrator(self._given_mount(), self._settings.lane_width)
        self._forget_road()

    def process(self, frame: Frame, detection: Detection) -> Record:
        """The four steps below, for a detection that was kept."""
        return self.warn(frame, self.track(self.to_ground(self.calibrate(frame, detection))))

    def calibrate(self, frame: Frame, detection: Detection) -> Calibrated:
        """Learn the mount from this frame's lines. The frame itself is judged by the mount as it was."""
        camera, state, step = self._begin(frame), self._calibrator.state, self._clock.step
        view, known = LevelView(detection.lines, camera), state != "estimating"
        # While the mount is being found, the level view turns from frame to frame.
        before = self._shape.aged(step) if known else Shape()
        found = survey.survey_pairs(view, before, known, self._calibrator.given_width)
        if found and not frame.still:
            self._learn_from(found, step)
            if not known and self._calibrator.state != "estimating":
                self._own.expect(self._calibrator.width, SETTLE_SECONDS)
        return Calibrated(detection, camera, state, view, before, found)

    def to_ground(self, seen: Calibrated) -> Grounded:
        """Place each line across the road."""
        found = seen.found
        if not seen.known:
            sightings = survey.sightings_as_found(seen.view, found)
        else:
            if found is None or not found.follows(seen.before):
                found = survey.survey_singles(seen.view, seen.before)
            sightings = survey.sightings_on_road(seen.view, found) if found else []
        return Grounded(seen, sightings, found.shape if found else seen.before)

    def track(self, placed: Grounded) -> Tracked:
        """Follow the lines from frame to frame, and find the own lane among them."""
        seen = placed.seen
        tracks = self._tracker.update(placed.sightings, self._clock.step, self._calibrator.width)
        for track in tracks:
            if not track.hidden_for:
                trust.weigh_paint(track, self._clock.step, seen.camera if seen.known else None)
        self._shape = placed.shape if seen.known and tracks else Shape()
        lines, lane = self._on_ground(tracks, seen.camera) if seen.known else (self._in_image(tracks), None)
        return Tracked(seen, tuple(sorted(lines, key=lambda line: -line.position)), lane)

    def warn(self, frame: Frame, tracked: Tracked) -> Record:
        seen = tracked.seen
        departure = self._warning.update(frame.stamp, tracked.lines, frame.vehicle, not seen.known)
        if frame.still:
            departure = replace(departure, state="unavailable", reason="still", time_to_crossing=None)
            self._forget_road()
        self._count += 1
        return Record(
            self._count - 1,
            frame.stamp,
            frame.source,
            tracked.lines,
            tracked.lane,
            departure,
            seen.state,
            camera=seen.camera if seen.known else None,
            area=seen.detection.area,
            offset_known=self._calibrator.offset_known,
        )

    def _begin(self, frame: Frame) -> Camera:
        """Drop what no longer holds for this frame. A jump in time changes the road, but not the camera."""
        lens = self._lenses.choose(frame)
        continuous = self._clock.advance(frame.stamp)
        if frame.still or (self._lens and lens is not self._lens and not same_view(lens, self._lens)):
            self.forget_calibration()
        elif not continuous:
            self._forget_road()
        if frame.mount and frame.mount != self._reported:
            if self._reported is None:  # TF can come late, and moves every line when it does
                self._forget_road()
            self._reported = frame.mount
            self._calibrator.give(self._given_mount())
        self._lens = lens
        return Camera(lens, self._calibrator.mount)

    def _given_mount(self) -> dict[str, float]:
        """The setting overrides the camera file, which overrides TF."""
        mount = {**(asdict(self._reported) if self._reported else {}), **self.given.mount}
        offset = self._settings.camera_offset
        return mount if offset is None else mount | {"y": offset}

    def _learn_from(self, found: survey.Survey, step: float) -> None:
        slopes = list(found.slopes.values())
        # A height from TF is wrong where the vehicle's frame is not on the road.
        height_from_tf = self._reported is not None and "height" not in self.given.mount
        if found.own:
            left, right = (found.slopes[index] for index in found.own)
            self._calibrator.observe(found.shape, left, right, slopes, step)
        elif height_from_tf and own_pair(slopes, [1.0] * len(slopes), None):
            self._calibrator.doubt_height(step)

    def _forget_road(self) -> None:
        self._tracker.clear()
        self._shape = Shape()
        self._own = OwnLane(self._tracker.new_id)

    def _in_image(self, tracks: list[Track]) -> list[TrackedLine]:
        seen = [track for track in tracks if not track.hidden_for]
        positions = number_in_order([track.last.slope for track in seen])
        return [
            _line(track, positions[index], track.last.image, _NO_GROUND) for index, track in enumerate(seen)
        ]

    def _on_ground(self, tracks: list[Track], camera: Camera) -> tuple[list[TrackedLine], Lane | None]:
        shape, mount = self._shape, camera.mount
        shift = ground.place_at_axle(0.0, shape, mount)
        placed = self._own.update(tracks, self._clock.step, self._calibrator.width, shift)
        lines = []
        points = ground.ground_points(list(placed.values()), shape, mount)
        for (position, track), metres in zip(placed.items(), points, strict=True):
            image = ground.image_points(track, shape, camera) if track.hidden_for else track.last.image
            if len(image) >= 2:
                belief = _STRAYING if self._own.strays(position) else 1.0
                outwards = self._calibrator.doubt(1 if position > 0 else -1)
                lines.append(_line(track, position, image, metres, belief, outwards))
        whole = {1, -1} <= {line.position for line in lines}
        return lines, ground.lane_between(
            placed[1], placed[-1], shape, mount, self._own.width
        ) if whole else None


def _line(
    track: Track, position: int, image: Array, metres: Array, belief: float = 1.0, doubt: float = 0.0
) -> TrackedLine:
    marking = track.marking
    confidence, width = _portable(belief * trust.confidence(track)), _portable(marking.width or 0.0)
    paint = marking.kind, marking.colour, confidence, width if width > 0 else None, _portable(doubt)
    return TrackedLine(track.id, position, track.score, image, metres, *paint)


def _portable(value: float) -> float:
    """Rounded to what a float32 holds exactly, so that the warning is the same in its own node."""
    return round(value * 4096) / 4096
