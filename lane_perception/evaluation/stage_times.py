"""The time that each stage takes, measured from outside: the stages themselves hold no clock."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar
from unittest.mock import patch

from lane_perception.detection import detector
from lane_perception.frame import Frame
from lane_perception.inference.backend import Backend
from lane_perception.pipeline import Pipeline
from lane_perception.record import Record
from lane_perception.road.stage import RoadStage
from lane_perception.settings import Settings

STAGES = ("decode", "enhance", "preprocess", "network", "lines", "road", "record")
"""`enhance` is all that the pipeline does outside the stages after it: its gates, and deblurring."""

T = TypeVar("T")


class Stopwatch:
    """Charges each moment to the innermost stage that is running, so the stages add up to the whole."""

    def __init__(self, clock: Callable[[], float] = time.perf_counter) -> None:
        self._clock = clock
        self._seconds = dict.fromkeys(STAGES, 0.0)

    def timed(self, stage: str, function: Callable[..., T]) -> Callable[..., T]:
        def call(*arguments: Any, **keywords: Any) -> T:
            started = self._uncharged()
            result = function(*arguments, **keywords)
            self._seconds[stage] += self._uncharged() - started
            return result

        return call

    def lap(self) -> dict[str, float]:
        """Seconds by stage since the last lap."""
        seconds, self._seconds = self._seconds, dict.fromkeys(STAGES, 0.0)
        return seconds

    def _uncharged(self) -> float:
        return self._clock() - sum(self._seconds.values())


@contextmanager
def timed_pipeline(settings: Settings, watch: Stopwatch) -> Iterator[Pipeline]:
    """The real pipeline, with the parts of every detector in it wrapped for as long as the block lasts."""
    open_backend, find_decoder = detector.open_backend, detector.find_decoder

    def open_timed_backend(*arguments: Any) -> Backend:
        backend = open_backend(*arguments)
        backend.run = watch.timed("network", backend.run)  # type: ignore[method-assign]
        return backend

    def timed(owner: type, stage: str, *steps: str) -> dict[str, Any]:
        return {step: watch.timed(stage, getattr(owner, step)) for step in steps}

    with (
        patch.multiple(detector.LineFinder, **timed(detector.LineFinder, "preprocess", "shrink", "infer")),
        patch.object(detector, "open_backend", open_timed_backend),
        patch.object(detector, "find_decoder", lambda name: watch.timed("lines", find_decoder(name))),
        patch.multiple(RoadStage, **timed(RoadStage, "road", "calibrate", "to_ground", "track", "warn")),
    ):
        yield Pipeline(settings)


def time_stages(
    pipeline: Pipeline, frames: Iterable[Frame], watch: Stopwatch
) -> Iterator[tuple[Record, dict[str, float]]]:
    """Each frame's record and its seconds by stage, with one stage running at a time."""
    frames = iter(frames)
    watch.lap()
    while (frame := watch.timed("decode", next)(frames, None)) is not None:
        record = watch.timed("enhance", pipeline.process)(frame)
        watch.timed("record", record.to_json)()
        yield record, watch.lap()
