"""One drive's records, held against its events."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from lane_perception.evaluation.drives.events import SIDES, Span
from lane_perception.evaluation.track.targets import SETTLING
from lane_perception.record import BROKEN_KINDS, Record

FAULTS = ("missed crossing", "false warning", "false none", "unavailable", "wrong kind", "wrong colour")
"""The worst first."""


@dataclass
class Moment:
    """An unbroken run of frames with one fault, in seconds from the drive's first frame."""

    fault: str
    side: str | None
    start: float
    end: float


class EventScore:
    def __init__(self, spans: Sequence[Span], start: float = 0.0) -> None:
        """`start` is the time of the first record, where the drive is joined late."""
        self._start = self._now = start
        self._coming = sorted(spans, key=lambda span: -span.start)
        self._open: list[Span] = []
        # A drive that is joined in a crossing, or just before one, has had no time to calibrate.
        due = start + SETTLING if start else 0.0
        self._warned = {span: False for span in spans if span.event == "crossing" and span.start >= due}
        self._moments: list[Moment] = []
        self._running: dict[tuple[str, str | None], Moment] = {}
        self._state = "none"
        self.counts: Counter[str] = Counter()
        self.seconds: dict[str, float] = dict.fromkeys(("counted", "marked", *FAULTS), 0.0)

    def add(self, record: Record, elapsed: float) -> None:
        """Take the record that came `elapsed` seconds after the drive's first frame."""
        step, self._now = elapsed - self._now, elapsed
        while self._coming and self._coming[-1].start <= elapsed:
            self._open.append(self._coming.pop())
        self._open = [span for span in self._open if elapsed <= span.end]
        for span in self._open:
            if span in self._warned and span.side == record.departure.state:
                self._warned[span] = True
        events = {span.event for span in self._open}
        faults = []
        if "skip" not in events:
            self.seconds["counted"] += step
            faults = self._faults_of_the_warning(record, events)
            if elapsed - self._start >= SETTLING:
                faults += self._faults_of_the_lines(record)
                if "unmarked" not in events:
                    self.seconds["marked"] += step
                    faults += [("unavailable", None)] * (record.departure.state == "unavailable")
        self._state = record.departure.state
        for fault in faults:
            if fault not in self._running:
                self._running[fault] = Moment(*fault, elapsed, elapsed)
                self._moments.append(self._running[fault])
            self._running[fault].end = elapsed
            self.seconds[fault[0]] += step
        self._running = {fault: self._running[fault] for fault in faults}

    def _faults_of_the_warning(self, record: Record, events: set[str]) -> list[tuple[str, str | None]]:
        state = record.departure.state
        if state in SIDES and state == self._state:  # a warning is judged where it begins
            return [fault for fault in self._running if fault[0] == "false warning"]
        if state in SIDES:
            near = any(s.event in ("crossing", "near") and s.side in (state, None) for s in self._open)
            return [] if near or "over" in events else [("false warning", state)]
        all_clear = state == "none" and record.departure.reason is None
        return [("false none", None)] if all_clear and "over" in events else []

    def _faults_of_the_lines(self, record: Record) -> list[tuple[str, str | None]]:
        own = {SIDES[line.position < 0]: line for line in record.lines if abs(line.position) == 1}
        faults: list[tuple[str, str | None]] = []
        for side, span in {span.side: span for span in self._open if span.event == "line"}.items():
            if side not in own:
                continue
            line = own[side]
            same = line.kind != "unknown" and (line.kind in BROKEN_KINDS) == (span.kind in BROKEN_KINDS)
            verdicts = {"kind": same, "colour": line.colour == span.colour} if span.colour else {"kind": same}
            for name, right in verdicts.items():
                self.counts[f"{name}s"] += 1
                self.counts[f"{name}s_right"] += right
                faults += [] if right else [(f"wrong {name}", side)]
        return faults

    @property
    def moments(self) -> list[Moment]:
        """Every fault, in order of time. A crossing after the drive's end is missed, not passed over."""
        missed = [span for span, warned in self._warned.items() if not warned]
        moments = [Moment("missed crossing", span.side, span.start, span.end) for span in missed]
        return sorted(moments + self._moments, key=lambda moment: moment.start)

    def to_dict(self) -> dict[str, Any]:
        """Sums that `totals` can add up, their rates, and the faults."""
        sums = {
            "seconds": self.seconds["counted"],
            "crossings": len(self._warned),
            "crossings_warned": sum(self._warned.values()),
            "false_warnings": sum(moment.fault == "false warning" for moment in self._moments),
            "false_none_seconds": self.seconds["false none"],
            "marked_seconds": self.seconds["marked"],
            "unavailable_seconds": self.seconds["unavailable"],
            **{name: self.counts[name] for name in ("kinds", "kinds_right", "colours", "colours_right")},
        }
        faults = [asdict(moment) for moment in self.moments]
        for fault in faults:
            fault.update(start=round(fault["start"], 3), end=round(fault["end"], 3))
        return {**totals([sums]), "faults": faults}


_SUMS = (
    *("seconds", "crossings", "crossings_warned", "false_warnings", "false_none_seconds"),
    *("marked_seconds", "unavailable_seconds", "kinds", "kinds_right", "colours", "colours_right"),
)


def totals(scores: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Several drives' `EventScore.to_dict` as one. A rate of nothing is None."""
    scores = list(scores)
    sums = {name: round(sum(score[name] for score in scores), 3) for name in _SUMS}

    def rate(part: float, whole: str) -> float | None:
        return round(part / sums[whole], 4) if sums[whole] else None

    return {
        **sums,
        "false_warnings_an_hour": rate(3600 * sums["false_warnings"], "seconds"),
        "availability": rate(sums["marked_seconds"] - sums["unavailable_seconds"], "marked_seconds"),
        "kind_share": rate(sums["kinds_right"], "kinds"),
        "colour_share": rate(sums["colours_right"], "colours"),
    }


def describe_score(score: dict[str, Any]) -> str:
    """One line about what `EventScore.to_dict` or `totals` gave."""
    parts = [
        f"crossings warned of: {score['crossings_warned']} of {score['crossings']}",
        f"false warnings: {score['false_warnings']} ({score['false_warnings_an_hour'] or 0:.1f} an hour)",
        f"false none: {score['false_none_seconds']:.1f} s",
    ]
    if score["availability"] is not None:
        parts.append(f"available: {100 * score['availability']:.0f} %")
    return ", ".join(parts)
