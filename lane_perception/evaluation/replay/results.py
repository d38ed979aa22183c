"""What a replay hands to its pages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lane_perception.evaluation.drives.score import totals


@dataclass(frozen=True)
class Outcome:
    bag: Path
    folder: Path
    summary: dict[str, Any] | None = None
    error: str | None = None
    """Why there is no summary."""
    reused: bool = False
    """The results of an earlier run still hold."""


def event_totals(outcomes: Iterable[Outcome]) -> dict[str, Any] | None:
    """Over the bags that were scored by their events, if any were."""
    scores = [score for outcome in outcomes if (score := (outcome.summary or {}).get("events"))]
    return totals(scores) if scores else None


@dataclass(frozen=True)
class WorstFrame:
    frame: int
    stamp: float
    missed: bool
    """It is not a hit by the own-lane score."""
    wrong_lines: int
    """False lines and misses by CULane's rule."""
    picture: bytes = b""

    @property
    def badness(self) -> tuple[bool, int]:
        return self.missed, self.wrong_lines
