"""What happens on a simulated drive, and how the vehicle moves for it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from numpy.random import Generator

from lane_perception.errors import InputError
from lane_perception.simulation.layout import Pose
from lane_perception.simulation.pace import Pace, Stop
from lane_perception.simulation.sites import Site

MANOEUVRES = ("keep", "drift", "lane_change")
SIDES = ("left", "right")

_RAMP = 0.6
"""Seconds in which the sideways speed builds up or dies down."""
_RETURN_SPEED = 0.8
_SETTLING = 2.0
"""Seconds of lane keeping after a manoeuvre."""
_WINDING_LENGTH, _HILL_LENGTH = 900.0, 600.0
_HILL_CURVATURE = 1 / 4000
_DIVE = math.radians(0.2)
"""Pitch for each m/s² of braking."""
_LIMITS = {
    "lateral_speed": (0.01, 3.0, "m/s"),
    "speed": (3.0, 70.0, "m/s"),
    "lane_width": (2.5, 4.5, "m"),
    "start_offset": (-1.2, 1.2, "m"),
    "wander": (0.0, 1.0, "m"),
    "start": (0.0, 86400.0, "s"),
    "duration": (0.01, 86400.0, "s"),
}


@dataclass(frozen=True)
class Knock:
    """From `time` on, the camera points elsewhere by these angles, in radians."""

    time: float
    pitch: float = math.radians(3)
    yaw: float = math.radians(2)


@dataclass(frozen=True)
class Scenario:
    """Metres, seconds and radians; left is positive."""

    manoeuvre: str = "keep"
    """`keep`; `drift`, over the marking and back to the lane's centre; or `lane_change`."""
    side: str = "left"
    lateral_speed: float = 0.5
    start: float = 4.0
    """When the manoeuvre begins."""
    duration: float | None = None
    """None lasts until the manoeuvre is over, or 20 s without one."""
    indicator: bool = False
    """Signal the manoeuvre, from a second before it."""
    start_offset: float = 0.0
    """From the lane's centre. It is held until the manoeuvre."""
    wander: float = 0.0
    """The most that the driver strays from the intended path."""
    speed: float = 25.0
    lane_width: float = 3.6
    radius: float | None = None
    """Of the bend, positive to the left; None is straight."""
    winding: bool = False
    """Bend left and right in turn, down to `radius`."""
    hills: bool = False
    night: bool = False
    urban: bool = False
    traffic: bool = True
    knock: Knock | None = None
    unmarked: tuple[float, float] | None = None
    """From and to when the vehicle is on road without markings."""
    sites: tuple[Site, ...] = ()
    """Junctions, ramps, crossings and symbols."""
    stops: tuple[Stop, ...] = ()
    """Where the traffic queues. They put off the manoeuvre and `unmarked`, which keep their places."""
    outer_lane: bool = False
    """Start in the outermost lane on `side`, and not in one that the seed chooses."""
    wet: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("manoeuvre", MANOEUVRES), ("side", SIDES)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}; use {', '.join(choices)}")
        for name, (low, high, unit) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} is {value:g}, outside {low:g} to {high:g} {unit}")
        if self.radius is not None and not abs(self.radius) >= 40:
            raise InputError(f"radius is {self.radius:g}; bends are at least 40 m, negative to the right")

    @property
    def sign(self) -> int:
        return 1 if self.side == "left" else -1


@dataclass(frozen=True)
class _Shift:
    """A move sideways at a steady speed, eased in and out."""

    start: float
    distance: float
    speed: float

    @property
    def end(self) -> float:
        return self.start + abs(self.distance) / self.speed + _RAMP

    def at(self, time: float) -> float:
        done = _eased(time - self.start) - _eased(time - self.end + _RAMP)
        return math.copysign(self.speed, self.distance) * done


def _eased(time: float) -> float:
    """The distance covered by a speed that rises evenly from 0 to 1 within `_RAMP`."""
    return max(time, 0) ** 2 / (2 * _RAMP) if time < _RAMP else time - _RAMP / 2


class Motion:
    """The vehicle's pose and its body's pitching, at any time."""

    def __init__(self, scenario: Scenario, lane_centre: float, rng: Generator) -> None:
        self._scenario, self._lane_centre = scenario, lane_centre
        self._phases = rng.uniform(0, math.tau, 5).tolist()
        self._shifts = _shifts(scenario)
        self.pace = Pace(scenario.speed, scenario.stops)
        self._end = self._shifts[-1].end if self._shifts else None

    @property
    def duration(self) -> float:
        unhindered = 20.0 if self._end is None else self._end + _SETTLING
        return self._scenario.duration or unhindered + self.pace.delay

    def signalling(self, time: float) -> bool:
        return self._scenario.indicator and self._scenario.start - 1 <= self.pace.progress(time) <= (
            self._end or -1
        )

    def pose(self, time: float) -> Pose:
        scenario, time = self._scenario, self.pace.progress(time)
        s = scenario.speed * time
        curvature = 1 / scenario.radius if scenario.radius else 0.0
        bearing = curvature * s
        if scenario.winding:
            phase = math.tau * s / _WINDING_LENGTH
            bearing = curvature * _WINDING_LENGTH / math.tau * (1 - math.cos(phase))
            curvature *= math.sin(phase)
        sag = _HILL_CURVATURE * math.sin(math.tau * s / _HILL_LENGTH) if scenario.hills else 0.0
        d = self._d(time)
        curvature /= 1 - curvature * (d - self._lane_centre)
        heading = math.atan2(self._drift(time), scenario.speed)
        return Pose(s, d, heading, curvature, sag, math.remainder(bearing, math.tau))

    def speed(self, time: float) -> float:
        return self._scenario.speed * self.pace.share(time)

    def lateral_speed(self, time: float) -> float:
        return self._drift(self.pace.progress(time)) * self.pace.share(time)

    def bounce(self, time: float) -> float:
        """Radians of pitch from the suspension, at about its natural frequency, and from braking."""
        swing = math.radians(0.1) * (self._wave(time, 0.8, 3) + 0.6 * self._wave(time, 1.9, 4))
        return swing * self.pace.share(time) - _DIVE * self.pace.acceleration(time)

    def _drift(self, time: float) -> float:
        """The lateral speed at the full forward speed. Here and in `_d`, `time` is the pace's progress."""
        return (self._d(time + 0.001) - self._d(time - 0.001)) / 0.002

    def _d(self, time: float) -> float:
        wander = (
            0.55 * self._wave(time, 17, 0) + 0.33 * self._wave(time, 7.3, 1) + 0.12 * self._wave(time, 3.9, 2)
        )
        intended = self._scenario.start_offset + sum(shift.at(time) for shift in self._shifts)
        return self._lane_centre + intended + self._scenario.wander * wander

    def _wave(self, time: float, period: float, index: int) -> float:
        return math.sin(math.tau * time / period + self._phases[index])


def _shifts(scenario: Scenario) -> list[_Shift]:
    if scenario.manoeuvre == "keep":
        return []
    # A drift takes a car's tyre two thirds of a metre over the marking, but not its centre.
    target = scenario.sign * (
        scenario.lane_width / 2 - 0.3 if scenario.manoeuvre == "drift" else scenario.lane_width
    )
    out = _Shift(scenario.start, target - scenario.start_offset, scenario.lateral_speed)
    return [out, _Shift(out.end, -target, _RETURN_SPEED)] if scenario.manoeuvre == "drift" else [out]
