"""How the vehicle moves across its lane, by where the lines have been.

A vehicle that moves, moves against both of its lines. What only one of them does is that line's own doing:
it has jumped, or it leads to an exit.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from lane_perception.record import TrackedLine

DRIFT_SECONDS = 0.6
"""The drift is measured over this long, and is unknown until half of it has passed."""
TRAVEL_SECONDS = 3.0
_TRAVEL_PLACES = 15
_MOST_PLACES = 1024


def course(line: TrackedLine) -> tuple[float, float, float] | None:
    """A line's place left of the axle's middle, its angle and its curvature; None without ground."""
    if len(line.ground) < 2:
        return None
    (x0, y0), (x1, y1), *rest = line.ground[:3].tolist()
    if not 0 < x1 - x0 < math.inf or not math.isfinite(y1 - y0):
        return None
    angle, curvature = (y1 - y0) / (x1 - x0), 0.0
    if rest and rest[0][0] > x1:
        x2, y2 = rest[0]
        curvature = 2 * ((y2 - y1) / (x2 - x1) - angle) / (x2 - x0)
    return y0 - x0 * angle, angle, curvature


class _Trail:
    """One line's places."""

    def __init__(self) -> None:
        self.short: deque[tuple[float, float]] = deque(maxlen=_MOST_PLACES)
        self._long: deque[float] = deque(maxlen=_TRAVEL_PLACES)
        self._long_at = -math.inf

    def add(self, now: float, place: float) -> None:
        self.short.append((now, place))
        while len(self.short) > 2 and now - self.short[0][0] > DRIFT_SECONDS + 1e-3:
            self.short.popleft()
        if now - self._long_at >= TRAVEL_SECONDS / _TRAVEL_PLACES - 1e-3:
            self._long.append(place)
            self._long_at = now

    def drift(self) -> float | None:
        """The vehicle's, leftwards. A driver who is steering back is credited with it at once."""
        places = self.short
        (start, first), (middle, halfway), (end, last) = places[0], places[(len(places) - 1) // 2], places[-1]
        if end - start < DRIFT_SECONDS / 2 - 1e-3:
            return None
        return _agreed([(first - last) / (end - start), (halfway - last) / (end - middle)])

    def travel(self, side: int) -> float:
        return max(self._long) - self.short[-1][1] if side > 0 else self.short[-1][1] - min(self._long)


class Approach:
    def __init__(self) -> None:
        self._trails: dict[int, _Trail] = {}
        self.drift = 0.0
        """Metres a second to the left."""
        self._witnesses: list[_Trail] = []

    def update(self, now: float, places: dict[int, float]) -> None:
        """Take the places of the own lane's lines, by their ids."""
        self._trails = {
            number: trail
            for number, trail in self._trails.items()
            if now - trail.short[-1][0] <= DRIFT_SECONDS
        }
        drifts, self._witnesses = [], []
        for number, place in places.items():
            trail = self._trails.get(number) or self._trails.setdefault(number, _Trail())
            trail.add(now, place)
            if (drift := trail.drift()) is not None:
                drifts.append(drift)
                self._witnesses.append(trail)
        self.drift = _agreed(drifts)

    def travel(self, side: int) -> float:
        """Metres to the left (1) or the right (-1), from the furthest place of the last TRAVEL_SECONDS."""
        return min((trail.travel(side) for trail in self._witnesses), default=0.0)


def _agreed(values: Sequence[float]) -> float:
    """The least of them, if all point the same way."""
    return max(min(values), 0.0) + min(max(values), 0.0) if values else 0.0
