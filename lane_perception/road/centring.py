"""Where the camera sits across the vehicle, by its usual place in the lane.

No picture tells a camera on the left from a driver who keeps left. So the usual place is at first only a
doubt, which makes the warning slow on that side. Over minutes it is put down to the camera.
"""

from __future__ import annotations

import itertools
from collections import deque
from statistics import median

LIMIT = 0.14
"""The furthest that a camera is taken to sit from the centre line: half a metre of a 3.6 m lane."""
BELIEF_SPELLS = (60, 300)
"""The usual place is put down to the driver before the first, and to the camera from the second."""
_KEPT_SPELLS = 1200
_FIRST_SPELLS, _RECENT_SPELLS, _DOUBT_SPELLS = 3, 16, 120
"""The doubt goes by the last minute, less its last 8 s: a slow drift must not pass for a habit."""


class Centring:
    """Places are to the left of the lane's centre, as shares of its width; one comes each half second."""

    def __init__(self, place: float = 0.0, spells: int = 0) -> None:
        """Start from an earlier drive's usual place, and the number of spells behind it."""
        self._places = deque([place] * min(spells, BELIEF_SPELLS[1]), _KEPT_SPELLS)
        self._this_drive: deque[float] = deque(maxlen=_DOUBT_SPELLS)
        self._estimate()

    def add(self, place: float) -> None:
        self._places.append(place)
        self._this_drive.append(place)
        self._estimate()

    @property
    def spells(self) -> int:
        return len(self._places)

    def doubt(self, side: int) -> float:
        """How much further to the left (1) or the right (-1) than `offset` the camera may be."""
        if self.spells < _FIRST_SPELLS:  # too few to show a usual place, so it may be on either side
            return LIMIT
        return max(side * self._leaning, 0.0)

    def _estimate(self) -> None:
        first, full = BELIEF_SPELLS
        self.usual = median(self._places) if self._places else 0.0
        self.offset = _limited(self.usual * min(max((self.spells - first) / (full - first), 0.0), 1.0))
        """What is put down to the camera."""
        count = max(len(self._this_drive) - _RECENT_SPELLS, _FIRST_SPELLS)
        lately = median(itertools.islice(self._this_drive, count)) if self._this_drive else self.usual
        self._leaning = _limited(lately) - self.offset


def _limited(place: float) -> float:
    return min(max(place, -LIMIT), LIMIT)
