from itertools import pairwise

import numpy as np
import pytest

from lane_perception.clock import PREVIEW_FRAMES, Clock, Timekeeper

TRUE = 1_700_000_000.6 + 0.04 * np.arange(100)
LATE = np.arange(100) >= 50
ONE = np.arange(100) == 50


def kept(stamps, arrivals=None, preview=False, **options):
    said = []
    keeper = Timekeeper(said.append, **options)
    pairs = list(zip(stamps, [None] * len(stamps) if arrivals is None else arrivals, strict=True))
    if preview:
        keeper.preview(pairs[:PREVIEW_FRAMES])
    return np.array([keeper.time(*pair) for pair in pairs]), said


def breaks(times):
    clock = Clock()
    return [index for index, time in enumerate(times) if not clock.advance(time)][1:]


@pytest.mark.parametrize("arrivals", [None, TRUE + 0.02, TRUE * 10, np.arange(100) / 200, np.zeros(100)])
@pytest.mark.parametrize("stamps", [TRUE, TRUE - TRUE[0], TRUE[0] + np.cumsum(np.resize([0.02, 0.3], 100))])
def test_sound_stamps_pass_unchanged_however_they_arrive(stamps, arrivals):
    times, said = kept(stamps, arrivals, preview=True)
    assert (times.tolist(), said) == (stamps.tolist(), [])


FAULTS = {
    "zero": np.zeros(100),
    "frozen": np.full(100, TRUE[0]),
    "whole seconds": np.floor(TRUE),
    "microseconds in nanosec": np.floor(TRUE) + TRUE % 1 / 1e3,
    "milliseconds in nanosec": np.floor(TRUE) + TRUE % 1 / 1e6,
    "milliseconds in sec": np.round((TRUE - TRUE[0]) * 1e3) + 5,
    "a frame counter": np.arange(100.0) + 1,
    "in pairs": np.repeat(TRUE[::2], 2),
    "freezing": np.minimum(TRUE, TRUE[50]),
    "thawing": np.maximum(TRUE, TRUE[50]),
    "set ahead": TRUE + 3600 * LATE,
    "one far ahead": TRUE + 3600 * ONE,
    "one zero": TRUE * ~ONE,
    "one late": TRUE - 0.1 * ONE,
    "one missing": np.where(ONE, np.nan, TRUE),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_times_of_recording_stand_in_for_bad_stamps(fault):
    times, said = kept(FAULTS[fault], TRUE, preview=True)
    assert times == pytest.approx(TRUE, abs=1e-4, rel=0)
    assert len(said) == 1 and "times of recording" in said[0]


@pytest.mark.parametrize("fault", FAULTS)
def test_live_images_are_in_step_from_the_second_on(fault):
    times, said = kept(FAULTS[fault], TRUE - 1e9)
    assert np.diff(times)[1:] == pytest.approx(0.04, abs=1e-4)
    assert len(said) == 1


def test_a_loop_resets_the_stages_each_time_and_is_told_once():
    times, said = kept(np.tile(TRUE[:25], 4), TRUE)
    assert breaks(times) == [25, 50, 75]
    assert min(np.diff(times)) == pytest.approx(0.04, abs=1e-4)
    assert len(said) == 1 and "start again" in said[0]


def test_a_pause_of_both_clocks_stays_a_gap():
    times, said = kept(TRUE + 60 * LATE, TRUE + 60 * LATE)
    assert (breaks(times), said) == ([50], [])


@pytest.mark.parametrize("jump", [-2, -95443.7, 3600, -0.12])
def test_a_spliced_stream_runs_on_where_its_clock_jumps(jump):
    times, said = kept(TRUE + jump * LATE, spliced=True)
    assert times == pytest.approx(TRUE, abs=1e-4, rel=0)
    assert len(said) == 1


def test_frames_stamped_in_bursts_keep_their_pace():
    bursts = np.repeat(TRUE[::4], 4) + np.tile(np.arange(4) / 1e4, 25)
    times, _ = kept(bursts, bursts)
    assert np.abs(times - TRUE).max() < 0.05


def test_times_rise_whatever_comes(fuzz):
    random = np.random.default_rng(0)
    for _ in range(30 * fuzz):
        steps = random.choice([0, 0.04, 0.04, 1e-5, -0.04, -9, 9, 1e12], size=(2, 40))
        clocks = np.where(random.random((2, 40)) < 0.1, random.choice([np.nan, np.inf, 0]), steps.cumsum(1))
        times, said = kept(*clocks, spliced=random.random() < 0.5)
        assert all(a < b for a, b in pairwise(times)) and np.isfinite(times).all() and len(said) <= 2
