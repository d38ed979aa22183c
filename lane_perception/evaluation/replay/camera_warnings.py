"""What is logged of a camera file and of a lens, kept for a bag's report."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lane_perception.files import camera_file
from lane_perception.road import lens


@contextmanager
def camera_warnings() -> Iterator[list[str]]:
    """Gathers this thread's, in place of logging them. A cluster's worker may run several bags at once."""
    lines: list[str] = []
    thread = threading.get_ident()

    def is_anothers(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            lines.append(record.getMessage())
        return record.thread != thread

    loggers = [logging.getLogger(module.__name__) for module in (camera_file, lens)]
    for logger in loggers:
        logger.addFilter(is_anothers)
    try:
        yield lines
    finally:
        for logger in loggers:
            logger.removeFilter(is_anothers)
