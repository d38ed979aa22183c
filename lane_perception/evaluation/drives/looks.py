"""All that the road stage needs of a drive, worked out from its pixels once and then kept.

The detector's lines are kept apart from the paint's numbers, so that work on the paint runs no network.
"""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, astuple, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lane_perception.errors import InputError
from lane_perception.evaluation.drives.shelf import Shelf, code_of
from lane_perception.evaluation.drives.variants import Variant
from lane_perception.frame import Frame, VehicleState
from lane_perception.framing import Framer
from lane_perception.geometry.camera import Intrinsics, Mount
from lane_perception.geometry.lines import Detection, ImageLine, Paint
from lane_perception.paint.stage import PaintStage
from lane_perception.pipeline import Pipeline
from lane_perception.pixels.picture import Pixels
from lane_perception.road.lens import LensChooser
from lane_perception.settings import DETECTOR, SETTINGS
from lane_perception.sight import ImageStage
from lane_perception.sources.source import Source

_ROAD_ONLY = ("threads", "lane_width", "camera_offset", "camera", "field_of_view_deg")
"""Settings of the detector's node that change no line in the picture."""
_BEFORE_LINES = ("sources", "pixels", "framing", "sight", "enhancement", "detection", "inference")


def framed(source: Source, pipeline: Pipeline) -> Iterator[Frame]:
    """Upright, without bars, and with the lens that the pipeline would choose."""
    settings, drive = pipeline.settings, None
    for frame in source:
        if frame.still:
            raise InputError(f"{source.path}: holds stills; give --fps to make them a drive")
        if frame.drive != drive:
            drive, framer = frame.drive, Framer(settings.rotate)
            lenses = LensChooser(pipeline.road.given, settings.field_of_view_deg)
        inner = framer.frame(frame)
        yield replace(inner, intrinsics=lenses.choose(inner), view=None)


class Looks:
    """One drive in one variant."""

    def __init__(
        self, source: Source, options: Any, variant: Variant, pipeline: Pipeline, cache: Path
    ) -> None:
        """`options` stands for how the source was opened. A drive is too large to hash: size and time do."""
        self.variant, self._settings = variant, pipeline.settings
        files = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in source.files]
        names = [each.name for each in SETTINGS if each.node == DETECTOR and each.name not in _ROAD_ONLY]
        network = [card.to_json() for card in pipeline.image.cards], pipeline.detector.backend_name
        settings = {name: getattr(self._settings, name) for name in names}
        code = code_of(*_BEFORE_LINES, "evaluation/drives/variants")
        self._lines = Shelf(cache, files, options, variant.name, settings, network, code)
        lens = repr(pipeline.road.given.intrinsics), self._settings.field_of_view_deg
        self._painted = Shelf(cache, self._lines.path.name, lens, code_of("paint", "geometry", "road/lens"))

    def is_kept(self) -> bool:
        return self._painted.is_whole()

    def __iter__(self) -> Iterator[tuple[Frame, Detection]]:
        """The frames have a size, but no picture."""
        for row in self._painted.rows():
            if "problems" not in row:
                yield _frame_from(row), _detection_from(row["lines"])

    def problems(self) -> list[str]:
        """What the source reported when it was read."""
        return [problem for row in self._painted.rows() for problem in row.get("problems", ())]

    def begin(self, stack: ExitStack) -> None:
        """Get ready for `take`. What is taken is kept if `stack` closes without an error."""
        self._kept_lines = self._lines.rows() if self._lines.is_whole() else None
        if self._kept_lines is None:
            self._image = ImageStage(self._settings)
            self._add_lines = stack.enter_context(self._lines.filling())
        self._paint, self._drive = PaintStage(), 0
        self._add_painted = stack.enter_context(self._painted.filling())

    def take(self, frame: Frame) -> None:
        frame = self.variant.change(frame)
        if frame.drive != self._drive:
            self._drive = frame.drive
            self._paint.reset()
            if self._kept_lines is None:
                self._image.reset()
        if self._kept_lines is None:
            detection = self._image.process(frame).detection
            self._add_lines(_rows_of(detection))
        else:
            detection = _detection_from(next(self._kept_lines, []))
        self._add_painted(_facts_of(frame) | {"lines": _rows_of(self._paint.check(frame, detection))})

    def end(self, problems: list[str]) -> None:
        self._add_painted({"problems": problems})


def look_at(source: Source, variants: Sequence[Looks], pipeline: Pipeline) -> None:
    """Work out those that are not kept yet, from one decoding of the drive."""
    missing = [looks for looks in variants if not looks.is_kept()]
    if not missing:
        return
    with ExitStack() as stack:
        for looks in missing:
            looks.begin(stack)
        for index, frame in enumerate(framed(source, pipeline)):
            for looks in missing:
                if index % looks.variant.stride == 0:
                    looks.take(frame)
        for looks in missing:
            looks.end(source.problems)


def _rows_of(detection: Detection) -> list[Any]:
    return [
        (
            base64.b64encode(line.points.astype("<f8").tobytes()).decode(),
            float(line.score),
            line.paint and astuple(line.paint),
        )
        for line in detection.lines
    ]


def _detection_from(rows: list[Any]) -> Detection:
    return Detection(
        tuple(
            ImageLine(
                np.frombuffer(base64.b64decode(points), "<f8").reshape(-1, 2), score, paint and Paint(*paint)
            )
            for points, score, paint in rows
        )
    )


def _facts_of(frame: Frame) -> dict[str, Any]:
    parts = {"lens": frame.intrinsics, "vehicle": frame.vehicle, "mount": frame.mount}
    facts = {"stamp": frame.stamp, "size": frame.size, "drive": frame.drive}
    return facts | {name: part and asdict(part) for name, part in parts.items()}


def _frame_from(row: dict[str, Any]) -> Frame:
    return Frame(
        _blank(*row["size"]),
        row["stamp"],
        intrinsics=Intrinsics(**row["lens"] | {"distortion": tuple(row["lens"]["distortion"])}),
        vehicle=VehicleState(**row["vehicle"]),
        mount=row["mount"] and Mount(**row["mount"]),
        drive=row["drive"],
    )


@lru_cache(maxsize=4)
def _blank(width: int, height: int) -> Pixels:
    return Frame(np.broadcast_to(np.uint8(0), (height, width, 3))).pixels
