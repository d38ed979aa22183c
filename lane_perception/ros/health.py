"""How the detector fares, for `/diagnostics` and the log."""

from __future__ import annotations

import statistics
import time
from collections import deque
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from lane_perception.errors import InputError
from lane_perception.record import Record
from lane_perception.ros.camera_input import Arrival, CameraInput

WINDOW = 3.0
"""Seconds over which rate and latency are taken."""
SILENCE = 5.0
"""Seconds without an image after which the node says why that may be."""
TOLERATED_LOSS = 0.2
"""The share of images that may go missing between two verdicts without a warning."""
LOG_THROTTLE = 10.0


class Health:
    """The worker tells it what became of each image; the executor asks for figures and a verdict."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._processed = self._skipped = 0
        self._frames: deque[tuple[float, float]] = deque(maxlen=1000)
        """When each of the latest frames was done, and how long after its arrival."""
        self._record: Record | None = None
        self._problem = ""
        self.finding: str | None = None
        """Why no lane is found, once that has gone on for a while."""
        self._logged_finding: str | None = None
        self._counts_at_verdict = {"received": 0, "dropped": 0, "lost": 0}

    def processed(self, arrival: Arrival, record: Record) -> None:
        now = time.monotonic()
        self._frames.append((now, now - arrival.time))
        self._record, self._problem = record, ""
        self._processed += 1

    def skipped(self, arrival: Arrival, error: Exception) -> None:
        cause = str(error) if isinstance(error, InputError) else repr(error)
        self._problem = f"skipped an image on {arrival.topic}: {cause}"
        self._skipped += 1
        self._logger.warning(self._problem, throttle_duration_sec=LOG_THROTTLE)

    def figures(self, camera: CameraInput) -> dict[str, object]:
        since = time.monotonic() - WINDOW
        latencies = [latency for done, latency in self._frames.copy() if done > since]
        return {
            "topic": camera.images.name,
            "reliability": "reliable" if camera.images.reliable else "best_effort",
            "rate_hz": round(len(latencies) / WINDOW, 1),
            "latency_ms": round(1000 * statistics.median(latencies), 1) if latencies else None,
            **camera.counts(),
            "skipped": self._skipped,
            "processed": self._processed,
            **{name: getattr(self._record, name, None) for name in ("calibration", "deblurred", "low_light")},
        }

    def verdict(self, camera: CameraInput) -> tuple[bytes, str]:
        """A diagnostic level and message for the time since the last call. Trouble is logged as well."""
        before, self._counts_at_verdict = self._counts_at_verdict, camera.counts()
        new = {name: count - before[name] for name, count in self._counts_at_verdict.items()}
        if camera.silent_for() > SILENCE:
            message = camera.explain_silence()
            self._logger.error(message, throttle_duration_sec=LOG_THROTTLE)
            return DiagnosticStatus.ERROR, message
        if self._problem:
            return DiagnosticStatus.ERROR, self._problem
        if self.finding != self._logged_finding and self.finding:
            self._logger.warning(self.finding)
        self._logged_finding = finding = self.finding
        if finding:
            return DiagnosticStatus.WARN, finding
        if camera.awaits_key_frame():
            message = f"waiting for a key frame on {camera.images.name}"
        elif new["lost"] > TOLERATED_LOSS * (new["received"] + new["lost"]):
            message = camera.explain_loss()
        elif new["dropped"] > TOLERATED_LOSS * new["received"]:
            message = "slower than the camera: only the newest image is taken"
        else:
            return DiagnosticStatus.OK, "running" if camera.received else "waiting for images"
        self._logger.warning(message, throttle_duration_sec=LOG_THROTTLE)
        return DiagnosticStatus.WARN, message
