"""The options of every command that reads drives."""

from __future__ import annotations

import argparse
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from lane_perception.settings import Settings
from lane_perception.sources.opening import open_source
from lane_perception.sources.source import Source


def seconds(text: str) -> float:
    """90, 1:30 and 0:01:30 are the same."""
    if not re.fullmatch(r"(\d+:){1,2}\d+(\.\d*)?", text):
        return float(text)
    return sum(float(part) * 60**power for power, part in enumerate(reversed(text.split(":"))))


_OPTIONS: dict[str, dict[str, Any]] = {
    "fps": {"type": float, "metavar": "N", "help": "make a folder's pictures a drive, or restamp a video"},
    "start": {"type": seconds, "metavar": "TIME", "help": "begin so long after the first frame: 90, or 1:30"},
    "end": {"type": seconds, "metavar": "TIME", "help": "stop so long after the first frame"},
    "stream": {"type": int, "metavar": "N", "help": "the camera of a video or card that has several, from 0"},
    "topic": {"help": "the image topic of a bag that has several"},
    "speed_topic": {"metavar": "TOPIC|none", "help": "a bag's speed (default: the likeliest topic)"},
}


def add_source_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """`without` names those, such as `fps`, that mean something else to the command, or nothing."""
    group = parser.add_argument_group("source")
    for name, details in _OPTIONS.items():
        if name not in without:
            group.add_argument("--" + name.replace("_", "-"), **details)
    parser.set_defaults(other_than_source=tuple(without))


def source_from(args: argparse.Namespace, path: Path, settings: Settings | None = None) -> Source:
    without = getattr(args, "other_than_source", ())
    options = {name: getattr(args, name, None) for name in _OPTIONS if name not in without}
    return open_source(path, settings=settings, **options)
