"""A dash camera's card, or any folder of consecutive clips, as the frames of its drives."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.sources.card_layout import Clip, cameras_on
from lane_perception.sources.clip_times import by_other_times, named_starts
from lane_perception.sources.pyav import require_av
from lane_perception.sources.seams import find_seam
from lane_perception.sources.source import Source
from lane_perception.sources.span import WHOLE, Span

if TYPE_CHECKING:
    from lane_perception.sources.videos import VideoSource

GAP = 3.0
"""Seconds without footage after which a new drive begins."""
_NAME_ERROR = 1.0
"""Seconds by which two clips' times may be off, since they are whole seconds."""
_LONGEST_UNTOLD_OVERLAP = 3.0


@dataclass
class _Place:
    """How far the card has been read."""

    end: float = 0.0
    """The card's time at which the next frame is due."""
    clock: float | None = None
    """That moment on the camera's clock, if the clips tell their times."""
    drive: int = 0
    tail: deque[Frame] = field(default_factory=lambda: deque(maxlen=2))
    """The last frames, unless their clip lay before the span."""


class CardSource(Source):
    """One camera's clips in order, stamped in seconds from the first. `Frame.drive` rises after each gap."""

    def __init__(self, path: Path, fps: float | None, stream: int | None = None, span: Span = WHOLE) -> None:
        """`stream` counts the cameras from 0, whether each has its own files or its own stream in them."""
        super().__init__(path, span)
        require_av()
        cameras = cameras_on(path)
        self._fps, self._stream = fps, stream if len(cameras) == 1 else None
        self.files = [clip.path for clips in cameras.values() for clip in clips]
        self._clips = self._without_strays(self._choose(cameras, stream))

    def _choose(self, cameras: dict[str, list[Clip]], wanted: int | None) -> list[Clip]:
        if len(cameras) == 1:
            return next(iter(cameras.values()))
        listed = ", ".join(f"{number} is {name}" for number, name in enumerate(cameras))
        if not 0 <= (wanted or 0) < len(cameras):
            raise InputError(f"{self.path}: has no --stream {wanted}; of its cameras {listed}")
        if wanted is None:
            self._report(
                f"{self.path}: holds clips of {len(cameras)} cameras ({listed}); "
                "the first is read, and --stream N chooses another"
            )
        return list(cameras.values())[wanted or 0]

    def _without_strays(self, clips: list[Clip]) -> list[Clip]:
        """Among clips that are named by their times, another has no place; it may be an earlier overlay."""
        strays = [clip for clip in clips if clip.named is None]
        if not strays or 2 * len(strays) > len(clips):
            return clips
        self._report(
            f"{self.path}: passed over {len(strays)} not named by its time, such as {strays[0].path.name}"
        )
        return [clip for clip in clips if clip.named is not None]

    def _frames(self) -> Generator[Frame, None, None]:
        place = _Place()
        for video, began in self._videos():
            joined = self._join(place, video, began)
            if joined is None:
                self._pass_on(
                    f"{video.path}: passed over, as are all clips whose time was read before", video.path
                )
                continue
            base, skip = joined
            if self.span.is_over(base + skip):
                return
            length, ahead = (video.duration, self.span.start - base) if video.duration else (skip, 0.0)
            place.tail.clear()
            if length >= ahead:
                for frame in self._read(video, Span(max(skip, ahead))):
                    if self.span.is_over(base + frame.stamp):
                        return
                    place.tail.append(frame)
                    length = frame.stamp + video.interval
                    if not self.span.is_ahead(base + frame.stamp):
                        yield replace(frame, stamp=base + frame.stamp, drive=place.drive)
            if began is not None:
                place.clock = began + length
            elif place.clock is not None:
                place.clock += base + length - place.end
            place.end = base + length

    def _videos(self) -> Iterator[tuple[VideoSource, float | None]]:
        """The clips that open, each with its start on the camera's clock."""
        if self._fps or all(clip.named is not None for clip in self._clips):
            for clip, start in zip(self._clips, named_starts(self._clips), strict=True):
                if video := self._open(clip):
                    yield video, None if self._fps else start
        else:
            yield from by_other_times([video for clip in self._clips if (video := self._open(clip))])

    def _open(self, clip: Clip) -> VideoSource | None:
        from lane_perception.sources.videos import VideoSource

        try:
            return VideoSource(clip.path, self._fps, self._stream)
        except InputError as error:
            self._report(str(error))
        except OSError as error:
            self._report(f"{clip.path}: cannot be read ({error.strerror})")
        return None

    def _join(self, place: _Place, video: VideoSource, began: float | None) -> tuple[float, float] | None:
        """The card's time at the clip's start, and the seconds to skip in it; None if none of it is new."""
        if not place.end:
            return 0.0, 0.0
        pause = None if began is None or place.clock is None else began - place.clock
        if pause is not None and pause > _NAME_ERROR:
            place.drive += pause > GAP
            return place.end + pause, 0.0
        overlap = max(-(pause or 0.0), 0.0)
        if overlap > (video.duration or math.inf) - video.interval:
            return None
        if not place.tail:
            return place.end - overlap, overlap
        reach = _LONGEST_UNTOLD_OVERLAP if pause is None else overlap + _NAME_ERROR
        near = Span(max(overlap - _NAME_ERROR - video.interval, 0), reach + video.interval)
        seam = find_seam(place.tail, self._read(video, near, quietly=True), overlap)
        if pause is None and not seam.same_scene:
            place.drive += 1
            return place.end + GAP, 0.0
        if seam.repeated is None:
            return place.end, 0.0
        return place.end - video.interval - seam.repeated, seam.repeated + video.interval / 2

    def _read(self, video: VideoSource, span: Span, quietly: bool = False) -> Iterator[Frame]:
        """A part of a clip, which may be empty. Its problems become the card's."""
        part = copy(video)
        part.span, part.problems, part.skipped = span, [], 0
        try:
            with closing(part._frames()) as frames:
                yield from frames
        finally:
            if not quietly:
                self.skipped += part.skipped
                for problem in [*video.problems, *part.problems]:
                    self._pass_on(problem, video.path)

    def _pass_on(self, problem: str, clip: Path) -> None:
        """What every clip says, such as that it has two streams, is said for the first alone."""
        fault = problem.removeprefix(str(clip))
        if "cut short" in fault or not any(said.endswith(fault) for said in self.problems):
            self._report(problem)
