import threading
from dataclasses import replace

import numpy as np
import pytest

from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.overlap import overlapped
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.simulation.scenarios import Drive


@pytest.fixture(scope="module")
def frames():
    """Much sky, so that the window closes in; then a covered lens, another size and a second drive."""
    drive = Drive("keep", detail=0)
    roads = [drive.frame(stamp).image for stamp in (0.0, 0.2, 0.4)]
    tall = [np.pad(road, ((100, 0), (0, 0), (0, 0)), "edge") for road in roads]
    pictures = tall * 6 + [0 * tall[0]] + tall + roads
    frames = [Frame(picture, 0.2 * index) for index, picture in enumerate(pictures)]
    return frames + [replace(frame, drive=1) for frame in frames[:2]]


@pytest.mark.parametrize("threads", [1, 3])
def test_records_are_those_of_a_plain_run_and_most_work_is_done_ahead(frames, threads, monkeypatch):
    settings = Settings(backend="cpu", threads=threads)
    plain, pipeline = Pipeline(settings), Pipeline(settings)
    expected = [plain.process(frame).to_json() for frame in frames]
    infer, runners = Detector.infer, []
    monkeypatch.setattr(
        Detector, "infer", lambda *all: runners.append(threading.current_thread()) or infer(*all)
    )
    with overlapped(pipeline, frames) as results:
        assert [(frame, record.to_json()) for frame, record in results] == list(
            zip(frames, expected, strict=True)
        )
    assert 0 < runners.count(threading.main_thread()) < len(frames) / 2


def test_an_error_comes_after_the_frames_before_it_and_the_threads_end(frames):
    def failing():
        yield from frames[:2]
        raise InputError("cut")

    before, seen = threading.active_count(), []
    with pytest.raises(InputError, match="cut"), overlapped(Pipeline(), failing()) as results:
        seen.extend(record.frame for _, record in results)
    assert seen == [0, 1]
    assert threading.active_count() == before


def test_leaving_early_closes_the_source_on_the_thread_that_read_it(frames):
    threads = []

    def endless():
        try:
            while True:
                threads.append(threading.current_thread())
                yield frames[0]
        finally:
            threads.append(threading.current_thread())
            threads.append(None)

    with overlapped(Pipeline(), endless()) as results:
        next(results)
    assert threads.pop() is None
    assert len(set(threads)) == 1
