"""Decoding on a thread of its own, while the caller detects."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from lane_perception.frame import Frame
from lane_perception.sources.source import Source

FRAMES_AHEAD = 3


@contextmanager
def read_ahead(source: Source) -> Iterator[Iterator[Frame]]:
    """The source's frames, and its errors, in their order. The thread ends with the block."""
    frames = iter(source)
    decoder = ThreadPoolExecutor(1, thread_name_prefix="decoder")

    def ready_frames() -> Iterator[Frame]:
        pending = deque(decoder.submit(next, frames, None) for _ in range(FRAMES_AHEAD))
        while (frame := pending.popleft().result()) is not None:
            pending.append(decoder.submit(next, frames, None))
            yield frame

    try:
        yield ready_frames()
    finally:
        decoder.submit(frames.close)  # a database must be closed by the thread that opened it
        decoder.shutdown()
