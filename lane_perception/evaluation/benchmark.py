"""How fast the pipeline is, alone or against another network.

The measurements take turns, so that a machine which slows down halfway slows them all.
"""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.stage_times import STAGES, Stopwatch, time_stages, timed_pipeline
from lane_perception.inference.backend import Backend, open_backend
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.sources.read_ahead import read_ahead
from lane_perception.sources.source import Source

VERSION = 1


@dataclass
class Timings:
    """Everything in seconds."""

    stages: list[dict[str, float]] = field(default_factory=list)
    """For each frame, with one stage running at a time."""
    lanes: int = 0
    """How many of those frames had an own lane; the others are less work."""
    ahead: list[float] = field(default_factory=list)
    """For each turn, a frame's mean time with decoding on a thread of its own, as `detect` runs."""
    rival: list[float] = field(default_factory=list)
    """For each run of the other network."""


def benchmark(
    source: Source, settings: Settings, frames: int, turns: int, against: Path | None = None
) -> dict[str, Any]:
    """The figures, ready for JSON. Each turn goes over the source's first `frames` frames."""
    watch, timings = Stopwatch(), Timings()
    with timed_pipeline(settings, watch) as pipeline:
        backend = pipeline.detector.backend_name
        _run_ahead(pipeline, source, frames)  # to warm up and calibrate; starting over keeps the calibration
        memory = _peak_megabytes()  # before the other network adds to it
        rival = against and open_backend(against.read_bytes(), backend, settings.threads, str(against))
        for _ in range(turns):
            count = _run_stages(pipeline, source, frames, watch, timings)
            timings.ahead.append(_run_ahead(pipeline, source, frames))
            if rival:
                timings.rival += _run_network(rival, count)
    with closing(iter(source)) as again:
        height, width = next(again).image.shape[:2]
    return {
        "version": VERSION,
        "model": pipeline.detector.card.name,
        "backend": backend,
        "threads": settings.threads,
        "size": [width, height],
        "peak_memory_mb": memory,
        **summarise(timings),
    }


def summarise(timings: Timings) -> dict[str, Any]:
    """Rates and ratios come from means, since slow frames cost time too."""
    stages = {stage: np.array([frame[stage] for frame in timings.stages]) for stage in STAGES}
    whole = np.sum(list(stages.values()), axis=0)
    means = {"in_sequence": float(whole.mean()), "decoding_ahead": float(np.mean(timings.ahead))}
    figures = {
        "frames": len(whole),
        "frames_with_lane": timings.lanes,
        "stages": {stage: _spread(seconds) for stage, seconds in stages.items()},
        "after_network": _spread(stages["lines"] + stages["road"]),
        "frame": _spread(whole),
        "frames_per_second": {way: round(1 / seconds, 1) for way, seconds in means.items()},
        "against": None,
    }
    if timings.rival:
        ours = {"network": float(stages["network"].mean()), **means}
        ratios = {way: round(float(np.mean(timings.rival)) / seconds, 2) for way, seconds in ours.items()}
        figures["against"] = {**_spread(timings.rival), "times_as_fast": ratios}
    return figures


def _run_stages(pipeline: Pipeline, source: Source, frames: int, watch: Stopwatch, timings: Timings) -> int:
    before = len(timings.stages)
    with closing(iter(source)) as decoded:
        for record, seconds in time_stages(pipeline, islice(decoded, frames), watch):
            timings.stages.append(seconds)
            timings.lanes += record.lane is not None
    return len(timings.stages) - before


def _run_ahead(pipeline: Pipeline, source: Source, frames: int) -> float:
    """Seconds a frame. The decoder starts and ends in here, so it cannot work in another's turn."""
    started = time.perf_counter()
    count = 0
    with read_ahead(source) as decoded:
        for frame in islice(decoded, frames):
            pipeline.process(frame).to_json()
            count += 1
    return (time.perf_counter() - started) / count


def _run_network(network: Backend, count: int) -> list[float]:
    noise = np.random.default_rng(0).standard_normal(network.input_shape, np.float32)
    network.run(noise)  # the pipeline has just had the caches
    return [_seconds(lambda: network.run(noise)) for _ in range(count)]


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _spread(seconds: Sequence[float] | Array) -> dict[str, float]:
    median, slow = 1000 * np.percentile(seconds, [50, 99])
    return {"median_ms": round(float(median), 3), "p99_ms": round(float(slow), 3)}


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6, 1)
