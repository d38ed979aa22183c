"""Measure where the warning comes, pixels in, and hold that against its targets.

Without FOOTAGE, a simulated track: drifts to both sides at 0.1 to 1.0 m/s, on straights and in 250 m bends,
lane changes, and 30 minutes of lane keeping with junctions, exits and queues; through three cameras, with and
without a camera file.

A folder with an events.jsonl holds real drives and what happens in them. It is scored by those events, and
its worst moments are drawn. The network's outputs are kept, so a second run takes seconds.

Any other FOOTAGE is real driving that keeps its lane. It is scored as it is, and sheared into drifts.

Exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path

import cv2
from tqdm import tqdm

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.outputs import check_outputs, naming_outputs
from lane_perception.console.real_drives import SHEET, score_folder
from lane_perception.console.sources import add_source_options, source_from
from lane_perception.errors import InputError
from lane_perception.evaluation.drives.events import EVENTS_FILE
from lane_perception.evaluation.drives.folder import is_marked
from lane_perception.evaluation.track import footage, simulated
from lane_perception.evaluation.track.plan import journeys, plan
from lane_perception.evaluation.track.plot import Dot, plot_warnings
from lane_perception.evaluation.track.targets import Figure, as_table
from lane_perception.files.atomic import atomic_file
from lane_perception.pipeline import Pipeline
from lane_perception.sources.source import Source

_Results = tuple[list[Figure], list[Dot], list[dict[str, object]]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("footage", nargs="*", type=Path, metavar="FOOTAGE", help="videos, bags or folders")
    parser.add_argument(
        "--vary", action="store_true", help="a folder's drives also mirrored, smaller, slower, darker, later"
    )
    parser.add_argument(
        "--sheet", type=Path, metavar="FILE.png", help=f"a folder's worst moments (default: {SHEET})"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="where a folder's outputs are kept (default: under ~/.cache)",
    )
    parser.add_argument("--quick", action="store_true", help="four simulated drives; or footage, unsheared")
    parser.add_argument("--night", action="store_true", help="simulate night")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="other simulated roads and cameras")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw where each warning came")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with every drive")
    add_source_options(parser, without=("start", "end"))
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    marked = any(map(is_marked, args.footage))
    _check(args, settings.camera, marked)
    if marked:
        title, (figures, drives) = "Real drives", score_folder(args, settings)
    else:
        title = "Real footage" if args.footage else "Simulated night" if args.night else "Simulated day"
        figures, drives = _drift_and_plot(args, Pipeline(settings), title)
    met = all(figure.met for figure in figures)
    if args.json:
        rows = [figure.to_dict() for figure in figures]
        print(
            json.dumps(
                {"title": title, "model": settings.model, "met": met, "figures": rows, "drives": drives}
            )
        )
    else:
        print(f"{title}, model {settings.model}\n{as_table(figures)}")
    return 0 if met else 1


def _check(args: argparse.Namespace, camera: str, marked: bool) -> None:
    if args.footage and (args.night or args.seed):
        raise InputError("--night and --seed are for the simulated track, not for footage")
    if not args.footage and (camera or args.fps or args.topic or args.speed_topic or args.stream):
        raise InputError("--camera and the source's options are for footage; the simulated track has its own")
    if marked and (len(args.footage) > 1 or args.plot or args.quick):
        raise InputError(f"a folder with an {EVENTS_FILE} is scored alone, and without --plot or --quick")
    if not marked and (args.vary or args.sheet or args.cache):
        raise InputError(f"--vary, --sheet and --cache are for a folder of drives with an {EVENTS_FILE}")
    if args.seed < 0:
        raise InputError(f"--seed must not be negative, not {args.seed}")
    if args.plot and args.plot.suffix.lower() != ".png":
        raise InputError(f"{args.plot}: --plot writes a .png file")
    if args.sheet and args.sheet.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise InputError(f"{args.sheet}: --sheet writes a .png or a .jpg file")


def _drift_and_plot(
    args: argparse.Namespace, pipeline: Pipeline, title: str
) -> tuple[list[Figure], list[dict[str, object]]]:
    with ExitStack() as stack:
        sources = [
            stack.enter_context(closing(source_from(args, path, pipeline.settings))) for path in args.footage
        ]
        check_outputs({"--plot": args.plot}, [file for source in sources for file in source.files])
        # A plot that cannot be written is refused before minutes of driving.
        partial = stack.enter_context(atomic_file(args.plot)) if args.plot else None
        figures, dots, drives = (
            _on_footage(sources, pipeline, args.quick) if sources else _on_track(args, pipeline)
        )
        if partial:
            with naming_outputs(args.plot):
                partial.write_bytes(cv2.imencode(".png", plot_warnings(dots, title))[1].tobytes())
    return figures, drives


def _on_track(args: argparse.Namespace, pipeline: Pipeline) -> _Results:
    outcomes = []
    courses = plan(args.seed, quick=args.quick, night=args.night)
    courses += [] if args.quick else journeys(args.seed, night=args.night)
    for course in tqdm(courses, unit="drive", disable=None, leave=False):
        outcomes += simulated.drive_course(course, simulated.detections(course, pipeline), pipeline.settings)
    dots = [
        Dot(
            outcome.knowledge, outcome.course.camera, outcome.course.scenario.lateral_speed, outcome.warned_at
        )
        for outcome in outcomes
        if outcome.course.scenario.manoeuvre == "drift"
    ]
    return simulated.figures_of(outcomes), dots, [outcome.to_dict() for outcome in outcomes]


def _on_footage(sources: Sequence[Source], pipeline: Pipeline, quick: bool) -> _Results:
    names_differ = len({source.path.name for source in sources}) == len(sources)
    scores = {}
    for source in tqdm(sources, unit="clip", disable=None, leave=False):
        name = source.path.name if names_differ else str(source.path)
        scores[name] = footage.score_clip(source, pipeline, drifts=not quick)
        for problem in source.problems:
            print(problem, file=sys.stderr)
    dots = [
        Dot(name, f"{drift.fps} fps", drift.lateral_speed, drift.warned_at)
        for name, score in scores.items()
        for drift in score.drifts
    ]
    return (
        footage.figures_of(scores),
        dots,
        [{"clip": name, **asdict(score)} for name, score in scores.items()],
    )
