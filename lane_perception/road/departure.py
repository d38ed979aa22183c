"""The warning: it comes when a tyre is nearer to its marking than a margin plus a moment's drift."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from lane_perception.clock import Clock
from lane_perception.frame import VehicleState
from lane_perception.record import Departure, TrackedLine
from lane_perception.settings import Settings

MARGIN_AND_LOOKAHEAD = {"low": (0.0, 0.15), "normal": (0.1, 0.3), "high": (0.25, 0.45)}
"""Metres and seconds, for each sensitivity."""
HYSTERESIS = 0.2
"""Metres that the tyre must be back inside the warning line before its side can warn again."""
FULL_ROOM = 0.8
"""Metres beside each tyre of a centred vehicle. With less, the three figures above shrink in proportion."""
FASTEST_DRIFT = 1.0
"""Metres a second; a faster drift brings the warning no further forward."""
SLOWEST_DRIFT = 0.08
"""Metres a second; anything slower is lost in the noise."""
DRIFT_SECONDS = 0.6
"""The drift is measured over this long, and is unknown until half of it has passed."""
WILDEST_DRIFT = 3.0
USUAL_SPEED = 20.0
"""Metres a second. A line whose angle implies a wilder drift, at the known speed or else the usual one,
belongs to a junction or a hairpin. Its place beside the tyre is a guess, so it counts as not seen."""
CONFIRM_SECONDS = 0.09
BLIND_SECONDS = 1.0
"""A warning outlasts the loss of its line by this long."""


def _angle(line: TrackedLine) -> float:
    """Sideways metres for each metre ahead, at the near end; NaN if the line has no place on the ground."""
    if len(line.ground) < 2:
        return math.nan
    (x0, y0), (x1, y1) = line.ground[:2].tolist()
    return (y1 - y0) / (x1 - x0) if 0 < x1 - x0 < math.inf else math.nan


@dataclass
class _Side:
    """One tyre and its marking."""

    name: str
    position: int
    line_id: int | None = None
    history: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=256))
    """Times, and distances from the vehicle's middle to the line's."""
    was_clear: bool = False
    """The tyre has been seen well inside this line."""
    spent: bool = False
    """This crossing has had its warning, or was meant."""
    warning: bool = False
    near_for: float = 0.0
    seen_at: float = -math.inf
    indicated_at: float = -math.inf

    def follow(self, line: TrackedLine, now: float) -> None:
        if line.id != self.line_id:
            self.line_id, self.was_clear, self.near_for = line.id, False, 0.0
            self.history.clear()
        x, y = line.ground[0].tolist()
        self.history.append((now, self.position * (y - x * _angle(line))))
        self.seen_at = now
        while len(self.history) > 2 and now - self.history[0][0] > DRIFT_SECONDS + 1e-3:
            self.history.popleft()

    def drift(self) -> float:
        """Metres a second towards the line, by least squares."""
        if self.history[-1][0] - self.history[0][0] < DRIFT_SECONDS / 2 - 1e-3:
            return 0.0
        middle = sum(time for time, _ in self.history) / len(self.history)
        spread = sum((time - middle) ** 2 for time, _ in self.history)
        return sum((middle - time) * distance for time, distance in self.history) / spread


class DepartureWarning:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        """May be replaced between frames."""
        self._clock = Clock()
        self.reset()

    def reset(self) -> None:
        self._now = 0.0
        self._left, self._right = _Side("left", 1), _Side("right", -1)

    def update(
        self, stamp: float, lines: Sequence[TrackedLine], vehicle: VehicleState, calibrating: bool
    ) -> Departure:
        if not self._clock.advance(stamp):
            self.reset()
        self._now += self._clock.step
        sides = (self._left, self._right)
        speed = abs(vehicle.speed) if vehicle.speed is not None and math.isfinite(vehicle.speed) else None
        gaps = self._measure([] if calibrating else lines, USUAL_SPEED if speed is None else speed)
        slow = speed is not None and speed * 3.6 < self.settings.min_speed_kmh
        scale = min(max(sum(gaps.values()) / 2 / FULL_ROOM, 0.1), 1.0) if len(gaps) == 2 else 1.0
        reason = "slow" if slow else None
        times = []
        for side, indicator in zip(sides, (vehicle.turn_left, vehicle.turn_right), strict=True):
            if indicator:
                side.indicated_at = self._now
            meant = self._now - side.indicated_at <= self.settings.indicator_hold
            reason = reason or ("indicator" if meant else None)
            if side.name in gaps:
                drift = side.drift()
                self._judge(side, gaps[side.name], drift, scale)
                if drift > SLOWEST_DRIFT:
                    times.append(max(gaps[side.name], 0.0) / drift)
            if slow or meant or self._now - side.seen_at > BLIND_SECONDS:
                side.warning = False

        state = next((side.name for side in sides if side.warning), "none")
        if state != "none":
            reason = None
        elif len(gaps) < 2:
            state, reason = "unavailable", "calibrating" if calibrating else "no_lane"
        return Departure(state, reason, gaps.get("left"), gaps.get("right"), min(times, default=None))

    def _measure(self, lines: Sequence[TrackedLine], speed: float) -> dict[str, float]:
        """The distance from tyre to marking on each side that has a line."""
        own = {
            line.position: line
            for line in lines
            if abs(line.position) == 1 and abs(_angle(line)) * speed < WILDEST_DRIFT
        }
        for side, other in ((self._left, self._right), (self._right, self._left)):
            if side.position in own and own[side.position].id == other.line_id:
                # The line has passed under the vehicle: its warning is over, and it starts none here.
                other.warning, side.spent = False, True
        reach = (self.settings.vehicle_width + self.settings.marking_width) / 2
        gaps = {}
        for side in (self._left, self._right):
            if side.position in own:
                side.follow(own[side.position], self._now)
                gaps[side.name] = side.history[-1][1] - reach
        return gaps

    def _judge(self, side: _Side, gap: float, drift: float, scale: float) -> None:
        margin, lookahead = MARGIN_AND_LOOKAHEAD[self.settings.sensitivity]
        warning_line = scale * (margin + lookahead * min(max(drift, 0.0), FASTEST_DRIFT))
        if gap > warning_line + scale * HYSTERESIS:
            side.was_clear, side.spent, side.warning = True, False, False
        # A line that is first seen under the tyre may be one that the vehicle is leaving behind.
        near = gap <= warning_line and (side.was_clear or drift > SLOWEST_DRIFT)
        side.near_for = side.near_for + self._clock.step if near else 0.0
        if side.near_for >= CONFIRM_SECONDS and not side.spent:
            side.warning = side.spent = True
