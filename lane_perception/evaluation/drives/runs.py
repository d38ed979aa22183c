"""Drives in all their variants, through the road stage, and the table of what came of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lane_perception.evaluation.drive_summary import DriveSummary
from lane_perception.evaluation.drives.folder import MarkedDrive
from lane_perception.evaluation.drives.looks import Looks
from lane_perception.evaluation.drives.score import EventScore, totals
from lane_perception.evaluation.drives.variants import PLAIN
from lane_perception.evaluation.track.targets import SETTLING, Figure
from lane_perception.geometry.camera import GivenCamera
from lane_perception.pipeline import Pipeline
from lane_perception.record import Record
from lane_perception.road.stage import RoadStage

LATE = "started late"
LATE_STARTS = (0.1, 0.3, 0.5, 0.7)
"""Shares of a drive. The road stage starts anew there, on the lines that were found in the whole drive."""


@dataclass
class Run:
    drive: MarkedDrive
    looks: Looks
    pipeline: Pipeline
    start: float = 0.0

    def __post_init__(self) -> None:
        spans, score = [self.looks.variant.span(span) for span in self.drive.spans], None
        for _, elapsed, record in self.records():
            score = score or EventScore(spans, elapsed)
            score.add(record, elapsed)
        assert score is not None  # a source without frames is refused
        self.score, self.duration = score.to_dict(), elapsed

    @property
    def column(self) -> str:
        return LATE if self.start else self.looks.variant.name

    def records(self) -> Iterator[tuple[int, float, Record]]:
        """Each with its frame's number in the source, and the seconds since the source's first."""
        variant, settings = self.looks.variant, self.pipeline.settings
        if variant.mirrored and settings.camera_offset:
            settings = replace(settings, camera_offset=-settings.camera_offset)
        stage = RoadStage(settings, GivenCamera(None, variant.mount(self.pipeline.road.given.mount)))
        clock, drive = DriveSummary(), 0
        for index, (frame, detection) in enumerate(self.looks):
            if frame.drive != drive:
                drive = frame.drive
                stage.reset()
            if (elapsed := clock.advance(frame.stamp)) >= self.start:
                yield index * variant.stride, elapsed, stage.process(frame, detection)

    def to_dict(self) -> dict[str, Any]:
        return {"drive": self.drive.name, "variant": self.column, "start": round(self.start, 3), **self.score}


def runs_of(drive: MarkedDrive, variants: Sequence[Looks], pipeline: Pipeline, late: bool) -> list[Run]:
    """The first of `variants` is the drive as it was filmed."""
    runs = [Run(drive, looks, pipeline) for looks in variants]
    duration = runs[0].duration
    starts = [share * duration for share in LATE_STARTS if late and (1 - share) * duration > SETTLING]
    return runs + [Run(drive, variants[0], pipeline, start) for start in starts]


def figures_of(runs: Sequence[Run]) -> list[Figure]:
    """One column for each variant. What no event marks has no row, and so misses no target."""
    names = dict.fromkeys(run.column for run in runs)
    columns = {name: totals(run.score for run in runs if run.column == name) for name in names}
    varied = tuple(name for name in names if name != PLAIN.name)

    def each(key: str, factor: float = 1) -> dict[str, Any]:
        return {name: None if sums[key] is None else factor * sums[key] for name, sums in columns.items()}

    missed = {name: sums["crossings"] - sums["crossings_warned"] for name, sums in columns.items()}
    figures = [
        Figure("minutes", each("seconds", 1 / 60)),
        Figure("crossings warned of", each("crossings_warned")),
        Figure("crossings with no warning", missed, at_most=0),
        Figure("false warnings", each("false_warnings"), at_most=0),
        Figure("false warnings an hour", each("false_warnings_an_hour")),
        Figure("false none, s", each("false_none_seconds"), at_most=0),
        Figure("available, %", each("availability", 100), at_least=90),
        Figure("solid or dashed right, %", each("kind_share", 100), at_least=95, exempt=varied),
        Figure("colour right, %", each("colour_share", 100), at_least=95, exempt=varied),
    ]
    return [figure for figure in figures if any(value is not None for value in figure.values.values())]
