"""A pipeline over recorded frames on several cores, with the records that it gives on one.

One thread decodes, others run the network on the frames to come, and the caller's runs `Pipeline.process`
on each frame in turn. Which rows a frame's network is shown depends on the frames before it, so the work
ahead is a guess that nothing has changed. Where something has, `process` does that frame's work itself.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from lane_perception.frame import Frame
from lane_perception.pipeline import Pipeline
from lane_perception.record import Record
from lane_perception.sight import Glance
from lane_perception.sources.read_ahead import read_ahead

MOST_WORKERS = 8
"""More would only hold frames in memory: the stages after the network cannot keep up with them."""


@contextmanager
def overlapped(pipeline: Pipeline, frames: Iterable[Frame]) -> Iterator[Iterator[tuple[Frame, Record]]]:
    """Each frame with its record, and any error, in their order. The threads end with the block.

    Between two frames the pipeline is the caller's, to read, reset or reconfigure.
    """
    count = min(pipeline.detector.at_once, MOST_WORKERS)

    def begun() -> Generator[tuple[Frame, Future[Glance]], None, None]:
        source = iter(frames)
        try:
            for frame in source:
                yield frame, workers.submit(pipeline.image.look_ahead, frame)
        finally:
            if isinstance(source, Generator):
                source.close()

    def finished() -> Iterator[tuple[Frame, Record]]:
        for frame, glance in ready:
            pipeline.image.offer(glance.result())
            yield frame, pipeline.process(frame)

    with (
        ThreadPoolExecutor(count, thread_name_prefix="network") as workers,
        read_ahead(begun(), count + 2) as ready,
    ):
        yield finished()
