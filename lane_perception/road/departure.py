"""The warning. It comes when the vehicle drifts up to a trusted line, or stays over one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lane_perception.clock import Clock
from lane_perception.frame import VehicleState
from lane_perception.record import BROKEN_KINDS, Departure, TrackedLine
from lane_perception.road.approach import DRIFT_SECONDS as DRIFT_SECONDS
from lane_perception.road.approach import Approach, course
from lane_perception.road.wavering import Wavering
from lane_perception.settings import Settings

MARGIN_AND_LOOKAHEAD = {"low": (0.0, 0.15), "normal": (0.1, 0.3), "high": (0.25, 0.45)}
"""Metres and seconds, for each sensitivity."""
HYSTERESIS = 0.2
"""Metres that the tyre must be back inside the warning line before its side can warn again."""
CLEAR_SECONDS = 0.15
"""And for so long."""
FULL_ROOM = 0.8
"""Metres beside each tyre of a centred vehicle. With less, the distances here shrink in proportion."""
TRUSTED = 0.5
"""The confidence that a line needs before it can warn."""
FASTEST_DRIFT = 1.0
"""Metres a second; a faster drift brings the warning no further forward."""
SLOWEST_DRIFT = 0.08
"""Metres a second; anything slower is lost in the noise."""
LEAST_TRAVEL = 0.15
"""Metres that the vehicle must have moved towards a line, or away from one that it is over."""
STAY_SECONDS = 2.0
"""A vehicle that is over a line for this long, and is not leaving it, is warned."""
ALLOWANCE = (0.25, 0.1)
QUICK_DRIFT = 0.5
"""The most metres by which an unknown camera offset puts a warning off: with no drift, and from this one."""
STAY_ALLOWANCE = 0.3
"""The most that a tyre may seem to stay over a line, while that can be the camera's offset."""
TIGHT_BEND, BEND_ALLOWANCE = 1 / 200, (20.0, 0.3)
"""Beyond this curvature a line's place is less sure: by so many metres for each 1/m, up to so many."""
WILD_DRIFT, WILDEST_DRIFT = 3.0, 5.0
USUAL_SPEED = 20.0
"""Metres a second. A line's angle implies a drift, at the known speed or else the usual one. A wild one is a
swerve or a bend, and gets the bend's whole allowance. Beyond the wildest, the line belongs to a junction or a
hairpin, and counts as not seen."""
CONFIRM_SECONDS = 0.09
BLIND_SECONDS = 1.0
"""A warning outlasts the loss of its line by this long."""


@dataclass
class _Side:
    """One tyre and its marking."""

    name: str
    position: int
    line: TrackedLine | None = None
    """The last that was seen."""
    gap: float | None = None
    """In this frame."""
    bend_allowance: float = 0.0
    wavering: Wavering | None = None
    spent: bool = False
    """This crossing has had its warning, or was meant."""
    warning: bool = False
    over: bool = False
    """The tyre has touched the marking, and is not yet well clear of it."""
    in_doubt: bool = False
    """It is as near as a warning needs, unless the camera is off centre."""
    near_for: float = 0.0
    clear_for: float = 0.0
    seen_at: float = -math.inf
    indicated_at: float = -math.inf


class DepartureWarning:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        """May be replaced between frames."""
        self._clock = Clock()
        self.reset()

    def reset(self) -> None:
        self._now = 0.0
        self._sides = (_Side("left", 1), _Side("right", -1))
        self._approach = Approach()
        self._stay_gap, self._stay_since = math.inf, 0.0

    def update(
        self, stamp: float, lines: Sequence[TrackedLine], vehicle: VehicleState, calibrating: bool
    ) -> Departure:
        if not self._clock.advance(stamp):
            self.reset()
        self._now += self._clock.step
        speed = abs(vehicle.speed) if vehicle.speed is not None and math.isfinite(vehicle.speed) else None
        self._measure([] if calibrating else lines, USUAL_SPEED if speed is None else speed)
        gaps = [side.gap for side in self._sides if side.gap is not None]
        scale = min(max(sum(gaps) / 2 / FULL_ROOM, 0.1), 1.0) if len(gaps) == 2 else 1.0
        staying = self._is_staying(min(gaps), scale) if gaps else False
        slow = speed is not None and speed * 3.6 < self.settings.min_speed_kmh
        held, times = "slow" if slow else None, []
        for side, indicator in zip(self._sides, (vehicle.turn_left, vehicle.turn_right), strict=True):
            if indicator:
                side.indicated_at = self._now
            meant = self._now - side.indicated_at <= self.settings.indicator_hold
            held = held or ("indicator" if meant else None)
            if side.line and side.gap is not None:
                self._judge(side, side.line, side.gap, scale, staying)
                if (drift := side.position * self._approach.drift) > SLOWEST_DRIFT:
                    times.append(max(side.gap, 0.0) / drift)
            if slow or meant or self._now - side.seen_at > BLIND_SECONDS:
                side.warning = False
        left, right = self._sides
        return Departure(*self._state(held, calibrating), left.gap, right.gap, min(times, default=None))

    def _measure(self, lines: Sequence[TrackedLine], speed: float) -> None:
        """The distance from tyre to marking, on each side that has a line."""
        own = {
            line.position: (line, found)
            for line in lines
            if abs(line.position) == 1 and (found := course(line)) and abs(found[1]) * speed < WILDEST_DRIFT
        }
        self._approach.update(self._now, {line.id: found[0] for line, found in own.values()})
        apart = own[1][1][0] - own[-1][1][0] if len(own) == 2 else None
        for side, other in (self._sides, self._sides[::-1]):
            side.gap = None
            if side.position not in own:
                continue
            line, (place, angle, curvature) = own[side.position]
            if side.line is None or side.wavering is None or line.id != side.line.id:
                side.wavering = Wavering(line.score, side.position * angle)
                side.near_for, side.over, side.in_doubt = 0.0, False, True
                # A line that has passed under the vehicle starts no warning on this side.
                side.spent = side.spent or (other.line is not None and line.id == other.line.id)
            width = self.settings.marking_width if line.width is None else line.width
            side.gap = side.position * place - (self.settings.vehicle_width + width) / 2
            bend = BEND_ALLOWANCE[0] * (abs(curvature) - TIGHT_BEND)
            bend = math.inf if abs(angle) * speed > WILD_DRIFT else bend
            side.bend_allowance = min(max(bend, 0.0), BEND_ALLOWANCE[1])
            side.wavering.update(self._clock.step, line.score, side.position * angle, apart)
        for side in self._sides:
            if side.gap is not None:
                side.line, side.seen_at = own[side.position][0], self._now

    def _is_staying(self, gap: float, scale: float) -> bool:
        """Whether the nearer tyre has been over its marking for a while, and has made no headway out."""
        over = any(side.over and side.line and side.line.confidence >= TRUSTED for side in self._sides)
        if not over or gap > self._stay_gap + scale * LEAST_TRAVEL:
            self._stay_gap, self._stay_since = gap, self._now
        self._stay_gap = min(self._stay_gap, gap)
        return self._now - self._stay_since >= STAY_SECONDS

    def _judge(self, side: _Side, line: TrackedLine, gap: float, scale: float, staying: bool) -> None:
        margin, lookahead = MARGIN_AND_LOOKAHEAD[self.settings.sensitivity]
        drift = min(max(side.position * self._approach.drift, 0.0), FASTEST_DRIFT)
        warning_line = scale * (margin + lookahead * drift)
        most = ALLOWANCE[0] + (ALLOWANCE[1] - ALLOWANCE[0]) * min(drift / QUICK_DRIFT, 1.0)
        if drift < SLOWEST_DRIFT:  # that is a steady nearness
            most = STAY_ALLOWANCE + warning_line
        unsure = max(side.bend_allowance, side.wavering.metres if side.wavering else 0.0)
        allowance = min(line.doubt, most) + unsure
        other = self._sides[side is self._sides[0]]
        # Astride a line, the warning holds until the line is well past the vehicle's middle.
        astride = other.gap is not None and other.gap < scale * HYSTERESIS - self.settings.vehicle_width / 2
        clear = gap > warning_line + scale * HYSTERESIS - min(line.doubt, scale * HYSTERESIS / 2)
        side.clear_for = side.clear_for + self._clock.step if clear and not astride else 0.0
        if side.clear_for >= CLEAR_SECONDS:
            side.spent = side.warning = False
        side.over = gap < (scale * HYSTERESIS / 2 if side.over else 0.0)
        side.in_doubt = gap <= scale * (margin + side.in_doubt * LEAST_TRAVEL)

        can_warn = line.confidence >= TRUSTED and not other.warning
        wanted = self.settings.warn_on == "all" or line.kind not in BROKEN_KINDS
        near = drift > 0 and gap <= warning_line - allowance
        least_travel = max(scale * LEAST_TRAVEL, min(line.doubt, STAY_ALLOWANCE))
        near = near and self._approach.travel(side.position) >= least_travel
        near = near and not all(each.wavering and each.wavering.unsure for each in self._sides)
        side.near_for = side.near_for + self._clock.step if near else 0.0
        drifted = side.near_for >= CONFIRM_SECONDS and not side.spent
        # No offset of the camera explains a crossing that was never finished.
        stayed = staying and gap < (0.0 if side.spent else -min(line.doubt, STAY_ALLOWANCE) - unsure)
        if can_warn and wanted and (drifted or stayed):
            side.warning = side.spent = True

    def _state(self, held: str | None, calibrating: bool) -> tuple[str, str | None]:
        left, right = sides = self._sides
        for side in sides:
            if side.warning:
                return side.name, None
        # A lane narrower than the vehicle is no lane, and an untrusted line under a tyre is no all clear.
        if (
            left.gap is None
            or right.gap is None
            or left.gap + right.gap < 0
            or all(side.line and side.line.confidence < TRUSTED for side in sides)
            or any(side.over and side.line and side.line.confidence < TRUSTED for side in sides)
        ):
            return "unavailable", "calibrating" if calibrating else "no_lane"
        if held is None and any(
            side.in_doubt and not side.spent and side.line and side.line.doubt for side in sides
        ):
            return "none", "calibrating"
        crossing = any(side.over or (side.spent and side.in_doubt) for side in sides)
        return "none", held or ("crossing" if crossing else None)
