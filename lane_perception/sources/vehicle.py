"""How stamps, speed and indicators are read from messages, by the nodes and from bags alike."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, Literal, NamedTuple

from lane_perception.frame import VehicleState
from lane_perception.sources.speeds import Speedometer

MAX_SPEED_AGE = 1.0
"""Seconds for which a speed holds. After that it is unknown, which does not silence the warning."""
MAX_INDICATOR_AGE = 10.0
"""Seconds for which a lit indicator holds. It may be published only when it changes, yet a publisher
that dies while it is lit must not silence the warning for good."""

AUTOWARE_PACKAGES = ("autoware_vehicle_msgs", "autoware_auto_vehicle_msgs")
"""The present and the former home of `VelocityReport` and `TurnIndicatorsReport`, alike in both."""
_REPORTED = {"left": 2, "right": 3}
"""TurnIndicatorsReport's ENABLE_LEFT and ENABLE_RIGHT."""

Side = Literal["left", "right"]


def stamp_seconds(stamp: Any) -> float:
    """A `builtin_interfaces/Time` in seconds."""
    return (int(stamp.sec) * 10**9 + int(stamp.nanosec)) / 10**9


class Header(NamedTuple):
    stamp: float
    """Seconds; 0 where the message has none."""
    frame_id: str


def header_of(message: Any) -> Header:
    """Foxglove's messages keep the two fields loose, and a bare Twist has neither."""
    holder = getattr(message, "header", message)
    stamp = getattr(holder, "stamp", None) or getattr(holder, "timestamp", None)
    return Header(stamp_seconds(stamp) if stamp else 0.0, getattr(holder, "frame_id", ""))


class VehicleSignals:
    """The latest speed and indicators, forgotten once they are stale.

    Every `now` is a time of arrival in seconds on one clock: the node's, or the bag's time of recording.
    Header stamps would not do: a Bool has none, and a camera's clock may differ from the odometry's.
    """

    def __init__(self) -> None:
        self._speedometers: defaultdict[str, Speedometer] = defaultdict(Speedometer)
        self._speeds: dict[str, tuple[float | None, float]] = {}
        self._lit_at = {"left": -math.inf, "right": -math.inf}

    def take_speed(self, message: Any, now: float, topic: str = "") -> None:
        """Take an Odometry, any kind of Twist, a stamped pose, or Autoware's VelocityReport.

        `topic` keeps apart two publishers of one type of message.
        """
        publisher = topic or type(message).__name__
        speed = self._speedometers[publisher].read(message, header_of(message).stamp, now)
        self._speeds[publisher] = speed, now

    def take_indicator(self, side: Side, message: Any, now: float) -> None:
        """Take a Bool that is true while that side's indicator is on."""
        self._lit_at[side] = now if message.data else -math.inf

    def take_indicators(self, message: Any, now: float) -> None:
        """Take Autoware's TurnIndicatorsReport, which speaks for both sides."""
        self._lit_at = {side: now if message.report == lit else -math.inf for side, lit in _REPORTED.items()}

    def state(self, now: float) -> VehicleState:
        """Where two topics disagree the higher speed counts, so that a faulty one silences nothing."""
        # abs(): what was heard before the clock jumped back is stale too.
        fresh = [speed for speed, at in self._speeds.values() if abs(now - at) <= MAX_SPEED_AGE]
        return VehicleState(
            speed=max((speed for speed in fresh if speed is not None), default=None),
            turn_left=abs(now - self._lit_at["left"]) <= MAX_INDICATOR_AGE,
            turn_right=abs(now - self._lit_at["right"]) <= MAX_INDICATOR_AGE,
        )
