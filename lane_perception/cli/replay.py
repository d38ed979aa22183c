"""Replay bags offline, every frame, and write a report for each.

DIR/NAME/ gets frames.jsonl, summary.json and report.html, and DIR/index.html lists the bags.
A second run skips the bags that are done.
"""

from __future__ import annotations

import argparse
import math
import os
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.sources import add_source_options
from lane_perception.errors import InputError
from lane_perception.evaluation.drive_summary import counted, describe
from lane_perception.evaluation.drives.score import describe_score
from lane_perception.evaluation.replay.bag_events import events_of_bags
from lane_perception.evaluation.replay.camera_warnings import camera_warnings
from lane_perception.evaluation.replay.fleet import assign_folders, outcomes_in, run_here, run_on_cluster
from lane_perception.evaluation.replay.job import Job, Outcome
from lane_perception.evaluation.replay.label_scores import read_stamped_labels
from lane_perception.evaluation.replay.pages import INDEX, REPORT, write_index
from lane_perception.evaluation.replay.results import event_totals
from lane_perception.inference.card import find_model, shipped_models
from lane_perception.overlap import MOST_WORKERS
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.sources.bags.layout import find_bags
from lane_perception.sources.span import Span


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bags", type=Path, nargs="+", metavar="BAG", help="a bag, or a folder to search for bags")
    add("--out", type=Path, required=True, metavar="DIR", help="where the reports go")
    add(
        "--labels",
        type=Path,
        metavar="FILE",
        help="labels in the lines format, with stamps, to score against",
    )
    add("--events", type=Path, metavar="FILE", help="marked events, to score the warning against")
    add_source_options(parser, without=("fps", "stream"))
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="bags side by side (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    out = args.out.resolve()
    jobs = _plan(args, out)
    outcomes = []
    with closing(
        run_on_cluster(jobs, args.scheduler) if args.scheduler else run_here(jobs, args.jobs)
    ) as coming:
        for outcome in coming:
            outcomes.append(outcome)
            if outcome.error and len(jobs) == 1:
                raise InputError(outcome.error)
            _tell(outcome, f"[{len(outcomes)}/{len(jobs)}]")
    out.mkdir(parents=True, exist_ok=True)
    write_index(out, outcomes_in(out, outcomes))
    _conclude(outcomes)
    page = args.out / jobs[0].folder.name / REPORT if len(jobs) == 1 else args.out / INDEX
    if failed := sum(outcome.error is not None for outcome in outcomes):
        raise InputError(f"{failed} of {counted(len(jobs), 'bag')} failed; see {page}")
    print(f"report: {page}", file=sys.stderr)
    return 0


def _plan(args: argparse.Namespace, out: Path) -> list[Job]:
    """What all bags share is checked once, before any work."""
    settings = settings_from(args)
    if args.jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {args.jobs}")
    if out.exists() and not out.is_dir():
        raise InputError(f"{args.out}: is a file, where a folder was to be written")
    bags = list(dict.fromkeys(bag.resolve() for path in args.bags for bag in _bags_at(path)))
    if out in bags:
        raise InputError(f"{args.out}: is an input, which --out would write into")
    span = Span(args.start or 0.0, math.inf if args.end is None else args.end)
    marked = events_of_bags(args.events, bags) if args.events else {}
    if args.labels:
        read_stamped_labels(args.labels)
    # A cluster's workers may have a GPU that this machine lacks. Each job tells its own warnings.
    with camera_warnings():
        Pipeline(replace(settings, backend="cpu") if args.scheduler else settings)
    if marked and not any(marked.values()):
        print(f"warning: {args.events}: names none of these bags, so each keeps its lane", file=sys.stderr)
    settings, labels = _with_absolute_paths(settings), args.labels and args.labels.resolve()
    if not (args.scheduler or args.threads) and settings.threads == Settings().threads:
        settings = replace(settings, threads=_share_of_cores(min(args.jobs, len(bags))))
    return [
        Job(bag, folder, settings, args.topic, labels, args.speed_topic, span, marked.get(bag))
        for bag, folder in assign_folders(bags, out).items()
    ]


def _share_of_cores(side_by_side: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores // side_by_side, MOST_WORKERS))


def _bags_at(path: Path) -> list[Path]:
    """A path that leads to no bag is kept, so that it is reported among the others."""
    return find_bags(path) or [path]


def _with_absolute_paths(settings: Settings) -> Settings:
    is_path = settings.model not in shipped_models()
    model = str(find_model(settings.model).resolve()) if is_path else settings.model
    return replace(settings, model=model, camera=settings.camera and str(Path(settings.camera).resolve()))


def _tell(outcome: Outcome, place: str) -> None:
    if outcome.summary is None:
        print(f"{place} failed: {outcome.error}", file=sys.stderr)
        return
    done = "skipped, done before: " if outcome.reused else ""
    summary, speed = outcome.summary, outcome.summary.get("topics", {}).get("speed")
    figures = (
        f"{describe(summary, summary['skipped'])}; {f'speed from {speed}' if speed else 'no speed topic'}"
    )
    print(f"{place} {outcome.folder.name}: {done}{figures}", file=sys.stderr)
    for problem in summary["problems"]:
        print(f"warning: {problem}", file=sys.stderr)


def _conclude(outcomes: list[Outcome]) -> None:
    """The scores by events, and why any bag had next to no lane."""
    summaries = {outcome.folder.name: outcome.summary for outcome in outcomes if outcome.summary}
    for name, summary in sorted(summaries.items()):
        if summary.get("events"):
            print(f"{name}: {describe_score(summary['events'])}")
    if len(summaries) > 1 and (total := event_totals(outcomes)):
        print(f"in all: {describe_score(total)}")
    for name, summary in sorted(summaries.items()):
        if summary.get("diagnosis"):
            print(f"warning: {name}: {summary['diagnosis']}", file=sys.stderr)
