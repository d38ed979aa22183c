"""What TensorRT has to say. Its calls return None or False, and give the cause only to their logger."""

from __future__ import annotations

import logging
from collections import deque

import tensorrt as trt

from lane_perception.inference.interface import BackendError

_KEPT_ERRORS = 3

_log = logging.getLogger(__name__)


class Messages(trt.ILogger):
    def __init__(self) -> None:
        trt.ILogger.__init__(self)
        self._errors: deque[str] = deque(maxlen=_KEPT_ERRORS)

    def log(self, severity: trt.ILogger.Severity, msg: str) -> None:
        if int(severity) <= int(trt.ILogger.Severity.ERROR):
            self._errors.append(msg)
        notable = int(severity) <= int(trt.ILogger.Severity.WARNING)
        _log.log(logging.INFO if notable else logging.DEBUG, "TensorRT: %s", msg)

    def failure(self, what: str) -> BackendError:
        """The error to raise, with what TensorRT reported since the last one."""
        causes = "; ".join(self._errors) or "TensorRT gave no cause"
        self._errors.clear()
        return BackendError(f"{what}: {causes}")


MESSAGES = Messages()
"""TensorRT keeps the first logger that it is given for the whole process, so there is one, never freed."""
