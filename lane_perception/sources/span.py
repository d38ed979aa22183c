"""The part of a source that is wanted."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lane_perception.errors import InputError

_ROUNDING = 1e-5
"""Seconds; stamps that count from 1970 are no finer."""


@dataclass(frozen=True)
class Span:
    """Seconds from a source's first frame: from `start`, up to but not including `end`."""

    start: float = 0.0
    end: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.start < math.inf:
            raise InputError(f"--start must be a number of seconds from 0 on, not {self.start:g}")
        if not self.end > self.start:
            raise InputError(f"--end must be later than {self.start:g} s, not {self.end:g}")

    def is_ahead(self, elapsed: float) -> bool:
        """Whether a frame at that time comes before the span."""
        return elapsed < self.start - _ROUNDING

    def is_over(self, elapsed: float) -> bool:
        return elapsed >= self.end - _ROUNDING


WHOLE = Span()
