"""What the records of a drive add up to: availability, warnings and losses of the lane."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import asdict, dataclass
from itertools import accumulate
from typing import Any

from lane_perception.record import Record

WARNINGS = ("left", "right")
LANE_LOST = "lane_lost"
MAX_STEP = 60.0
"""Seconds between two frames, beyond which the clock is taken to have jumped."""
_OFFSET_SECONDS = 3.0
_LEAST_OFFSET = 0.2
"""An offset is suggested if the camera was this many metres to one side for three quarters of the drive."""
_MOST_OFFSET = 1.0
_LATE_SIGNAL_SECONDS = 1.0
_HELD_BACK = {
    "slow": "the speed was below min_speed_kmh; if it was not, choose another with --speed-topic TOPIC|none",
    "indicator": "an indicator was on; check the indicators' topics",
}


@dataclass
class Event:
    """An unbroken run of frames with a warning on one side, or without the lane that was there before."""

    kind: str
    """One of WARNINGS, or LANE_LOST."""
    frame: int
    stamp: float
    elapsed: float
    duration: float = 0.0


class DriveSummary:
    def __init__(self) -> None:
        self.frames = 0
        self.line_frames = 0
        self.lane_frames = 0
        self.elapsed = 0.0
        """Seconds from the first frame. Where the stamps jump or go back, it runs on at the last pace."""
        self.unavailable: Counter[str] = Counter()
        """Frames by reason."""
        self.held_back: Counter[str] = Counter()
        self.events: list[Event] = []
        self.last: Record | None = None
        self._stamp, self._step = math.nan, 0.0
        self._places: Counter[int] = Counter()
        """Frames by the camera's place left of the lane's centre, in centimetres."""
        self._running: dict[str, Event] = {}

    def advance(self, stamp: float) -> float:
        """Move `elapsed` on to the next frame, and return it. `add` does this by itself."""
        if 0 < stamp - self._stamp <= MAX_STEP:
            self._step = stamp - self._stamp
        self._stamp, self.elapsed = stamp, round(self.elapsed + self._step, 9)
        return self.elapsed

    def add(self, record: Record) -> list[Event]:
        """Count a record, and return the events that begin with it."""
        self.advance(record.stamp)
        for event in self._running.values():
            event.duration = round(self.elapsed - event.elapsed, 3)

        departure = record.departure
        kinds = [departure.state] if departure.state in WARNINGS else []
        if record.lane is None and self.lane_frames and departure.reason != "still":
            kinds.append(LANE_LOST)
        begun = [
            Event(kind, record.frame, round(record.stamp, 6), round(self.elapsed, 3))
            for kind in kinds
            if kind not in self._running
        ]
        self._running = {
            event.kind: event for event in [*self._running.values(), *begun] if event.kind in kinds
        }
        self.events += begun

        if departure.reason:
            (self.unavailable if departure.state == "unavailable" else self.held_back)[departure.reason] += 1
        if record.lane and record.camera and not record.offset_known and departure.reason != "still":
            self._places[round(100 * (record.lane.offset + record.camera.mount.y))] += 1
        self.frames += 1
        self.line_frames += bool(record.lines)
        self.lane_frames += record.lane is not None
        self.last = record
        return begun

    def to_dict(self) -> dict[str, Any]:
        frames = max(self.frames, 1)
        return {
            "frames": self.frames,
            "duration": round(self.elapsed, 3),
            "line_share": round(self.line_frames / frames, 4),
            "lane_share": round(self.lane_frames / frames, 4),
            "availability": round(1 - self.unavailable.total() / frames, 4),
            "unavailable": dict(sorted(self.unavailable.items())),
            "held_back": dict(sorted(self.held_back.items())),
            "warnings": [asdict(event) for event in self.events if event.kind in WARNINGS],
            "lane_losses": [asdict(event) for event in self.events if event.kind == LANE_LOST],
            "calibration": self.last.calibration if self.last else None,
            "camera_offset": self._suggested_offset(),
            "all_held_back": self._all_held_back(),
        }

    def _suggested_offset(self) -> float | None:
        if self._places.total() * self.elapsed < _OFFSET_SECONDS * max(self.frames, 1):
            return None
        places = sorted(self._places)
        counts = list(accumulate(self._places[place] for place in places))
        low, middle, high = (places[bisect_left(counts, counts[-1] * part / 4)] / 100 for part in (1, 2, 3))
        aside = low >= _LEAST_OFFSET or high <= -_LEAST_OFFSET
        return round(20 * middle) / 20 if aside and abs(middle) <= _MOST_OFFSET else None

    def _all_held_back(self) -> str | None:
        """The reason, if there was no warning and none could have come. Signals may start a moment late."""
        held = {reason: self.held_back[reason] for reason in _HELD_BACK}
        free = self.frames - self.unavailable.total() - sum(held.values())
        warned = any(event.kind in WARNINGS for event in self.events)
        if warned or free >= sum(held.values()) or free * self.elapsed > _LATE_SIGNAL_SECONDS * self.frames:
            return None
        return max(held, key=held.__getitem__)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def advice(summary: dict[str, Any]) -> list[str]:
    """What the user should know or set, from what `DriveSummary.to_dict` gave in any release."""
    found = []
    if reason := summary.get("all_held_back"):
        found.append(f"every warning was held back, as {_HELD_BACK.get(reason, reason)}")
    if offset := summary.get("camera_offset"):
        found.append(
            f"the camera ran {abs(offset):.2f} m {'left' if offset > 0 else 'right'} of the lane's centre: "
            f"if that is where it sits on the vehicle, set camera_offset (--camera-offset {offset:.2f})"
        )
    return found


def describe(summary: dict[str, Any], skipped: int) -> str:
    """One line about what `DriveSummary.to_dict` gave."""
    parts = [counted(summary["frames"], "frame")]
    if skipped:
        parts.append(f"{skipped} more skipped as unreadable")
    if "still" in summary["unavailable"]:  # without a camera file, a still has lines but no lane in metres
        parts.append(f"lines in {100 * summary['line_share']:.0f} %")
    else:
        parts.append(f"a lane in {100 * summary['lane_share']:.0f} %")
        parts.append(f"the warning available in {100 * summary['availability']:.0f} %")
        parts.append(counted(len(summary["warnings"]), "warning"))
    return "; ".join([", ".join(parts), *advice(summary)])
