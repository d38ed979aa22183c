"""How a vehicle in stop-and-go traffic slows down, waits and moves off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lane_perception.errors import InputError

_BRAKING = 2.0
"""m/s² on average, slowing down and speeding up alike."""


@dataclass(frozen=True)
class Stop:
    time: float
    """When the braking begins, or else as soon as the stop before is over."""
    wait: float = 3.0
    crawl: float = 0.0
    """The share of its speed that the vehicle keeps while it waits."""

    def __post_init__(self) -> None:
        if not (0 <= self.time <= 86400 and 0 <= self.wait <= 86400 and 0 <= self.crawl < 1):
            raise InputError(
                f"stop is {self}; its times must not be negative, and crawl is from 0 to below 1"
            )


class Pace:
    def __init__(self, speed: float, stops: Sequence[Stop]) -> None:
        self._changes: list[tuple[float, float, float]] = []
        """When each change of speed begins, how long it takes, and its size as a share of `speed`."""
        self._speed, free = speed, 0.0
        for stop in sorted(stops, key=lambda stop: stop.time):
            start, drop = max(stop.time, free), 1 - stop.crawl
            seconds = speed * drop / _BRAKING
            self._changes += [(start, seconds, -drop), (start + seconds + stop.wait, seconds, drop)]
            free = start + 2 * seconds + stop.wait
        self.delay = sum(size * (start + seconds / 2) for start, seconds, size in self._changes)
        """Seconds that all the stops cost."""

    def progress(self, time: float) -> float:
        """The time at which a vehicle that never slows would be as far along the road."""
        progress = time
        for start, seconds, size in self._changes:
            done = _share(time, start, seconds)
            progress += size * seconds * (done - math.sin(math.pi * done) / math.pi) / 2
            progress += size * max(time - start - seconds, 0)
        return progress

    def share(self, time: float) -> float:
        """Of the full speed."""
        eased = (size * (1 - math.cos(math.pi * _share(time, *span))) / 2 for *span, size in self._changes)
        return max(1 + sum(eased), 0.0)

    def acceleration(self, time: float) -> float:
        return self._speed * (self.share(time + 0.01) - self.share(time - 0.01)) / 0.02


def _share(time: float, start: float, seconds: float) -> float:
    return min(max((time - start) / seconds, 0.0), 1.0)
