"""Evenly spread parts of a drive that is too long to label whole."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing

from lane_perception.errors import InputError
from lane_perception.sources.source import Source
from lane_perception.sources.span import Span

_EXCERPT_SECONDS = 19.0
_LONGEST_DRIVE = 1e6


def excerpts(open_part: Callable[[Span], Source], whole: Span, seconds: float) -> list[Span]:
    """Spans within `whole` that come to at most `seconds`. Few sources state a length, so it is probed."""

    def reaches(elapsed: float) -> bool:
        try:
            with (
                closing(open_part(Span(whole.start + elapsed, whole.end))) as part,
                closing(iter(part)) as frames,
            ):
                return not next(frames).still
        except InputError:
            return False

    if not reaches(seconds):
        return [whole]
    length = seconds
    while length < _LONGEST_DRIVE and reaches(2 * length):
        length *= 2
    for step in (length / 2, length / 4, length / 8):
        length += step * reaches(length + step)
    count = math.ceil(seconds / _EXCERPT_SECONDS)
    starts = [whole.start + part * length / count for part in range(count)]
    return [Span(start, start + seconds / count) for start in starts]
