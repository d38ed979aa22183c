"""The options of the commands that learn from drives."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from lane_perception.console.sources import add_source_options, source_from
from lane_perception.frame import Frame
from lane_perception.labelling.job import USUAL_FPS
from lane_perception.settings import Settings
from lane_perception.sources.bags.layout import is_bag
from lane_perception.sources.card_layout import is_card
from lane_perception.sources.opening import open_source
from lane_perception.sources.source import Source


def add_drive_options(parser: argparse.ArgumentParser) -> None:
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
        help=f"label at most N frames a second (default: {USUAL_FPS:g}); "
        "it also makes a folder's pictures a drive, taken at that rate",
    )
    add("--also", action="append", default=[], metavar="MODEL", help="a further model to vote; repeatable")
    add_source_options(parser, without=("fps", "speed_topic"))


def open_drives(args: argparse.Namespace, settings: Settings, stack: ExitStack) -> list[Source]:
    """All of them, so that a bad one is refused before any work."""
    sources = []
    for path in args.drives:
        if args.fps is not None and _holds_pictures(path):
            source = open_source(
                path, args.fps, args.topic, start=args.start, end=args.end, stream=args.stream
            )
        else:
            source = source_from(args, path, settings)
        sources.append(stack.enter_context(closing(source)))
    return sources


def _holds_pictures(path: Path) -> bool:
    return path.is_dir() and not is_bag(path) and not is_card(path)


def with_progress(source: Source) -> Iterable[Frame]:
    if not sys.stderr.isatty():
        return source
    from tqdm import tqdm

    return tqdm(source, desc=source.path.name, total=source.count, unit=" frames", leave=False)
