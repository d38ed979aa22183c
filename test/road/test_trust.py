"""Lines that must not be believed, lanes that change, and cameras that sit to one side."""

import math

import numpy as np
import pytest

from lane_perception.geometry.camera import Mount


def states(records, since=2.0):
    return {record.departure.state for record in records if record.stamp >= since}


def own(record):
    return {line.position: line for line in record.lines if abs(line.position) == 1}


def test_a_line_earns_its_confidence_with_age(drive):
    records = drive(lines=lambda time: (1.8, -1.8)[: 1 + (time < 1.5 or time > 4)], seconds=5.5).run()
    earned = [own(record)[-1].confidence for record in records if record.stamp > 4 and record.lane]
    assert earned == sorted(earned)
    assert (earned[0] < 0.3, earned[-1]) == (True, 1)


@pytest.mark.parametrize(("painted", "seconds"), [(False, 4), (True, 1.5)], ids=["invented", "an arrow"])
@pytest.mark.parametrize("place", [0.1, 0.95])
def test_a_line_that_turns_up_in_the_lane_has_no_trust(drive, place, painted, seconds):
    road = drive(
        lines=lambda time: (1.8, -1.8, *[(place, 0.99)] * int(2.5 < time < 2.5 + seconds)),
        painted=lambda time, line: painted or line != place,
        offset=lambda time: 0.25 * math.sin(time),
        seconds=7,
        fps=10,
    )
    records = road.run()
    assert states(records) == {"none"}
    assert {len(record.lines) for record in records[20:]} == {2}


def test_lines_without_paint_fade_out_and_a_worn_stretch_is_bridged(drive):
    def painted(time, line):
        return time < 8 and not (line > 0 and 4 < time < 6)

    records = drive(lines=lambda time: (1.8, -1.8), painted=painted, seconds=16, fps=5).run()
    assert states(records[:40]) == {"none"}
    assert own(records[29])[1].confidence >= 0.5
    assert states(records, 12) == {"unavailable"}
    assert records[-1].lines == ()


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("speed", [0.6, 2.0])
def test_at_an_exit_the_lane_follows_the_line_that_carries_on(drive, side, speed):
    def lines(time):
        leaving = 1.8 + min(speed * max(time - 3, 0), 3.6)
        return -side * 1.8, side * leaving, *[side * 1.8] * int(time > 7)

    records = drive(lines=lines, offset=lambda time: -side * 0.45, seconds=9, fps=10).run(camera_offset=0.0)
    assert states(records) == {"none"}
    for record in records[20:]:
        assert record.lane.width == pytest.approx(3.6, abs=0.25)
        assert record.lane.offset == pytest.approx(-side * 0.45, abs=0.3)
    assert own(records[60])[side].confidence == 0
    assert own(records[-1])[side].confidence > 0.9


def test_a_drift_over_the_line_that_carries_on_is_still_warned_of(drive):
    road = drive(
        lines=lambda time: (1.8, -1.8 - min(max(time - 3, 0), 3)),
        offset=lambda time: 0.5 * max(time - 4.5, 0),
        seconds=6.4,
    )
    assert road.run()[-1].departure.state == "left"


def test_a_line_that_merges_from_the_side_does_not_widen_the_lane(drive):
    def lines(time):
        return 1.8, -1.8 if time < 3 else -np.interp(time, [3.5, 8], [5.4, 1.8])

    records = drive(lines=lines, seconds=10, fps=10).run()
    assert states(records) <= {"none", "unavailable"}
    assert max(record.lane.width for record in records if record.lane) < 4.0
    assert records[-1].departure.state == "none"


def test_where_neither_line_carries_on_the_warning_is_unavailable(drive):
    def lines(time):
        half = np.interp(time, [3, 4], [1.8, 2.6])
        return half, -half

    records = drive(lines=lines, seconds=6).run()
    assert states(records, 4.2) == {"unavailable"}


def test_a_lane_that_stays_wider_is_believed(drive):
    road = drive(lines=lambda time: (1.8, -1.8 - 0.65 * (time > 3)), seconds=7, fps=10)
    last = road.run(road.given)[-1]
    assert last.lane.width == pytest.approx(4.25, abs=0.25)
    assert min(line.confidence for line in last.lines) == 1


@pytest.mark.parametrize("y", [0.5, -0.5])
def test_a_camera_to_one_side_warns_of_a_drift_but_not_of_wandering(drive, y):
    def offset(time):
        return 0.3 * math.sin(time / 1.5) if time < 6 * math.pi else y * (time - 6 * math.pi)

    road = drive(
        mount=Mount(1.3, 0.05, y=y), offset=offset, lines=lambda time: (1.8, -1.8), seconds=20.7, fps=10
    )
    for settings in ({}, {"camera_offset": y}):
        first = next(record for record in road.run(**settings) if record.departure.state in ("left", "right"))
        assert first.stamp > 6 * math.pi
        assert first.departure.state == ("left" if y > 0 else "right")
        assert 0 < 0.825 - abs(offset(first.stamp)) < 0.75


def test_a_driver_who_keeps_to_one_side_and_then_drifts_is_warned_in_time(drive):
    road = drive(offset=lambda time: 0.5 + 0.5 * max(time - 4, 0), seconds=5.5)
    first = next(record for record in road.run() if record.departure.state == "left")
    assert -0.05 < 0.825 - road.offset(first.stamp) < 0.3


@pytest.mark.parametrize("side", [1, -1])
def test_before_a_usual_place_is_known_only_a_swerve_that_reaches_the_line_warns(drive, side):
    def swerve(to):
        return drive(offset=lambda time: side * np.clip(0.7 * (time - 0.6), 0, to), seconds=2.4, noise=0)

    warning = "left" if side > 0 else "right"
    assert warning in states(swerve(0.66).run(camera_offset=0.0))
    assert warning not in states(swerve(0.66).run())
    assert warning in states(swerve(0.9).run())


def test_the_first_width_rests_on_all_that_calibration_saw(drive):
    road = drive(lines=lambda time: (1.8, -1.62 if 0.9 < time < 1.4 else -1.8), seconds=2, noise=0)
    widths = [record.lane.width for record in road.run() if record.lane]
    assert widths and min(widths) > 3.52


def warnings(records):
    return states(records) & {"left", "right"}


def test_a_line_that_jumps_inwards_during_a_slow_wander_does_not_warn(drive):
    road = drive(
        offset=lambda time: 0.12 * max(time - 2, 0),
        lines=lambda time: (1.4 if time > 5.5 else 1.8, -1.8),
        seconds=6.2,
        noise=0,
    )
    assert not warnings(road.run(road.given))


@pytest.mark.parametrize(("score", "warned"), [(0.9, {"left"}), (0.4, set())])
def test_lines_that_slide_as_the_detector_loses_both_do_not_warn(drive, score, warned):
    def lines(time):
        return [
            (place - np.clip(1.5 * (time - 5), 0, 0.9), 0.9 if time < 5 else score) for place in (1.8, -1.8)
        ]

    road = drive(lines=lines, seconds=6, noise=0)
    assert warnings(road.run(road.given)) == warned


def test_a_lane_that_swings_about_a_point_ahead_does_not_warn(drive):
    def swing(time):
        return np.clip(time - 5, 0, 1)

    road = drive(
        offset=lambda time: 0.55,
        lines=lambda time: (1.8 - 0.25 * swing(time), -1.8 - 0.25 * swing(time)),
        turned=lambda time: {"yaw": -0.025 * swing(time)},
        seconds=6.5,
        noise=0,
    )
    assert not warnings(road.run(road.given))
