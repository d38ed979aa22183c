"""`summary.json`, whose presence also marks a bag as done."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.evaluation.drives.score import totals
from lane_perception.files.text import read_text

SUMMARY = "summary.json"
VERSION = 1
_KINDS: dict[str, Any] = {
    **dict.fromkeys(("bag", "fingerprint"), str),
    **dict.fromkeys(("frames", "skipped", "duration", "lane_share", "availability"), (int, float)),
    **dict.fromkeys(("warnings", "lane_losses", "problems"), list),
    "unavailable": dict,
    "labels": (dict, type(None)),
}


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps({"version": VERSION, **summary}, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary that an earlier run left; None if there is none that this version can use."""
    try:
        summary = json.loads(read_text(folder / SUMMARY))
    except (InputError, ValueError, RecursionError):
        return None
    if not isinstance(summary, dict) or summary.get("version") != VERSION:
        return None
    try:
        totals([summary["events"]] if summary.get("events") else [])  # 0.1.0 wrote none
    except (KeyError, TypeError):
        return None
    return summary if all(isinstance(summary.get(key, ...), kind) for key, kind in _KINDS.items()) else None
