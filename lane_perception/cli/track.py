"""Measure where the warning comes, pixels in, and hold that against its targets.

Without FOOTAGE, a simulated track: drifts to both sides at 0.1 to 1.0 m/s, on straights and in 250 m bends,
lane changes and ten minutes of lane keeping; through three cameras, with and without a camera file.

FOOTAGE is real driving that keeps its lane. It is scored as it is, and again sheared sideways into drifts.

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
from lane_perception.errors import InputError
from lane_perception.evaluation.track import footage, simulated
from lane_perception.evaluation.track.plan import plan
from lane_perception.evaluation.track.plot import Dot, plot_warnings
from lane_perception.evaluation.track.targets import Figure, as_table
from lane_perception.files.atomic import atomic_file
from lane_perception.pipeline import Pipeline
from lane_perception.sources.opening import open_source
from lane_perception.sources.source import Source

_Results = tuple[list[Figure], list[Dot], list[dict[str, object]]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("footage", nargs="*", type=Path, metavar="FOOTAGE", help="videos, bags or folders")
    parser.add_argument("--quick", action="store_true", help="four simulated drives; or footage, unsheared")
    parser.add_argument("--night", action="store_true", help="simulate night")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="other simulated roads and cameras")
    parser.add_argument("--fps", type=float, metavar="N", help="the frame rate of a folder of pictures")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw where each warning came")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with every drive")
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    _check(args, settings.camera)
    pipeline = Pipeline(settings)
    title = "Real footage" if args.footage else "Simulated night" if args.night else "Simulated day"
    with ExitStack() as stack:
        sources = [stack.enter_context(closing(open_source(path, args.fps))) for path in args.footage]
        check_outputs({"--plot": args.plot}, [file for source in sources for file in source.files])
        # A plot that cannot be written is refused before minutes of driving.
        partial = stack.enter_context(atomic_file(args.plot)) if args.plot else None
        figures, dots, drives = (
            _on_footage(sources, pipeline, args.quick) if sources else _on_track(args, pipeline)
        )
        if partial:
            with naming_outputs(args.plot):
                partial.write_bytes(cv2.imencode(".png", plot_warnings(dots, title))[1].tobytes())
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


def _check(args: argparse.Namespace, camera: str) -> None:
    if args.footage and (args.night or args.seed):
        raise InputError("--night and --seed are for the simulated track, not for footage")
    if not args.footage and (camera or args.fps):
        raise InputError("--camera and --fps are for footage; the simulated track has its own cameras")
    if args.seed < 0:
        raise InputError(f"--seed must not be negative, not {args.seed}")
    if args.plot and args.plot.suffix.lower() != ".png":
        raise InputError(f"{args.plot}: --plot writes a .png file")


def _on_track(args: argparse.Namespace, pipeline: Pipeline) -> _Results:
    outcomes = []
    for course in tqdm(
        plan(args.seed, quick=args.quick, night=args.night), unit="drive", disable=None, leave=False
    ):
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
