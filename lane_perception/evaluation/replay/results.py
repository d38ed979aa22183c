"""What a replay hands to its pages."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Outcome:
    bag: Path
    folder: Path
    summary: dict[str, Any] | None = None
    error: str | None = None
    """Why there is no summary."""
    reused: bool = False
    """The results of an earlier run still hold."""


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
