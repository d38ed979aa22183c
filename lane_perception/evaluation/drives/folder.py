"""The drives in a folder, each with its events."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.evaluation.drives.events import EVENTS_FILE, Span, read_events
from lane_perception.sources.bags.layout import is_bag
from lane_perception.sources.card_layout import VIDEO_SUFFIXES, is_card


@dataclass(frozen=True)
class MarkedDrive:
    name: str
    path: Path
    spans: tuple[Span, ...]


def is_marked(path: Path) -> bool:
    return (path / EVENTS_FILE).exists()


def read_folder(folder: Path) -> list[MarkedDrive]:
    """Whatever the events name, and every other video, card and bag: those keep their lane throughout."""

    def is_drive(name: str) -> bool:
        try:
            return (folder / name).exists()
        except OSError:  # a name that is too long
            return False

    spans: dict[Path, list[Span]] = {}
    for name, rows in read_events(folder / EVENTS_FILE, is_drive).items():
        spans.setdefault(folder / name, []).extend(rows)
    named = {each for path in spans for each in (path, *path.parents)}
    for path in folder.iterdir():
        if path not in named and not path.name.startswith(".") and _holds_a_drive(path):
            spans[path] = []
    if not spans:
        raise InputError(f"{folder}: holds no video, no folder of clips and no bag")
    return [
        MarkedDrive(str(path).removeprefix(f"{folder}/"), path, tuple(spans[path])) for path in sorted(spans)
    ]


def _holds_a_drive(path: Path) -> bool:
    return (path.is_file() and path.suffix.lower() in VIDEO_SUFFIXES) or is_bag(path) or is_card(path)
