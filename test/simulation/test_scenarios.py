import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.manoeuvres import Knock, Scenario
from lane_perception.simulation.scenarios import SCENARIOS, Drive

SMALL = named_camera("car", size=(160, 90))


def truths(drive):
    return [drive.truth(index / drive.fps) for index in range(len(drive))]


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_gives_stamped_frames_with_their_truth(name):
    drive = Drive(replace(SCENARIOS[name], duration=12.0), SMALL, fps=1)
    pairs = list(drive)
    assert [frame.stamp for frame, _ in pairs] == [truth.stamp for _, truth in pairs] == [*range(len(drive))]
    assert all(frame.image.shape == (90, 160, 3) and frame.intrinsics is None for frame, _ in pairs)
    assert len(pairs[0][1].lines) >= 2


def test_the_seed_decides_the_drive():
    first, again, other = (Drive("keep", SMALL, seed).frame(2.0).image for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
@pytest.mark.parametrize("speed", [0.1, 1.0])
def test_a_drift_crosses_the_marking_at_its_set_speed_and_comes_back(side, sign, speed):
    seen = truths(Drive(Scenario("drift", side, speed, radius=250), SMALL))
    gaps = np.array([truth.tyre_to_marking(side, 1.8) for truth in seen])
    crossing = int(np.argmax(gaps < 0))
    assert (gaps[crossing - 1] - gaps[crossing]) * 20 == pytest.approx(speed)
    assert seen[crossing].heading == pytest.approx(sign * speed / 25, rel=0.01)
    assert sign * seen[crossing].offset > 0.7
    assert gaps.min() < -0.4 and seen[-1].offset == pytest.approx(0, abs=1e-9)
    assert all(truth.curvature == pytest.approx(1 / 250) for truth in seen)


@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
@pytest.mark.parametrize("seed", range(3))
def test_a_lane_change_ends_in_the_middle_of_the_next_lane(side, sign, seed):
    drive = Drive(Scenario("lane_change", side, 1.0, start_offset=0.4, indicator=True), SMALL, seed)
    first, *_, last = truths(drive)
    assert (first.offset, last.offset) == pytest.approx((0.4, 0), abs=1e-9)
    assert last.lane == first.lane + sign
    signals = [getattr(drive.frame(time).vehicle, f"turn_{side}") for time in (0.0, 5.0, last.stamp)]
    assert signals == [False, True, False]


def test_lane_keeping_wanders_but_stays_clear_of_the_markings():
    seen = truths(Drive("keep", SMALL))
    assert np.ptp([truth.offset for truth in seen]) > 0.25
    assert min(truth.tyre_to_marking(side, 1.8) for truth in seen for side in ("left", "right")) > 0.4


def test_the_true_lines_measure_what_the_true_lane_says():
    truth = Drive(Scenario("drift", radius=-250), "wide", seed=4).truth(5.5)
    fits = [np.polyfit(*truth.camera.to_ground(line[:30]).T, 2) for line in truth.lines]
    left = min((fit for fit in fits if fit[2] > 0), key=lambda fit: fit[2])
    assert left[2] == pytest.approx(truth.width / 2 - truth.offset, abs=0.01)
    assert left[1] == pytest.approx(-truth.heading, abs=0.001)
    assert 2 * left[0] == pytest.approx(truth.curvature, rel=0.03)


def test_lost_markings_leave_the_picture_and_the_labels():
    marked, bare = (Drive(Scenario(unmarked=span), SMALL) for span in (None, (10.0, 20.0)))
    assert (bare.truth(0).marked, bare.truth(11).marked, bare.truth(11).lines) == (True, False, ())
    assert (marked.frame(11).image.astype(int) - bare.frame(11).image).max() > 50
    np.testing.assert_allclose(marked.frame(21).image, bare.frame(21).image, atol=1)


def test_a_knock_turns_the_camera_from_its_time_on():
    drive = Drive(Scenario(knock=Knock(3.0, pitch=0.05, yaw=-0.02)), SMALL)
    for time, turned in ((2.9, (0, 0)), (3.0, (0.05, -0.02))):
        truth = drive.truth(time)
        assert (truth.pitch - SMALL.mount.pitch, truth.yaw) == pytest.approx(turned, abs=math.radians(0.17))


def test_night_is_dark():
    day, night = (Drive(Scenario(night=dark), SMALL).frame(0).image.mean() for dark in (False, True))
    assert night < day / 2


def test_camera_variants_differ_and_repeat():
    assert named_camera("wide", 1) == named_camera("wide", 1) != named_camera("wide", 2)


def test_truth_is_written_as_the_stored_sample_has_it():
    stored = json.loads((Path(__file__).parents[1] / "samples" / "truth.jsonl").read_text())
    written = json.loads(Drive("drift", SMALL).truth(5.0).to_json())
    assert written.keys() >= stored.keys()
    for name in ("version", "stamp", "width", "offset", "heading", "lateral_speed"):
        assert written[name] == stored[name]


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Drive("rally"), "scenario"),
        (lambda: Drive("keep", "drone"), "camera"),
        (lambda: Drive("keep", fps=0), "fps"),
        (lambda: Drive("keep", seed=-1), "seed"),
        (lambda: named_camera("car", -1), "variant"),
        (lambda: named_camera("car", size=(20000, 100)), "size"),
        (lambda: Scenario(side="up"), "side"),
        (lambda: Scenario(speed=math.nan), "speed"),
        (lambda: Scenario(radius=0), "radius"),
    ],
)
def test_a_wrong_value_is_named(make, named):
    with pytest.raises(InputError, match=f"^{named}"):
        make()
