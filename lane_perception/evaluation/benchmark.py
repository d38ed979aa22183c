"""How fast the pipeline is, alone or against another network.

The measurements take turns, so that a machine which slows down halfway slows them all.
"""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection import kernels
from lane_perception.evaluation.floors import bare_decoding, network_floor
from lane_perception.evaluation.forms import time_forms
from lane_perception.evaluation.stage_times import STAGES, Stopwatch, time_stages, timed_pipeline
from lane_perception.frame import Frame
from lane_perception.inference.backend import Backend, open_backend
from lane_perception.overlap import overlapped
from lane_perception.pipeline import Pipeline
from lane_perception.pixels.packed import as_pixels
from lane_perception.settings import Settings
from lane_perception.sources.source import Source

VERSION = 1
LONG_RUN = 10
"""Memory is read again after this many times the frames."""
_MOST_KEPT_BYTES = 400e6


@dataclass
class Timings:
    """Everything in seconds."""

    stages: list[dict[str, float]] = field(default_factory=list)
    """For each frame, with one stage running at a time."""
    lanes: int = 0
    """How many of those frames had an own lane; the others are less work."""
    ahead: list[float] = field(default_factory=list)
    """For each turn, a frame's mean time with the stages overlapped, as `detect` runs."""
    rival: list[float] = field(default_factory=list)
    """For each run of the other network."""
    in_memory: list[float] = field(default_factory=list)
    """For each turn, a frame's mean time in sequence, from a BGR array."""
    bare_decoder: list[float] = field(default_factory=list)
    """For each frame of a video, with nothing done to it."""


def benchmark(
    source: Source, settings: Settings, frames: int, turns: int, against: Path | None = None
) -> dict[str, Any]:
    """The figures, ready for JSON. Each turn goes over the source's first `frames` frames."""
    watch, timings, pipeline = Stopwatch(), Timings(), Pipeline(settings)
    detector = pipeline.detector
    _run_overlapped(pipeline, source, frames)  # to warm up and calibrate; starting over keeps the calibration
    memory, later_memory, rival, kept = _peak_megabytes(), None, None, []
    if against:  # memory first, before the other network and the kept frames add to it
        for _ in range(LONG_RUN - 1):
            _run_overlapped(pipeline, source, frames)
        later_memory = _peak_megabytes()
        rival = open_backend(against.read_bytes(), detector.backend_name, settings.threads, str(against))
        kept = _in_memory(source, frames)
    with timed_pipeline(settings, watch) as timed:
        _run_stages(timed, source, frames, watch, Timings())
        for _ in range(turns):
            count = _run_stages(timed, source, frames, watch, timings)
            timings.ahead.append(_run_overlapped(pipeline, source, frames))
            timings.bare_decoder += bare_decoding(source, count)
            if rival:
                timings.in_memory.append(_run_in_memory(pipeline, kept))
                timings.rival += _run_network(rival, count)
    with closing(iter(source)) as again:
        size = next(again).size
    return {
        "version": VERSION,
        "model": detector.card.name,
        "backend": detector.backend_name,
        "threads": settings.threads,
        "compiled_kernels": bool(kernels.linking and kernels.fitting),
        "size": list(size),
        "peak_memory_mb": memory,
        "long_run_peak_memory_mb": later_memory,
        **summarise(timings),
        "network_floor": network_floor(detector.graph, settings.threads)
        if detector.backend_name == "cpu"
        else None,
        "forms": time_forms(kept, settings) if kept else None,
    }


def summarise(timings: Timings) -> dict[str, Any]:
    """Rates and ratios come from means, since slow frames cost time too."""
    stages = {stage: np.array([frame[stage] for frame in timings.stages]) for stage in STAGES}
    whole = np.sum(list(stages.values()), axis=0)
    means = {"in_sequence": float(whole.mean()), "decoding_ahead": float(np.mean(timings.ahead))}
    if timings.in_memory:
        means["in_memory"] = float(np.mean(timings.in_memory))
    figures = {
        "frames": len(whole),
        "frames_with_lane": timings.lanes,
        "stages": {stage: _spread(seconds) for stage, seconds in stages.items()},
        "after_network": _spread(stages["lines"] + stages["paint"] + stages["road"]),
        "bare_decoder": _spread(timings.bare_decoder) if timings.bare_decoder else None,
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


def _run_overlapped(pipeline: Pipeline, source: Source, frames: int) -> float:
    """Seconds a frame. Its threads start and end in here, so they cannot work in another's turn."""

    def first_frames() -> Iterator[Frame]:
        with closing(iter(source)) as decoded:
            yield from islice(decoded, frames)

    started = time.perf_counter()
    with overlapped(pipeline, first_frames()) as results:
        count = sum(bool(record.to_json()) for _, record in results)
    return (time.perf_counter() - started) / count


def _in_memory(source: Source, frames: int) -> list[Frame]:
    kept, taken = [], 0
    with closing(iter(source)) as decoded:
        for frame in islice(decoded, frames):
            kept.append(replace(frame, pixels=as_pixels(frame.image.copy())))
            if (taken := taken + frame.image.nbytes) > _MOST_KEPT_BYTES:
                break
    return kept


def _run_in_memory(pipeline: Pipeline, frames: Sequence[Frame]) -> float:
    return _seconds(lambda: [pipeline.process(frame).to_json() for frame in frames]) / len(frames)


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
