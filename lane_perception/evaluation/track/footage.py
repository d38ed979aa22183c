"""Real footage of lane keeping, as it is and sheared into drifts.

Shearing a picture about its horizon is what moving the camera sideways does to a flat road. The shift is
exact; the place that it starts from is the pipeline's own measurement in the unsheared frame.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.evaluation.drive_summary import WARNINGS, DriveSummary
from lane_perception.evaluation.track.targets import GIVE_UP, SETTLING, Figure, warning_figures
from lane_perception.geometry.camera import Camera
from lane_perception.pipeline import Pipeline
from lane_perception.pixels.packed import as_pixels
from lane_perception.record import Departure
from lane_perception.road.stage import RoadStage
from lane_perception.sources.source import Source

DRIFT_SPEEDS = (0.3, 0.7)
FPS = 30
"""Sheared clips are played at this rate, and at half of it by leaving out every other frame."""
_SHEARED_FRAMES = 10 * FPS


@dataclass(frozen=True)
class Drift:
    side: str
    lateral_speed: float
    fps: int
    warned_at: float | None
    """From the tyre to the marking."""


@dataclass(frozen=True)
class ClipScore:
    lane_share: float
    width_spread: float | None
    warnings: int
    drifts: tuple[Drift, ...]


def sheared(image: Image, camera: Camera, left: float) -> Image:
    """The picture from `left` metres further left."""
    lens, mount = camera.intrinsics, camera.mount
    horizon = lens.cy - lens.fy * math.tan(mount.pitch)
    shear = left / mount.height * math.cos(mount.pitch) * lens.fx / lens.fy
    matrix = np.array([[1, shear, -shear * horizon], [0, 1, 0]])
    return cv2.warpAffine(image, matrix, (lens.width, lens.height), borderMode=cv2.BORDER_REPLICATE)


def score_clip(source: Source, pipeline: Pipeline, *, drifts: bool = True) -> ClipScore:
    pipeline.reset()
    summary = DriveSummary()
    widths: list[float] = []
    departures: list[Departure] = []
    for frame in source:
        if frame.still:
            raise InputError(f"{source.path}: holds stills; give --fps to make them a drive")
        record = pipeline.process(frame)
        summary.add(record)
        if summary.frames <= _SHEARED_FRAMES:
            departures.append(record.departure)
        if summary.elapsed >= SETTLING:
            widths.append(record.lane.width if record.lane else math.nan)
    if not widths:
        raise InputError(f"{source.path}: is shorter than the {SETTLING:g} s that calibration is given")
    known = [width for width in widths if math.isfinite(width)]
    camera = pipeline.camera
    warned: list[Drift] = []
    if drifts and camera:
        for side, speed in itertools.product(WARNINGS, DRIFT_SPEEDS):
            warned += _drift(
                source, pipeline, camera, [getattr(each, side) for each in departures], side, speed
            )
    warnings = sum(event.kind in WARNINGS for event in summary.events)
    return ClipScore(
        len(known) / len(widths), max(known) - min(known) if known else None, warnings, tuple(warned)
    )


def _drift(
    source: Source,
    pipeline: Pipeline,
    camera: Camera,
    unsheared: Sequence[float | None],
    side: str,
    speed: float,
) -> list[Drift]:
    """One drift at both frame rates; nothing if the clip ends before the drift does."""
    measured = [(index, gap) for index, gap in enumerate(unsheared) if gap is not None]
    if not measured:
        return []
    indices = np.arange(len(unsheared))
    shifts = speed * np.maximum(indices / FPS - SETTLING, 0)
    gaps = np.interp(indices, *np.transpose(measured)) - shifts
    if gaps.min() >= GIVE_UP:
        return []
    pipeline.reset()
    stages = {stride: RoadStage(pipeline.settings, pipeline.road.given) for stride in (1, 2)}
    warned: dict[int, float] = {}
    for index, frame in enumerate(source):
        if gaps[index] < GIVE_UP or len(warned) == len(stages):
            break
        image = sheared(frame.image, camera, shifts[index] if side == "left" else -shifts[index])
        moved = replace(frame, pixels=as_pixels(image), stamp=index / FPS)
        detection = pipeline.paint.check(moved, pipeline.image.process(moved).detection)
        for stride, stage in stages.items():
            if index % stride == 0:
                record = stage.process(moved, detection)
                if record.departure.state == side:
                    warned.setdefault(stride, float(gaps[index]))
    return [Drift(side, speed, FPS // stride, warned.get(stride)) for stride in stages]


def figures_of(scores: Mapping[str, ClipScore]) -> list[Figure]:
    """One column for each clip."""
    figures = [
        Figure("frames with a lane, %", {n: 100 * s.lane_share for n, s in scores.items()}, at_least=95),
        Figure("widest less narrowest lane, m", {n: s.width_spread for n, s in scores.items()}, at_most=0.2),
        Figure("false warnings", {n: s.warnings for n, s in scores.items()}, at_most=0),
    ]
    undrifted = tuple(name for name, score in scores.items() if not score.drifts)
    if len(undrifted) < len(scores):
        gaps = {name: [drift.warned_at for drift in score.drifts] for name, score in scores.items()}
        figures += [replace(figure, exempt=undrifted) for figure in warning_figures(gaps)]
    return figures
