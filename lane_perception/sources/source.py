"""What every source of frames offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.sources.span import WHOLE, Span

MAX_PROBLEMS = 20


class Source(ABC):
    """Frames in order, from the first each time that it is iterated.

    A frame that cannot be decoded is left out, counted and described. Only a source that gives no frame
    at all is an error.
    """

    def __init__(self, path: Path, span: Span = WHOLE) -> None:
        self.path = path
        self.span = span
        self.files = [path]
        """Every file that is read."""
        self.count: int | None = None
        """How many frames to expect, where the source says."""
        self.skipped = 0
        """How many frames could not be decoded."""
        self.problems: list[str] = []
        """One line for each fault met, with no more than MAX_PROBLEMS for skipped frames."""

    def __iter__(self) -> Generator[Frame, None, None]:
        self.skipped = 0
        empty = True
        for frame in self._frames():
            empty = False
            yield frame
        if empty and self.span != WHOLE and not self.skipped:
            until = f"to --end {self.span.end:g} s" if self.span.end < math.inf else "on"
            raise InputError(f"{self.path}: has no frame from --start {self.span.start:g} s {until}")
        if empty:
            cause = self.problems[0].removeprefix(f"{self.path}: ") if self.problems else "there are none"
            raise InputError(f"{self.path}: no frame can be read: {cause}")

    def close(self) -> None:  # noqa: B027 (most sources hold nothing between iterations)
        """Release what the source holds."""

    @abstractmethod
    def _frames(self) -> Generator[Frame, None, None]: ...

    def _report(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def _skip(self, problem: str) -> None:
        self.skipped += 1
        if self.skipped <= MAX_PROBLEMS:
            self._report(problem)
