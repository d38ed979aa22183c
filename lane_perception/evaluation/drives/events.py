"""`events.jsonl`: what happens in each drive, one span of time a row."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.files.text import read_text
from lane_perception.record import COLOURS, KINDS

EVENTS_FILE = "events.jsonl"
VERSION = 1
"""Of a row with no `version`."""
EVENTS = ("crossing", "over", "near", "unmarked", "skip", "line")
SIDES = ("left", "right")
MAX_BYTES = 16 * 2**20
MAX_SECONDS = 1e6
"""A later time is a stamp, where seconds from the drive's first frame belong."""
_FIELDS = ("drive", "event", "start", "end", "side", "kind", "colour")


@dataclass(frozen=True)
class Span:
    event: str
    start: float
    end: float
    """Seconds from the drive's first frame."""
    side: str | None = None
    kind: str | None = None
    colour: str | None = None


def read_events(path: Path, is_drive: Callable[[str], bool] = lambda name: True) -> dict[str, list[Span]]:
    """The spans of each drive that the file names. A name that `is_drive` denies is an error."""
    drives: dict[str, list[Span]] = {}
    for number, row in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        if not row.strip():
            continue
        try:
            drive, span = _parse(json.loads(row))
            if drive not in drives and not is_drive(drive):
                raise InputError(f"there is no drive {drive!r:.80}")
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "too large")
            raise InputError(f"{path}: line {number}: not one JSON object ({cause})") from error
        except InputError as error:
            raise InputError(f"{path}: line {number}: {error}") from error
        drives.setdefault(drive, []).append(span)
    return drives


def _parse(row: Any) -> tuple[str, Span]:
    if not isinstance(row, dict):
        raise InputError(f"must be an object with {', '.join(_FIELDS[:4])}")
    if row.get("version", VERSION) != VERSION:
        raise InputError(f"is of version {row['version']!r:.20}, and this release reads {VERSION}")
    for key in row:  # other keys are the user's own notes
        meant = key.strip().lower().replace("color", "colour")
        if meant in _FIELDS and key != meant:
            raise InputError(f"{key!r} must be spelt {meant}")
    drive = row.get("drive")
    if not isinstance(drive, str) or not drive.strip() or "\0" in drive:
        raise InputError(f"drive must name a video, a bag or a folder, not {drive!r:.40}")
    event = _choice(row, "event", EVENTS, needed=True)
    start, end = _seconds(row, "start"), _seconds(row, "end")
    if end < start:
        raise InputError(f"its end, {end:g} s, is before its start, {start:g} s")
    side = _choice(row, "side", SIDES, needed=event in ("crossing", "line"))
    kind = _choice(row, "kind", KINDS[1:], needed=event == "line")
    colour = _choice(row, "colour", COLOURS[1:], needed=False)
    return drive.rstrip("/"), Span(str(event), start, end, side, kind, colour)


def _choice(row: dict[str, Any], name: str, choices: Sequence[str], needed: bool) -> str | None:
    value = row.get(name)
    if value is None and not needed:
        return None
    if value not in choices:
        given = "but is missing" if value is None else f"not {value!r:.40}"
        raise InputError(f"{name} must be one of {', '.join(choices)}, {given}")
    return str(value)


def _seconds(row: dict[str, Any], name: str) -> float:
    value = row.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_SECONDS:
        raise InputError(f"{name} must be a number of seconds from the first frame, not {value!r:.40}")
    return float(value)
