"""Which rows of an events file belong to which bag, and to the part of it that is replayed."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.evaluation.drives.events import Span, read_events
from lane_perception.sources.bags.layout import bag_name


def events_of_bags(path: Path, bags: Sequence[Path]) -> dict[Path, tuple[Span, ...]]:
    """Each bag's events. Rows of other drives, which must then lie beside the file, are passed over."""

    def is_drive(name: str) -> bool:
        return bool(_meant(name, path.parent, bags)) or _exists(path.parent / name)

    events: dict[Path, tuple[Span, ...]] = dict.fromkeys(bags, ())
    for name, spans in read_events(path, is_drive).items():
        for bag in _meant(name, path.parent, bags):
            events[bag] += tuple(spans)
    return events


def until(spans: Sequence[Span], end: float) -> list[Span]:
    """A crossing that is not over by the `end` of a replay allows a warning, but needs none."""
    return [
        replace(span, event="near") if span.event == "crossing" and span.end > end else span for span in spans
    ]


def _meant(name: str, folder: Path, bags: Sequence[Path]) -> list[Path]:
    """The bag at that path from `folder`; else the one whose path ends so, with or without its suffix."""
    beside, parts = Path(os.path.realpath(folder / name)), Path(name).parts
    if beside in bags:
        return [beside]
    meant = [
        bag
        for bag in bags
        if parts in (bag.parts[-len(parts) :], (*bag.parts[:-1], bag_name(bag))[-len(parts) :])
    ]
    if len(meant) > 1:
        raise InputError(f"{name!r:.80} may be {meant[0]} or {meant[1]}; give more of its path")
    return meant


def _exists(path: Path) -> bool:
    return os.access(path, os.F_OK)  # Path.exists raises on a name that is too long
