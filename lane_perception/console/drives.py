"""The options of the commands that learn from drives."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from lane_perception.console.sources import add_source_options
from lane_perception.frame import Frame
from lane_perception.settings import Settings
from lane_perception.sources.bags.layout import is_bag
from lane_perception.sources.card_layout import is_card
from lane_perception.sources.opening import open_source
from lane_perception.sources.source import Source
from lane_perception.sources.span import Span


def add_drive_options(parser: argparse.ArgumentParser, usual_fps: float) -> None:
    add = parser.add_argument
    add(
        "drives",
        type=Path,
        nargs="+",
        metavar="DRIVE",
        help="a video, a bag, or a folder of clips or pictures",
    )
    add(
        "--fps",
        type=float,
        metavar="N",
        help=f"label at most N frames a second (default: {usual_fps:g}); "
        "it also makes a folder's pictures a drive, taken at that rate",
    )
    add("--also", action="append", default=[], metavar="MODEL", help="a further model to vote; repeatable")
    add_source_options(parser, without=("fps", "speed_topic"))


def open_drive(args: argparse.Namespace, path: Path, settings: Settings, span: Span | None = None) -> Source:
    """`span` takes the place of `--start` and `--end`."""
    start, end = (span.start, span.end) if span else (args.start, args.end)
    fps = args.fps if _holds_pictures(path) else None
    return open_source(path, fps, args.topic, start=start, end=end, stream=args.stream, settings=settings)


def _holds_pictures(path: Path) -> bool:
    return path.is_dir() and not is_bag(path) and not is_card(path)


def with_progress(source: Source) -> Iterable[Frame]:
    if not sys.stderr.isatty():
        return source
    from tqdm import tqdm

    return tqdm(source, desc=source.path.name, total=source.count, unit=" frames", leave=False)
