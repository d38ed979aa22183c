import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import GivenCamera, Intrinsics, Mount
from lane_perception.geometry.lines import Detection, ImageLine
from lane_perception.road.stage import RoadStage
from lane_perception.settings import Settings

FISHEYE = Intrinsics(640, 360, 300, 300, 320, 180, "equidistant", (0.03, 0, 0, 0))


def line_at(record, position):
    return next((line for line in record.lines if line.position == position), None)


def onsets(records):
    runs = itertools.groupby(records, key=lambda record: record.departure.state)
    return [next(run) for state, run in runs if state in ("left", "right")]


def replay(frames, given=None):
    stage = RoadStage(Settings(), given)
    return [stage.process(frame, detection) for frame, detection in frames]


def test_a_given_camera_measures_the_lane_with_the_right_signs(drive):
    road = drive(
        mount=Mount(1.4, 0.05, -0.03, 0.02, -1.0, 0.3),
        offset=lambda time: time / 4,
        curvature=0.003,
        noise=0,
        seconds=2,
    )
    last = road.run(road.given)[-1]
    assert (last.lane.width, last.lane.offset) == pytest.approx((3.6, last.stamp / 4), abs=0.02)
    assert (last.lane.heading, last.lane.curvature) == pytest.approx((0.01, 0.003), rel=0.1)
    for line in last.lines:
        seen = last.camera.to_ground(line.image)
        assert np.interp(seen[:, 0], *line.ground.T) == pytest.approx(seen[:, 1], abs=0.1)


@pytest.mark.parametrize(
    "difference",
    [
        {"fps": 5},
        {"fps": 60},
        {"lens": FISHEYE},
        {"mount": Mount(2.5, 0.15, x=0.9)},
        {"curvature": -0.004},
        {"lines": lambda time: (1.55, -1.55)},
        {"lines": lambda time: (2.1, -2.1)},
    ],
    ids=["5 fps", "60 fps", "fisheye", "lorry", "bend", "narrow", "wide"],
)
def test_a_drift_warns_in_time_with_no_file_and_a_faulty_detector(drive, difference):
    road = drive(offset=lambda time: max(time - 2, 0) / 2, seconds=5, missed=0.15, false=0.2, **difference)
    (onset,) = onsets(road.run())
    left_line = min(place for place in road.lines(0) if place > 0)
    assert onset.departure.state == "left"
    assert -0.2 < left_line - 0.975 - road.offset(onset.stamp) < 0.75


def test_the_width_holds_and_nothing_warns_while_the_vehicle_bounces_and_wanders(drive):
    road = drive(
        offset=lambda time: 0.4 * math.sin(time),
        turned=lambda time: {"pitch": math.radians(1) * math.sin(8 * time)},
        seconds=20,
        noise=1.5,
        missed=0.2,
        false=0.4,
    )
    records = [record for record in road.run() if record.stamp >= 2]
    assert {record.departure.state for record in records} == {"none"}
    assert np.ptp([record.lane.width for record in records]) < 0.2


def test_ids_last_through_dashes_and_a_lane_change(drive):
    records = drive(offset=lambda time: np.interp(time, [4, 8], [0, 3.6]), missed=0.25, seconds=9).run()
    before, after = records[59], records[-1]
    assert line_at(after, -1).id == line_at(before, 1).id
    assert line_at(after, 1).id == line_at(before, 2).id
    assert [record.departure.state for record in onsets(records)] == ["left"]


def test_a_hidden_line_moves_with_its_neighbour_at_a_lower_score_and_then_expires(drive):
    road = drive(
        offset=lambda time: -0.4 * np.clip(time - 3, 0, 1), lines=lambda time: (1.8, -1.8)[: 1 + (time < 3)]
    )
    records = road.run(road.given)
    seen, carried = line_at(records[40], -1), line_at(records[67], -1)
    assert carried.id == seen.id
    assert carried.score < 0.7 * seen.score
    assert carried.ground[0, 1] == pytest.approx(-1.4, abs=0.12)
    assert records[67].camera.to_ground(carried.image[0])[1] == pytest.approx(-1.4, abs=0.15)
    assert ([line.position for line in records[-1].lines], records[-1].lane) == ([1], None)


def test_lines_go_with_the_road_and_come_back_under_new_ids(drive):
    records = drive(lines=lambda time: () if 3 <= time < 5 else (1.8, -1.8)).run()
    gone = records[53]
    assert (gone.lines, gone.lane, gone.departure.state, gone.departure.reason) == (
        (),
        None,
        "unavailable",
        "no_lane",
    )
    assert {line.id for line in records[-1].lines} == {3, 4}


def test_a_missing_line_does_not_double_the_lane(drive):
    road = drive(lines=lambda time: (1.8, -5.4), seconds=2)
    last = road.run(road.given)[-1]
    assert ([line.position for line in last.lines], last.lane) == ([1, -2], None)


@pytest.mark.parametrize("seam", [-1.1, 0.4])
@pytest.mark.parametrize(("start", "score"), [(0, 0.7), (2.5, 0.99)])
def test_a_seam_inside_the_lane_is_dropped(drive, seam, start, score):
    road = drive(lines=lambda time: (1.8, -1.8, -5.4, *[(seam, score)] * int(time >= start)), missed=0.1)
    for record in road.run()[30:]:
        assert record.lane.width == pytest.approx(3.6, abs=0.1)
        assert record.lane.offset == pytest.approx(0, abs=0.1)
        assert record.departure.state == "none"


def test_lines_across_the_road_or_in_the_sky_are_dropped_and_the_rest_end_at_the_horizon(drive):
    road = drive(seconds=0.5, noise=0, lines=lambda time: (1.8, -1.8))
    across = ImageLine(np.linspace([20, 260], [200, 150], 9), 0.99)
    sky = ImageLine(np.linspace([100, 120], [300, 10], 9), 0.99)
    frames = []
    for frame, detection in road:
        left, right = detection.lines
        near, far = left.points[[0, -1]]
        too_long = ImageLine(np.linspace(near, near + 1.3 * (far - near), 40), 0.9)
        frames.append((frame, Detection((across, too_long, sky, right))))
    last = replay(frames, road.given)[-1]
    assert [line.position for line in last.lines] == [1, -1]
    assert all(np.isfinite(last.camera.to_ground(line.image)).all() for line in last.lines)


@pytest.mark.parametrize("with_file", [False, True])
def test_an_upside_down_camera_never_gives_a_lane(drive, with_file):
    road = drive(seconds=4)
    frames = [
        (frame, Detection(tuple(ImageLine((639, 359) - line.points[::-1], 0.9) for line in detection.lines)))
        for frame, detection in road
    ]
    records = replay(frames, road.given if with_file else None)
    assert {(record.lane, record.departure.state) for record in records} == {(None, "unavailable")}


@pytest.mark.parametrize("with_file", [False, True])
def test_random_lines_give_valid_records_and_no_lane(drive, with_file):
    rng = np.random.default_rng(3)
    road = drive(seconds=15)
    frames = []
    for frame, _ in road:
        rows = np.sort(rng.uniform(0, 359, (rng.integers(6), 2)))[:, ::-1]
        ends = np.stack((rng.uniform(0, 639, rows.shape), rows), axis=2)
        frames.append((frame, Detection(tuple(ImageLine(np.linspace(*pair, 8), 0.8) for pair in ends))))
    records = replay(frames, road.given if with_file else None)
    assert {json.loads(record.to_json())["departure"]["state"] for record in records} == {"unavailable"}


def test_stills_are_unrelated_and_have_ground_only_with_a_mount(drive):
    road = drive(seconds=2, offset=lambda time: 0.5 * (-1) ** round(time * 15), noise=0)
    stills = [(replace(frame, still=True), detection) for frame, detection in road]
    unknown, known = replay(stills)[-1], replay(stills, road.given)[-1]
    assert [(line.position, len(line.ground)) for line in unknown.lines] == [(2, 0), (1, 0), (-1, 0), (-2, 0)]
    assert known.lane.offset == pytest.approx(-0.5, abs=0.02)
    assert {(record.departure.state, record.departure.reason) for record in (unknown, known)} == {
        ("unavailable", "still")
    }


@pytest.mark.parametrize(
    "restamp",
    [lambda time: 0.0, lambda time: math.nan, lambda time: time // 0.1 / 10, lambda time: time + 1.8e9],
)
def test_poor_stamps_still_calibrate_and_warn(drive, restamp):
    road = drive(offset=lambda time: max(time - 2, 0) / 2, seconds=4, fps=30)
    records = replay((replace(frame, stamp=restamp(frame.stamp)), detection) for frame, detection in road)
    assert [record.departure.state for record in onsets(records)] == ["left"]


@pytest.mark.parametrize("jump", [-3, 60])
def test_a_jump_in_time_drops_the_lines_and_keeps_the_camera(drive, jump):
    frames = list(drive(seconds=3, lines=lambda time: (1.8, -1.8)))
    frame, detection = frames[-1]
    *_, before, after = replay([*frames, (replace(frame, stamp=frame.stamp + jump), detection)])
    assert not {line.id for line in before.lines} & {line.id for line in after.lines}
    assert after.lane.width == pytest.approx(3.6, abs=0.15)


def test_another_resolution_carries_on_and_another_aspect_starts_again(drive):
    small = drive(seconds=6)
    large = replace(small, lens=small.lens.resized(1280, 720))
    square = replace(small, lens=Intrinsics.from_field_of_view(480, 480, 1.0))
    records = replay(list(small)[:30] + list(large)[30:45] + list(square)[45:], GivenCamera(small.lens))
    assert line_at(records[30], 1).id == line_at(records[29], 1).id
    assert [records[index].calibration for index in (30, 45, -1)] == ["estimated", "estimating", "estimated"]


def test_a_camera_file_of_another_aspect_is_refused_but_such_a_camera_info_is_passed_over(drive, caplog):
    frame = Frame(np.zeros((480, 640, 3), np.uint8))
    with pytest.raises(InputError, match=r"front\.yaml: image_width"):
        replay([(frame, Detection(()))], GivenCamera(drive().lens, source="front.yaml"))
    replay([(replace(frame, intrinsics=drive().lens), Detection(()))] * 3)
    assert caplog.text.count("camera_info") == 1


def test_camera_info_gives_the_lens_and_a_file_overrides_it(drive):
    road = drive(lens=FISHEYE, seconds=2)
    frames = [(replace(frame, intrinsics=FISHEYE), detection) for frame, detection in road]
    other = replace(FISHEYE, fx=310)
    assert replay(frames)[-1].camera.intrinsics == FISHEYE
    assert replay(frames, GivenCamera(other))[-1].camera.intrinsics == other
