"""A video file as frames, through PyAV."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from datetime import datetime, timezone
from itertools import chain
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from lane_perception.clock import Timekeeper
from lane_perception.errors import InputError
from lane_perception.frame import Frame, check_size
from lane_perception.sources import containers
from lane_perception.sources.display import Display
from lane_perception.sources.source import Source
from lane_perception.sources.span import WHOLE, Span

_FASTEST_RATE = 500
_BUSY_CORES, _MOST_THREADS = 3, 4
"""The network and the rest of the pipeline come first; spare cores help to decode."""
_MOST_HELD = 64 << 20
"""Bytes of packets that are kept while a later key frame is looked for."""


class VideoSource(Source):
    """Frames as a player shows them, with the file's own times from 0, or even ones if `fps` is given."""

    def __init__(self, path: Path, fps: float | None, stream: int | None = None, span: Span = WHOLE) -> None:
        """`stream` counts the file's video streams from 0."""
        super().__init__(path, span)
        self._fps = fps
        with containers.open_container(path) as container:
            chosen = self._choose(containers.video_streams(container), stream)
            self._index = chosen.index
            if chosen.codec_context.width:
                check_size(chosen.codec_context.width, chosen.codec_context.height, str(path))
            if fps is None and container.format.name in containers.WITHOUT_TIMES:
                raise InputError(f"{path}: a bare {container.format.name} stream has no times; give --fps")
            self.count = (chosen.frames or None) if span == WHOLE else None
            self.interval = 1 / float(fps or chosen.guessed_rate or 25)
            """The usual seconds from frame to frame."""
            self.duration = self._duration(container, chosen)
            """Seconds, where the file says."""
            self.created = _creation_time(container)
            """Seconds since 1970, where the file says."""

    def _choose(self, streams: list[Any], wanted: int | None) -> Any:
        if not streams:
            raise InputError(f"{self.path}: holds no video stream that can be decoded")
        listed = ", ".join(
            f"{number} is {each.codec_context.width}x{each.codec_context.height}"
            for number, each in enumerate(streams)
        )
        if wanted is not None and not 0 <= wanted < len(streams):
            raise InputError(f"{self.path}: has no --stream {wanted}; of its video streams {listed}")
        if wanted is None and len(streams) > 1:
            self._report(
                f"{self.path}: holds {len(streams)} video streams ({listed}); "
                "the first is read, and --stream N chooses another"
            )
        return streams[wanted or 0]

    def _duration(self, container: InputContainer, stream: Any) -> float | None:
        if self._fps:
            return stream.frames / self._fps or None
        seconds = stream.duration * stream.time_base if stream.duration else (container.duration or 0) / 1e6
        return float(seconds) if seconds > 0 else None

    def _frames(self) -> Generator[Frame, None, None]:
        with containers.open_container(self.path) as container:
            stream = container.streams[self._index]
            display = Display(stream)
            for time, picture in self._timed(container, stream):
                if self.span.is_over(time):
                    return
                if self.span.is_ahead(time):
                    continue
                try:
                    check_size(picture.width, picture.height, f"{self.path} at {time:.2f} s")
                except InputError as error:
                    self._skip(str(error))
                    continue
                yield Frame(display.show(picture), time, self.path.name)

    def _timed(self, container: InputContainer, stream: Any) -> Iterator[tuple[float, Any]]:
        """Pictures with their times, from the last key frame before the span."""
        stream.codec_context.options = dict(containers.DECODER_OPTIONS)
        _share_cores(stream.codec_context)
        even = bool(self._fps) or containers.is_shuffled(container, stream)
        indexed = containers.is_indexed(container)
        origin = self._seek(container, stream) if self.span.start and indexed and not even else None
        begin, packets = 0.0, self._packets(container, stream)
        if self.span.start and origin is None:
            begin, packets = self._skim(packets, even)
        keeper = Timekeeper(self._mended, step=self.interval, spliced=not indexed)
        skipped, time = round(begin / self.interval), begin - self.interval
        for index, picture in enumerate(self._decode(packets, stream), skipped):
            if even:
                time = index / self._fps if self._fps else index * self.interval
            elif picture.pts is None:
                time = keeper.time(time + self.interval)
            else:
                origin = picture.pts if origin is None else origin
                time = keeper.time(begin + float((picture.pts - origin) * stream.time_base))
            yield time, picture

    def _mended(self, line: str) -> None:
        self._report(f"{self.path}: {line}; --fps sets another")

    def _seek(self, container: InputContainer, stream: Any) -> int | None:
        """Go to the span by the file's index, and give the first picture's stamp; None if that fails."""
        if self.interval * _FASTEST_RATE < 1:
            return None
        with suppress(av.FFmpegError, OverflowError), containers.open_container(self.path) as other:
            first = next(other.decode(other.streams[self._index]), None)
            if first is not None and first.pts is not None:
                container.seek(first.pts + int(self.span.start / stream.time_base), stream=stream)
                return int(first.pts)
        return None

    def _skim(self, packets: Iterator[Any], even: bool) -> tuple[float, Iterator[Any]]:
        """Pass over packets undecoded. Gives those from the last key frame before the span, and its time."""
        keeper = Timekeeper(self._mended, step=self.interval, spliced=True)
        begin = size = 0.0
        origin, stamp = None, -self.interval
        held: list[Any] = []
        for index, packet in enumerate(packets):
            timed = not even and packet.dts is not None and packet.pts is not None
            stamp = float(packet.dts * packet.time_base) if timed else stamp + self.interval
            decoded = index * self.interval if even else keeper.time(stamp)
            shown = decoded + (float((packet.pts - packet.dts) * packet.time_base) if timed else 0)
            origin = shown if origin is None else origin
            if packet.is_keyframe and shown - origin <= self.span.start:
                begin, size, held = shown - origin, 0, []
            held.append(packet)
            size += packet.size
            if decoded - origin > self.span.start or size > _MOST_HELD:
                break
        return begin, chain(held, packets)

    def _packets(self, container: InputContainer, stream: Any) -> Iterator[Any]:
        """The stream's packets. If they are read to the end, what is missing is reported."""
        start, end, cut = 0.0, 0.0, False
        shuffled = not self._fps and containers.is_shuffled(container, stream)
        ticks: deque[int] = deque(maxlen=3)
        try:
            for packet in container.demux():  # sound too: the stated duration is the longest stream's
                if packet.pts is not None and (unit := float(packet.time_base or 0)):
                    start = min(start, packet.pts * unit)
                    end = max(end, (packet.pts + (packet.duration or 0)) * unit)
                if packet.size and packet.stream_index == stream.index:
                    cut = packet.is_corrupt
                    if shuffled and packet.dts is not None:
                        ticks.append(packet.dts)
                        if len(ticks) == 3 and ticks[2] - ticks[1] != ticks[1] - ticks[0]:
                            self._report(f"{self.path}: AVI lost its varying frame times; stamped evenly")
                    yield packet
        except av.FFmpegError:
            cut = True
        except IndexError:  # PyAV, at the end of a file in which further streams turned up
            self._report(f"{self.path}: a stream that begins in mid-file was not read")
        if cut or containers.ends_early(container, stream, start, end):
            self._report(f"{self.path}: cut short; the frames before the cut were read")
        elif container.duration is None and container.format.name.startswith("matroska"):
            self._report(f"{self.path}: its recording was never closed, so it may be cut short")

    def _decode(self, packets: Iterator[Any], stream: Any) -> Iterator[Any]:
        """Every picture that can be had, with what is damaged reported."""
        seconds = 0.0
        for packet in chain(packets, [None]):  # None drains the decoder
            if packet is not None and packet.pts is not None:
                seconds = packet.pts * float(stream.time_base)
            try:
                pictures = stream.codec_context.decode(packet)
            except av.FFmpegError:
                self._skip(f"{self.path}: a frame near {seconds:.2f} s cannot be decoded")
                continue
            if any(picture.is_corrupt for picture in pictures):
                self._report(f"{self.path}: some frames are damaged, and were patched by the decoder")
            yield from pictures


def _share_cores(decoder: Any) -> None:
    """One thread keeps up with the network at 720p, and holds the fewest pictures."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = -(-decoder.width * decoder.height // (1280 * 720))
    decoder.thread_count = max(min(wanted, cores - _BUSY_CORES, _MOST_THREADS), 1)
    decoder.thread_type = "AUTO"


def _creation_time(container: InputContainer) -> float | None:
    with suppress(ValueError):
        text = container.metadata.get("creation_time", "")[:19]
        return datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp()
    return None
