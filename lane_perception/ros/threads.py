"""Work that runs beside the executor, which must stay free for parameters and diagnostics."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")

STOP_PATIENCE = 3.0
"""Seconds to wait for a thread at shutdown: an engine being built cannot be interrupted."""
_WORKER = "lane_perception worker"


def any_still_at_work() -> bool:
    return any(thread.name == _WORKER for thread in threading.enumerate())


class Worker:
    """Runs `work` on its own thread; `work` returns once `stopping` is set."""

    def __init__(self, work: Callable[[], None]) -> None:
        self.stopping = threading.Event()
        self._work = work
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name=_WORKER, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def finished(self) -> bool:
        """Whether the work has ended. If an error ended it, that is raised here."""
        if self._thread.is_alive():
            return False
        if self._error is not None:
            raise self._error
        return True

    def stop(self) -> None:
        self.stopping.set()
        self._thread.join(STOP_PATIENCE)

    def _run(self) -> None:
        try:
            self._work()
        except Exception as error:
            self._error = error


class Newest(Generic[T]):
    """Hands items to another thread. One that was not taken in time is replaced, so no backlog can form."""

    def __init__(self) -> None:
        self.dropped = 0
        self._item: T | None = None
        self._filled = threading.Condition()

    def put(self, item: T) -> None:
        with self._filled:
            self.dropped += self._item is not None
            self._item = item
            self._filled.notify()

    def take(self, timeout: float) -> T | None:
        with self._filled:
            self._filled.wait_for(lambda: self._item is not None, timeout)
            item, self._item = self._item, None
            return item
