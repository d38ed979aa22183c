"""Why a run found no lane: the likeliest cause, and the setting to try.

The records tell that something is wrong. A few of the frames, given to the detector once more, tell what.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from statistics import median

from lane_perception.arrays import Image
from lane_perception.clock import LONGEST_STEP
from lane_perception.enhancement.blur_gate import is_blurred
from lane_perception.enhancement.light import DARK_BELOW, brightness, is_blind, thumbnail
from lane_perception.frame import Frame
from lane_perception.framing import Framer
from lane_perception.geometry.lines import lane_vanishing_point
from lane_perception.pipeline import Pipeline
from lane_perception.pixels.packed import as_pixels
from lane_perception.record import Record

LEAST_LANE_SHARE = 0.1
WATCH_SECONDS = 10.0
_SAMPLES, _SAMPLE_SIDE = 4, 640
_FIRST_STRIDE = 4
_SECONDS_TO_CALIBRATE = 2.0
_MIDDLE = (0.15, 0.85)
"""Of the picture's width and height: where the road must vanish for the camera to calibrate."""


@dataclass(frozen=True, eq=False)
class _Sample:
    picture: Image
    """Upright, without its bars, and small."""
    has_lens: bool
    has_mount: bool
    """From `camera_info` and from TF."""


class Diagnosis:
    def __init__(self, pipeline: Pipeline, parameters: bool = False) -> None:
        """With `parameters`, settings are spelt as a node's parameters and not as flags."""
        self._pipeline, self._parameters = pipeline, parameters
        self._counts: Counter[str] = Counter()
        self._stamp: float | None = None
        self.seconds = 0.0
        """Of driving, without the gaps."""
        self._samples: list[_Sample] = []
        self._stride, self._due = _FIRST_STRIDE, 0

    def add(self, frame: Frame, record: Record) -> None:
        """Take a frame as it was given to the pipeline, and its record."""
        counts, known = self._counts, record.calibration != "estimating"
        # A still has a lane in metres only if a camera file gives the mount.
        found = bool(record.lines) if frame.still and not known else record.lane is not None
        step = 0.0 if self._stamp is None else record.stamp - self._stamp
        self._stamp = record.stamp
        self.seconds += step if 0 < step <= LONGEST_STEP else 0
        counts.update(frames=1, found=+found, known=+known, stills=+frame.still, gaps=+(step > LONGEST_STEP))
        if not self.is_well:
            self._sample(frame)

    @property
    def is_well(self) -> bool:
        return self._counts["found"] >= LEAST_LANE_SHARE * self._counts["frames"]

    def verdict(self) -> str | None:
        """One line, or None if all is well. It runs the detector, which no other thread may be using."""
        if self.is_well:
            return None
        counts = self._counts
        if counts["stills"]:
            symptom = "no lane was found" if not counts["found"] else "a lane was found in few pictures"
        elif not counts["known"]:
            symptom = "no lane was found, and the camera never calibrated"
        else:
            symptom = f"a lane was found in only {counts['found']} of {counts['frames']} frames"
        return f"{symptom}; likeliest cause: {self._cause()}"

    def _sample(self, frame: Frame) -> None:
        """Keep a few frames, spread evenly over a run of any length."""
        self._due -= 1
        if self._due > 0:
            return
        pixels = Framer(self._pipeline.settings.rotate).frame(frame).pixels
        scale = min(_SAMPLE_SIDE / max(pixels.size), 1)
        width, height = (max(round(side * scale), 16) for side in pixels.size)
        picture = pixels.small((width, height)).copy()
        self._samples.append(_Sample(picture, frame.intrinsics is not None, frame.mount is not None))
        if len(self._samples) > 2 * _SAMPLES:
            self._samples, self._stride = self._samples[::2], 2 * self._stride
        self._due = self._stride

    def _cause(self) -> str:
        pictures = [each.picture for each in self._samples if not is_blind(thumbnail(each.picture))]
        if 2 * len(pictures) < len(self._samples):
            return "the picture is blank; check the lens cap, the exposure, and that this is the right camera"
        lanes = {turn: self._vanishing_points(pictures, turn) for turn in (0, 180, 90, 270)}
        turn = max(lanes, key=lambda each: len(lanes[each]))
        if turn and 2 * len(lanes[turn]) >= len(pictures) >= 2 * len(lanes[0]):
            rotate = (self._pipeline.settings.rotate + turn) % 360
            how = "upside down" if turn == 180 else "on its side"
            return f"the picture is {how}; try {self._setting('rotate', rotate)}"
        return self._lane_unused(lanes[0]) if 2 * len(lanes[0]) >= len(pictures) else self._unseen(pictures)

    def _vanishing_points(self, pictures: list[Image], turn: int) -> list[tuple[float, float]]:
        """Of the own lanes that show once the pictures are turned clockwise, as shares of their size."""
        points = []
        for picture in pictures:
            pixels = as_pixels(picture).turned(-turn // 90)
            detection = self._pipeline.find_lines(pixels.bgr())
            if point := lane_vanishing_point([line.points for line in detection.lines], pixels.size):
                points.append((point[0] / pixels.size[0], point[1] / pixels.size[1]))
        return points

    def _lane_unused(self, points: list[tuple[float, float]]) -> str:
        """The detector sees a lane, and the steps after it make nothing of it."""
        counts, settings, last = self._counts, self._pipeline.settings, self._samples[-1]
        camera = self._setting("camera", "FILE.yaml")
        across, down = (median(axis) for axis in zip(*points, strict=True))
        if not counts["stills"] and 2 * counts["gaps"] >= counts["frames"] - 1 > 0:
            cure = "raise the camera's rate" if self._parameters else "if their times are wrong, try --fps 30"
            return f"the frames are over {LONGEST_STEP:g} s apart; {cure}"
        if not counts["stills"] and not counts["known"] and self.seconds < _SECONDS_TO_CALIBRATE:
            return f"{self.seconds:.1f} s of driving are too short to calibrate; give the mount with {camera}"
        if settings.camera:
            return (
                f"{settings.camera} does not fit this camera, whose lines meet {100 * down:.0f} % down the "
                f"picture; check its height, pitch and lens, or try without {self._setting('camera')}"
            )
        if last.has_mount:
            return f"the mount from TF does not fit the picture; try {self._setting('vehicle_frame', 'none')}"
        if not all(_MIDDLE[0] < share < _MIDDLE[1] for share in (across, down)):
            return (
                f"the road vanishes near the picture's edge, {100 * across:.0f} % across and "
                f"{100 * down:.0f} % down; aim the camera along the road, or give its mount with {camera}"
            )
        if last.has_lens:
            return f"camera_info does not fit the picture; give the lens with {camera}"
        return (
            f"the lens is far from the {settings.field_of_view_deg:g} degrees assumed, or the lines are not "
            f"a lane's; try {self._setting('field_of_view_deg', 'N')}, or {camera}"
        )

    def _unseen(self, pictures: list[Image]) -> str:
        """The detector sees no lane, whichever way up."""
        settings = self._pipeline.settings
        own = float(self._pipeline.detector.card.options["threshold"])
        if settings.threshold > own:
            return f"{self._setting('threshold')} is above the model's own {own:g}; try without it"
        lower = self._setting("threshold", f"{(settings.threshold or own) / 2:.2g}")
        if median(brightness(thumbnail(picture)) for picture in pictures) < DARK_BELOW:
            cure = self._setting("low_light", "auto") if settings.low_light == "off" else lower
            return f"the picture is dark; lengthen the exposure, or try {cure}"
        if settings.deblur == "off" and 2 * sum(is_blurred(picture) for picture in pictures) > len(pictures):
            return f"the picture is blurred; check the focus, or try {self._setting('deblur', 'auto')}"
        return f"no lane with two marked lines is in view; if one is, try {lower}"

    def _setting(self, name: str, value: object = None) -> str:
        if self._parameters:
            return f"the parameter {name}" if value is None else f"{name}:={value}"
        return f"--{name.replace('_', '-')} {'' if value is None else value}".rstrip()


class Watch:
    """A diagnosis that never ends, for the node. `add` belongs on the thread that runs the pipeline."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.finding: str | None = None
        """The verdict on the latest WATCH_SECONDS, until the lane is back."""
        self._diagnosis, self._began = Diagnosis(pipeline, parameters=True), math.inf

    def add(self, frame: Frame, record: Record) -> None:
        self._diagnosis.add(frame, record)
        self._began = min(self._began, record.stamp)
        if self._diagnosis.is_well:
            self.finding = None
        if record.stamp - self._began >= WATCH_SECONDS:
            self.finding = self._diagnosis.verdict()
            self._diagnosis, self._began = Diagnosis(self._pipeline, parameters=True), math.inf
