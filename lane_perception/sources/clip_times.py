"""When each clip of a card began, on the camera's clock."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from lane_perception.sources.card_layout import Clip

if TYPE_CHECKING:
    from lane_perception.sources.videos import VideoSource

_FILE_TIME_ERROR = 2.0
"""Seconds; a card's file system keeps no finer times."""


def named_starts(clips: Sequence[Clip]) -> Iterator[float | None]:
    """None for a numbered part of a recording whose parts all bear the time of the first."""
    keys = [(clip.named, re.sub(r"\d+", "", str(clip.path))) for clip in clips]
    for clip, (before, key) in zip(clips, pairwise([None, *keys]), strict=True):
        yield None if key == before else clip.named


def by_other_times(videos: Sequence[VideoSource]) -> list[tuple[VideoSource, float | None]]:
    """Clips in order with their starts, by their creation tags or else by their files' times, if sound.

    Some cameras tag all clips alike, a converter tags them with the time of its work, and so may a copy.
    """
    tagged = [(video, video.created) for video in videos if video.created]
    closed = [(video, video.path.stat().st_mtime - (video.duration or 0)) for video in videos]
    for timed in (tagged, closed):
        timed.sort(key=lambda pair: pair[1])
        steps = [(later - start, video.duration or 0) for (video, start), (_, later) in pairwise(timed)]
        apart = len(timed) == len(videos) and all(step > length / 2 for step, length in steps)
        if apart and (
            timed is tagged or any(abs(step - length) <= _FILE_TIME_ERROR for step, length in steps)
        ):
            return [*timed]
    return [(video, None) for video in videos]
