"""Decoding on a thread of its own, while the caller detects."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

FRAMES_AHEAD = 3

T = TypeVar("T")


@contextmanager
def read_ahead(source: Iterable[T], count: int = FRAMES_AHEAD) -> Iterator[Iterator[T]]:
    """The source's frames, and its errors, in their order. The thread ends with the block."""
    frames = iter(source)
    decoder = ThreadPoolExecutor(1, thread_name_prefix="decoder")

    def ready_frames() -> Iterator[T]:
        pending = deque(decoder.submit(next, frames, None) for _ in range(count))
        while (frame := pending.popleft().result()) is not None:
            pending.append(decoder.submit(next, frames, None))
            yield frame

    try:
        yield ready_frames()
    finally:
        if isinstance(frames, Generator):
            decoder.submit(frames.close)  # a database must be closed by the thread that opened it
        decoder.shutdown()
