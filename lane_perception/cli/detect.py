"""Find lanes in a picture, a folder of pictures, a video, a dash camera's card or a bag.

Writes one JSON record a frame. Progress and the summary go to standard error.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TextIO, TypeVar

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.outputs import check_outputs, naming_outputs
from lane_perception.console.sources import add_source_options, source_from
from lane_perception.diagnosis import Diagnosis
from lane_perception.errors import InputError
from lane_perception.evaluation.drive_summary import DriveSummary, counted, describe
from lane_perception.files.atomic import atomic_file
from lane_perception.files.camera_file import write_camera
from lane_perception.overlap import overlapped
from lane_perception.pipeline import Pipeline
from lane_perception.sources.cards import CardSource
from lane_perception.sources.source import Source

T = TypeVar("T")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        type=Path,
        metavar="SOURCE",
        help="a picture, a video, a bag, or a folder of pictures or clips",
    )
    add("--out", type=Path, metavar="FILE.jsonl", help="where the records go (default: standard output)")
    add("--overlay", type=Path, metavar="VIDEO|DIR", help="draw the lanes into a video or a folder")
    add("--save-camera", type=Path, metavar="FILE.yaml", help="save the final calibration, for --camera")
    add_source_options(parser)
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    started = time.monotonic()
    with closing(source_from(args, args.source, settings)) as source, ExitStack() as stack:
        check_outputs(
            {"--out": args.out, "--overlay": args.overlay, "--save-camera": args.save_camera},
            [source.path, *source.files, *(Path(file) for file in (args.config, settings.camera) if file)],
        )
        # A camera file that cannot be written is refused before the drive that it would take.
        camera_file = stack.enter_context(atomic_file(args.save_camera)) if args.save_camera else None
        pipeline = Pipeline(settings)
        diagnosis = Diagnosis(pipeline)
        with naming_outputs(args.out or "standard output", args.overlay):
            summary, drives = _detect(source, pipeline, diagnosis, args.out, args.overlay)
        for problem in source.problems:
            print(f"warning: {problem}", file=sys.stderr)
        parts = [describe(summary.to_dict(), source.skipped), *_origin(source, drives)]
        print(*parts, f"took {time.monotonic() - started:.1f} s", sep="; ", file=sys.stderr)
        if verdict := diagnosis.verdict():
            print(f"warning: {verdict}", file=sys.stderr)
        if camera_file:
            last, camera = summary.last, pipeline.camera
            if last is None or camera is None or last.calibration == "estimating":
                raise InputError(
                    f"{args.save_camera}: not written, because no calibration had settled by the end"
                )
            write_camera(camera_file, camera, without=() if last.offset_known else ("y",))
    return 0


def _detect(
    source: Source, pipeline: Pipeline, diagnosis: Diagnosis, out: Path | None, overlay: Path | None
) -> tuple[DriveSummary, int]:
    """The summary, and the number of drives."""
    summary, drives = DriveSummary(), set()
    with ExitStack() as outputs:
        records = outputs.enter_context(_records_file(out)) if out and str(out) != "-" else sys.stdout
        if overlay:
            from lane_perception.cli.overlay_output import overlay_output

            draw = outputs.enter_context(overlay_output(overlay, source))
        results = outputs.enter_context(overlapped(pipeline, source))
        for frame, record in _with_progress(results, source.count, records):
            records.write(record.to_json() + "\n")
            records.flush()  # a full disk must show before the overlay is made final
            if overlay:
                draw(frame.image, record)
            summary.add(record)
            diagnosis.add(frame, record)
            drives.add(frame.drive)
    return summary, len(drives)


def _origin(source: Source, drives: int) -> list[str]:
    """What was chosen for the user, for the summary."""
    if isinstance(source, CardSource):
        return [f"{counted(drives, 'drive')} on the card"]
    if topics := getattr(source, "topics", None):  # asking for a BagSource would import rosbags
        return [f"speed from {topics.speed.name}" if topics.speed else "no speed topic"]
    return []


@contextmanager
def _records_file(path: Path) -> Iterator[TextIO]:
    with atomic_file(path) as partial, partial.open("w", encoding="utf-8") as file:
        yield file


def _with_progress(frames: Iterable[T], count: int | None, records: TextIO) -> Iterable[T]:
    if count == 1 or records.isatty() or not sys.stderr.isatty():
        return frames
    from tqdm import tqdm

    return tqdm(frames, total=count, unit=" frames", leave=False)
