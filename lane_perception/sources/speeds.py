"""The speed that one topic's messages tell, whichever of their parts the publisher fills in."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

WINDOW = 0.4
"""Seconds over which a change of place is measured: long against a pose's jitter, short against braking."""
LONGEST_GAP = 2.5
"""Seconds between two poses, beyond which the way between them says little of the present speed."""
FASTEST = 120.0
"""Metres a second. A pose that moves faster has jumped, as it does when a localiser starts again."""
_SHORTEST_STEP = 5e-4
_SHORTEST_SPAN = 0.01
_NO_MOTION = 1e-6
_LOST_VARIANCE = 9999.0
"""What visual odometry reports while it has lost track. Other drivers mark an empty field with -1."""


class _Place(NamedTuple):
    arrival: float
    stamp: float
    position: tuple[float, float, float]


class Speedometer:
    """Reads one publisher's messages, in their order."""

    def __init__(self) -> None:
        self._places: list[_Place] = []
        self._fills_twist = False

    def read(self, message: Any, stamp: float, now: float) -> float | None:
        """Metres a second, or None where the message does not tell.

        Visual and lidar odometry often leave the twist at zero, as a standing vehicle does. Only the pose
        tells the two apart.
        """
        told = _told_speed(message)
        has_pose = hasattr(message, "pose")
        if has_pose:
            self._remember(message.pose, stamp, now)
        if told is not None and told > _NO_MOTION:
            self._fills_twist = True
            return told
        moved = self._speed_from_places()
        if moved is not None:
            return moved
        return told if self._fills_twist or not has_pose else None

    def _remember(self, pose: Any, stamp: float, now: float) -> None:
        point = getattr(pose, "pose", pose).position
        position = (float(point.x), float(point.y), float(point.z))
        if _is_disowned(pose) or not math.isfinite(sum(position)):
            self._places = []
            return
        if self._places:
            last = self._places[-1]
            step = max(now - last.arrival, stamp - last.stamp, 0.1)
            in_time = 0 <= now - last.arrival <= LONGEST_GAP
            if not in_time or math.dist(position, last.position) > FASTEST * step:
                self._places = []
        self._places.append(_Place(now, stamp, position))
        times = self._times()
        too_old = sum(times[-1] - time >= WINDOW for time in times[1:])
        self._places = self._places[too_old:][-1000:]

    def _times(self) -> list[float]:
        """The stamps, which hold when a bag is played slowly; the arrivals where the stamps are no clock."""
        stamps = [place.stamp for place in self._places]
        if all(_SHORTEST_STEP <= after - before <= LONGEST_GAP for before, after in pairwise(stamps)):
            return stamps
        return [place.arrival for place in self._places]

    def _speed_from_places(self) -> float | None:
        times = self._times()
        if not times or times[-1] - times[0] < _SHORTEST_SPAN:
            return None
        return math.dist(self._places[0].position, self._places[-1].position) / (times[-1] - times[0])


def _told_speed(message: Any) -> float | None:
    """The whole vector's length: it may be in the map's axes, or in a camera's, where forward is z."""
    if hasattr(message, "longitudinal_velocity"):
        speed = math.hypot(message.longitudinal_velocity, message.lateral_velocity)
        return speed if math.isfinite(speed) else None
    disowned = False
    while hasattr(message, "twist"):
        message, disowned = message.twist, _is_disowned(message)
    if not hasattr(message, "linear"):
        return None
    speed = math.hypot(*(getattr(message.linear, axis, 0.0) for axis in "xyz"))
    return speed if math.isfinite(speed) and (speed > _NO_MOTION or not disowned) else None


def _is_disowned(measured: Any) -> bool:
    """Whether the covariance beside a pose or a twist says that it holds nothing."""
    covariance = getattr(measured, "covariance", [])
    return len(covariance) > 0 and not 0 <= covariance[0] < _LOST_VARIANCE
