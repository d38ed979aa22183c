"""How stamps, speed and indicators are read from messages, by the nodes and from bags alike."""

from __future__ import annotations

import math
from typing import Any, Literal

from lane_perception.frame import VehicleState

MAX_SPEED_AGE = 1.0
"""Seconds for which a speed holds. After that it is unknown, which does not silence the warning."""
MAX_INDICATOR_AGE = 10.0
"""Seconds for which a lit indicator holds. It may be published only when it changes, yet a publisher
that dies while it is lit must not silence the warning for good."""

Side = Literal["left", "right"]


def stamp_seconds(stamp: Any) -> float:
    """A `builtin_interfaces/Time` in seconds."""
    return (int(stamp.sec) * 10**9 + int(stamp.nanosec)) / 10**9


class VehicleSignals:
    """The latest speed and indicators, forgotten once they are stale.

    Every `now` is a time of arrival in seconds on one clock: the node's, or the bag's time of recording.
    Header stamps would not do: a Bool has none, and a camera's clock may differ from the odometry's.
    """

    def __init__(self) -> None:
        self._speed: float | None = None
        self._speed_at = -math.inf
        self._lit_at = {"left": -math.inf, "right": -math.inf}

    def take_speed(self, message: Any, now: float) -> None:
        """Take an Odometry, a TwistStamped or a Twist."""
        while hasattr(message, "twist"):
            message = message.twist
        # The magnitude, because some drivers give the velocity in the map's frame.
        speed = math.hypot(message.linear.x, message.linear.y)
        self._speed = speed if math.isfinite(speed) else None
        self._speed_at = now

    def take_indicator(self, side: Side, message: Any, now: float) -> None:
        """Take a Bool that is true while that side's indicator is on."""
        self._lit_at[side] = now if message.data else -math.inf

    def state(self, now: float) -> VehicleState:
        # abs(): what was heard before the clock jumped back is stale too.
        return VehicleState(
            speed=self._speed if abs(now - self._speed_at) <= MAX_SPEED_AGE else None,
            turn_left=abs(now - self._lit_at["left"]) <= MAX_INDICATOR_AGE,
            turn_right=abs(now - self._lit_at["right"]) <= MAX_INDICATOR_AGE,
        )
