"""Times in the names of files: dates, and seconds since 1970 in any unit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import pairwise
from statistics import median, pstdev
from typing import NamedTuple

_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d|\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)[-_ T]{0,3}"
    r"([0-2]\d)[-_.:h]?([0-5]\d)[-_.:m]?([0-5]\d)(?:([-_.,]?)(\d{1,9}))?(?!\d)"
)
_EPOCH = re.compile(r"(?<!\d)([1-3]\d{9})(?:([-_.,]?)(\d{1,9}))?(?!\d)")
_DECIMAL = re.compile(r"^\D*(\d{1,9})(\.)(\d{1,9})\D*$")
_FRAME_STEPS = (1 / 250, 0.99)
"""Seconds between a drive's frames. Photographs are further apart, and a counter's steps look closer."""


class _Named(NamedTuple):
    seconds: int
    mark: str
    """What stands between the seconds and their fraction."""
    fraction: str
    shape: str
    """The rest of the name, without its digits."""


def clip_time(stem: str) -> int | None:
    """The second since 1970 that a name gives, if it does. A date counts as UTC."""
    named = _read(stem)
    return named.seconds if named else None


def frame_times(stems: Sequence[str]) -> list[float | None]:
    """The seconds that each name gives; None for a stray name, and for all unless they are one camera's."""
    names = [_read(stem) for stem in stems]
    if not any(names):
        names = [_read_decimal(stem) for stem in stems]
        # Only a leading zero tells 1.04, 1.08, 1.12 from the parts of a chapter, 1.4, 1.8, 1.12.
        if not any(name and re.match(r"0\d", name.fraction) for name in names) or _is_dense(names):
            return [None] * len(stems)
    shapes = Counter(name.shape for name in names if name).most_common(1)
    if not shapes or shapes[0][1] < max(2, 0.75 * len(stems)):
        return [None] * len(stems)
    alike = {index: name for index, name in enumerate(names) if name and name.shape == shapes[0][0]}
    times = dict(zip(alike, _seconds(list(alike.values())), strict=True))
    return [times.get(index) for index in range(len(stems))]


def are_frames(times: Sequence[float]) -> bool:
    """Whether the times follow each other as a drive's frames do."""
    return len(times) > 1 and _FRAME_STEPS[0] <= median(_steps(times)) <= _FRAME_STEPS[1]


def _read(stem: str) -> _Named | None:
    epoch = _EPOCH.search(stem)
    date = _DATE.search(stem)
    # Ten digits and their milliseconds can pass for a date with a two-digit year, but not for a later one.
    if date and not (epoch and len(date[1]) == 2):
        year, month, day, hour, minute, second = map(int, date.groups()[:6])
        try:
            moment = datetime(year + 2000 * (year < 100), month, day, hour, minute, second, 0, timezone.utc)
        except ValueError:
            pass
        else:
            return _named(int(moment.timestamp()), date)
    if epoch and (epoch[2] or len(epoch[3] or "") % 3 == 0):
        return _named(int(epoch[1]), epoch)
    return None


def _read_decimal(stem: str) -> _Named | None:
    match = _DECIMAL.match(stem)
    return _named(int(match[1]), match) if match else None


def _named(seconds: int, match: re.Match[str]) -> _Named:
    mark, fraction = match.groups("")[-2:]
    return _Named(seconds, mark, fraction, re.sub(r"[\d\W_]+", "", match.string))


def _is_dense(names: Sequence[_Named | None]) -> bool:
    """1.01, 1.02, 1.03 count pictures."""
    return median(_steps(_seconds([name for name in names if name])) or [0]) < 1 / 65


def _seconds(names: Sequence[_Named]) -> list[float]:
    """A fraction may be decimals, or a count of milli-, micro- or nanoseconds that lacks its leading zeros.

    The reading that spaces the frames more evenly is the right one.
    """
    digits = -(-max(len(name.fraction) for name in names) // 3) * 3
    readings = [[float(f"{name.seconds}.{name.fraction:0>{digits}}") for name in names]]
    if all(name.mark in ".," for name in names):
        readings.insert(0, [float(f"{name.seconds}.{name.fraction}") for name in names])
    return min(readings, key=_unevenness)


def _unevenness(times: Sequence[float]) -> float:
    steps = _steps(times)
    return round(pstdev(steps) / max(median(steps), 1e-9), 2) if are_frames(times) else float("inf")


def _steps(times: Sequence[float]) -> list[float]:
    return [later - earlier for earlier, later in pairwise(sorted(times))]
