import math
from dataclasses import asdict, replace

import numpy as np
import pytest

from lane_perception.files.camera_file import read_camera, write_camera
from lane_perception.geometry.camera import GivenCamera, Intrinsics, Mount
from lane_perception.road.stage import RoadStage
from lane_perception.settings import Settings

HALF_A_DEGREE = math.radians(0.5)


def states(records):
    return [
        now.calibration
        for before, now in zip([None, *records], records, strict=False)
        if not before or before.calibration != now.calibration
    ]


@pytest.mark.parametrize("seed", range(6))
def test_any_mount_is_found_within_two_seconds_off_centre_in_a_bend(drive, seed):
    rng = np.random.default_rng(seed)
    mount = Mount(rng.uniform(1.1, 2.6), pitch=rng.uniform(-0.08, 0.22), yaw=rng.uniform(-0.1, 0.1))
    offset, curvature = rng.uniform(-0.6, 0.6), rng.choice([-0.004, 0.004])
    road = drive(
        mount=mount, offset=lambda time: offset, curvature=curvature, seconds=2, false=0.2, seed=seed
    )
    records = road.run(GivenCamera(road.lens))
    found, lane = records[-1].camera.mount, records[-1].lane
    assert states(records) == ["estimating", "estimated"]
    assert (found.pitch, found.yaw) == pytest.approx((mount.pitch, mount.yaw), abs=HALF_A_DEGREE)
    assert found.height == pytest.approx(mount.height, rel=0.03)
    assert lane.offset == pytest.approx(offset, abs=0.1)
    assert lane.curvature == pytest.approx(curvature, abs=0.001)


def test_a_first_second_of_lines_that_meet_in_the_sky_is_soon_outvoted(drive):
    road = drive(
        turned=lambda time: {"pitch": 0.07 * (time < 1.3)},
        lines=lambda time: np.multiply((5.4, 1.8, -1.8), 0.8 if time < 1.3 else 1),
        seconds=4,
    )
    last = road.run(GivenCamera(road.lens))[-1]
    assert last.camera.mount.pitch == pytest.approx(road.mount.pitch, abs=HALF_A_DEGREE)
    assert last.departure.state == "none"


def test_lines_have_positions_but_no_ground_while_estimating(drive):
    first = drive(seconds=0.1).run()[0]
    assert [(line.position, len(line.ground)) for line in first.lines] == [(2, 0), (1, 0), (-1, 0), (-2, 0)]
    assert (first.lane, first.camera) == (None, None)
    assert (first.departure.state, first.departure.reason) == ("unavailable", "calibrating")


def test_a_given_height_measures_the_lane_and_the_rest_is_estimated(drive):
    road = drive(lines=lambda time: (1.4, -1.4), seconds=3)
    last = road.run(GivenCamera(road.lens, {"height": 1.3}))[-1]
    assert last.lane.width == pytest.approx(2.8, abs=0.05)
    assert last.camera.mount.pitch == pytest.approx(road.mount.pitch, abs=HALF_A_DEGREE)


@pytest.mark.parametrize(("roll", "lines"), [(0.04, (5.4, 1.8, -1.8, -5.4)), (0, (5.4, 1.8, -1.8, -4.4))])
def test_roll_is_found_and_a_narrow_shoulder_is_not_taken_for_it(drive, roll, lines):
    road = drive(mount=Mount(1.3, 0.05, roll=roll), lines=lambda time: lines, seconds=10, fps=10)
    assert road.run(GivenCamera(road.lens))[-1].camera.mount.roll == pytest.approx(roll, abs=HALF_A_DEGREE)


def test_the_usual_place_in_the_lane_is_not_put_down_to_the_camera_within_seconds(drive):
    road = drive(mount=Mount(1.3, 0.05, y=0.35), lines=lambda time: (1.8, -1.8), seconds=20, fps=2)
    assert road.run()[-1].camera.mount.y == 0


def test_lane_changes_and_hills_leave_the_calibration_alone(drive):
    road = drive(
        offset=lambda time: np.interp(time, [4, 7], [0, 3.6]),
        turned=lambda time: {"pitch": 0.015 * math.sin(time)},
        seconds=13,
        fps=10,
    )
    records = road.run(GivenCamera(road.lens))
    assert states(records) == ["estimating", "estimated"]
    assert asdict(records[-1].camera.mount) == pytest.approx(asdict(replace(road.mount, x=0)), abs=0.02)


@pytest.mark.parametrize("with_file", [False, True])
@pytest.mark.parametrize(("angle", "by"), [("pitch", 0.045), ("pitch", -0.1), ("yaw", 0.1)])
def test_a_knocked_camera_is_noticed_and_calibrated_anew(drive, caplog, with_file, angle, by):
    road = drive(turned=lambda time: {angle: by * (time > 8)}, seconds=17, fps=5)
    records = road.run(road.given if with_file else GivenCamera(road.lens))
    assert states(records)[-3:] == ["given" if with_file else "estimated", "estimating", "estimated"]
    assert angle in caplog.text
    found = getattr(records[-1].camera.mount, angle)
    assert found == pytest.approx(getattr(road.mount, angle) + by, abs=HALF_A_DEGREE)
    assert {record.departure.state for record in records} == {"none", "unavailable"}


def test_a_camera_that_is_put_back_gets_its_given_mount_back(drive):
    road = drive(turned=lambda time: {"pitch": 0.06 * (1 < time < 7)}, seconds=20, fps=5)
    last = road.run(road.given)[-1]
    assert (last.calibration, last.camera.mount) == ("given", road.mount)


def test_a_saved_calibration_gives_a_lane_from_the_first_frame(drive, tmp_path):
    write_camera(tmp_path / "saved.yaml", drive(seconds=3).run()[-1].camera)
    first = drive(offset=lambda time: -0.4, seconds=0.1, noise=0).run(read_camera(tmp_path / "saved.yaml"))[0]
    assert first.calibration == "given"
    assert (first.lane.width, first.lane.offset) == pytest.approx((3.6, -0.4), abs=0.06)


def test_a_portrait_picture_with_its_horizon_three_quarters_down_calibrates(drive):
    lens = replace(Intrinsics.from_field_of_view(360, 640, math.radians(70)), cy=480)
    last = drive(lens=lens, mount=Mount(1.3), offset=lambda time: 0.3, seconds=2).run()[-1]
    assert (last.calibration, last.departure.state) == ("estimated", "none")
    assert (last.lane.width, last.lane.offset) == pytest.approx((3.6, 0.3), abs=0.1)


def follow(stage, road, **changes):
    return [stage.process(replace(frame, **changes), detection) for frame, detection in road]


@pytest.fixture(scope="module")
def learnt(drive):
    stage = RoadStage(Settings())
    assert stage.learnt is None
    follow(stage, drive(mount=Mount(1.3, 0.05, y=0.35), lines=lambda time: (1.8, -1.8), seconds=160, fps=2))
    return stage.learnt


def test_a_camera_beside_the_centre_line_is_learnt_and_the_next_drive_warns_in_its_first_second(
    drive, learnt
):
    stage = RoadStage(Settings())
    stage.resume(learnt)
    road = drive(mount=Mount(1.3, 0.05, y=0.35), offset=lambda time: -0.1 - 0.7 * time, seconds=1)
    records = follow(stage, road)
    assert states(records) == ["estimated"]
    assert records[0].lane.offset == pytest.approx(-0.1, abs=0.08)
    assert records[-1].departure.state == "right"
    stage.forget_calibration()
    assert (stage.learnt, stage.camera) == (None, None)


@pytest.mark.parametrize("moved", [{"pitch": 0.1}, {"yaw": -0.1}, {"height": 2.4}, {"height": 0.95}])
def test_a_camera_that_was_moved_between_drives_is_noticed_once(drive, learnt, caplog, moved):
    stage = RoadStage(Settings())
    stage.resume(learnt)
    records = follow(stage, drive(mount=replace(Mount(1.3, 0.05), **moved), seconds=4))
    assert states(records) == ["estimated", "estimating", "estimated"]
    assert len(caplog.records) == 1
    assert records[-1].camera.mount.y == 0
    assert {record.departure.state for record in records} == {"none", "unavailable"}


def test_a_height_from_tf_that_fits_no_lane_gives_way_to_the_estimate(drive, caplog):
    road = drive(seconds=8, fps=5, lines=lambda time: (1.8, -1.8))
    last = follow(RoadStage(Settings()), road, mount=replace(road.mount, height=0.4))[-1]
    assert (last.calibration, last.departure.state) == ("estimated", "none")
    assert last.camera.mount.height == pytest.approx(1.3, abs=0.05)
    assert caplog.text.count("0.40 m above the road") == 1


def test_a_start_astride_a_line_does_not_take_two_lanes_for_one(drive):
    road = drive(
        mount=Mount(1.8, 0.08), offset=lambda time: 1.7, lines=lambda time: (5.4, 1.8, -1.8, -9), seconds=2
    )
    assert road.run()[-1].camera.mount.height == pytest.approx(1.8, abs=0.1)


def test_the_setting_overrides_the_file_which_overrides_tf(drive):
    road = drive(seconds=0.2)
    reported = replace(road.mount, y=0.3)
    first = follow(RoadStage(Settings()), road, mount=reported)[0]
    assert (first.calibration, first.camera.mount) == ("given", reported)
    stage = RoadStage(Settings(camera_offset=-0.2), GivenCamera(None, {"height": 1.4, "y": 0.1}))
    assert follow(stage, road, mount=reported)[0].camera.mount == replace(reported, height=1.4, y=-0.2)
