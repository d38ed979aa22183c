"""The time that each stage takes, measured from outside: the stages themselves hold no clock."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar
from unittest.mock import patch

from lane_perception.frame import Frame
from lane_perception.pipeline import Pipeline
from lane_perception.record import Record
from lane_perception.settings import Settings

STAGES = ("decode", "enhance", "preprocess", "network", "lines", "paint", "road", "record")
"""`enhance` is all that the pipeline does outside the stages after it: framing, gates, deblurring."""
_DETECTOR_STEPS = {"shrink": "preprocess", "infer": "preprocess", "_network": "network", "decode": "lines"}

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
    """A real pipeline, with its steps wrapped for as long as the block lasts."""
    pipeline = Pipeline(settings)
    steps: list[tuple[object, str, str]] = [(pipeline.paint, "check", "paint")]
    steps += [(pipeline.road, step, "road") for step in ("calibrate", "to_ground", "track", "warn")]
    for detector in pipeline.image.detectors:
        steps += [(detector, step, stage) for step, stage in _DETECTOR_STEPS.items()]
    with ExitStack() as patches:
        for owner, step, stage in steps:
            patches.enter_context(patch.object(owner, step, watch.timed(stage, getattr(owner, step))))
        yield pipeline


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
