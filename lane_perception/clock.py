"""Time steps from stamps that cannot be trusted."""

from __future__ import annotations

import math

LONGEST_STEP = 1.5
"""Seconds; after a longer gap the road is another one."""
_USUAL_STEP = 1 / 30
_SHORTEST_STEP = 1e-3


class Clock:
    def __init__(self) -> None:
        self._stamp: float | None = None
        self.step = _USUAL_STEP
        """Seconds since the frame before. Where the stamps don't tell, the last step that they did."""

    def advance(self, stamp: float) -> bool:
        """Take the next stamp. False if it breaks with the past: the first one, a gap or a jump back."""
        stamp = stamp if math.isfinite(stamp) else 0.0
        before, self._stamp = self._stamp, stamp
        if before is None or not 0 <= stamp - before <= LONGEST_STEP:
            return False
        if stamp - before >= _SHORTEST_STEP:
            self.step = stamp - before
        return True


def blend(step: float, seconds: float) -> float:
    """The weight of a new value in an average that forgets over `seconds`, at any frame rate."""
    return -math.expm1(-step / seconds)
