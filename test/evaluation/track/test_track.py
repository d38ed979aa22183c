import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.evaluation.track import footage, simulated
from lane_perception.evaluation.track.plan import plan
from lane_perception.evaluation.track.targets import Figure, as_table
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Camera, Intrinsics, Mount
from lane_perception.geometry.lines import Detection, ImageLine
from lane_perception.settings import Settings

WARNING_TARGETS = {
    "drifts with no warning",
    "earliest warning, m",
    "latest warning, m",
    "false warnings in manoeuvres",
    "false warnings in lane keeping",
    "frames with a lane, %",
}


def test_the_quick_track_warns_in_time_from_pixels(tmp_path, capsys):
    code = main(["track", "--quick", "--json", "--threads", "1", "--plot", str(tmp_path / "track.png")])
    report = json.loads(capsys.readouterr().out)
    assert {figure["name"] for figure in report["figures"] if figure["met"]} >= WARNING_TARGETS
    assert code == (0 if report["met"] else 1)
    assert cv2.imread(str(tmp_path / "track.png")).std() > 0


def test_real_footage_keeps_its_lane_without_a_warning(real_data, capsys):
    assert main(["track", str(real_data / "drives" / "straight.mp4"), "--quick", "--threads", "1"]) == 0
    assert "false warnings" in capsys.readouterr().out


def test_the_plan_covers_the_grid_and_ten_minutes_and_seeds_share_nothing():
    courses, others = plan(0), plan(1)
    drifts = [course for course in courses if course.scenario.manoeuvre == "drift"]
    assert len({(course.camera, course.scenario) for course in drifts}) == 3 * 2 * 3 * 3 * 2
    assert sum(course.scenario.duration or 0 for course in courses) == pytest.approx(600)
    for name in ("seed", "variant"):
        assert not {getattr(course, name) for course in courses} & {
            getattr(course, name) for course in others
        }


def test_the_track_tells_a_detector_that_sees_the_drift_from_one_that_does_not():
    course = replace(plan(7, quick=True)[0], fps=8)
    drive = course.drive()
    image = np.zeros((360, 640, 3), np.uint8)
    truths = [drive.truth(index / course.fps) for index in range(len(drive))]

    def missed(shown):
        seen = [
            (Frame(image, truth.stamp), Detection(tuple(ImageLine(line, 1.0) for line in lines.lines)), truth)
            for truth, lines in zip(truths, shown, strict=True)
        ]
        figures = simulated.figures_of(simulated.drive_course(course, seen, Settings()))
        return {figure.name for figure in figures if not figure.met}

    assert missed(truths) == set()
    assert {"drifts with no warning", "offset error, 95 %, m"} <= missed([truths[0]] * len(truths))


def test_shearing_shows_the_road_as_a_moved_camera_would():
    camera = Camera(Intrinsics.from_field_of_view(640, 360, 1.2), Mount(1.4, pitch=0.15))
    moved = replace(camera, mount=replace(camera.mount, y=0.8))
    spot = np.array([6.0, 1.0])
    image = cv2.circle(
        np.zeros((360, 640), np.uint8), camera.to_image(spot).round().astype(int).tolist(), 3, 255, -1
    )
    rows, columns = np.nonzero(footage.sheared(image, camera, 0.8))
    assert (columns.mean(), rows.mean()) == pytest.approx(moved.to_image(spot), abs=1)


def test_the_table_marks_what_is_missed_unmeasured_or_exempt():
    figures = [
        Figure("exempt", {"a": 0.05, "b": 0.5}, at_most=0.1, exempt=("b",)),
        Figure("unmeasured", {"a": None, "b": 1}, at_least=0),
    ]
    assert [line.split() for line in as_table(figures).splitlines()[1:]] == [
        ["exempt", "0.05", "(0.50)", "<=", "0.1", "met"],
        ["unmeasured", "-", "1", ">=", "0", "MISSED"],
    ]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--seed -1", "--seed"),
        ("--plot a.pdf", ".png"),
        ("--camera a.yaml", "--camera"),
        ("absent.mp4", "absent.mp4"),
    ],
)
def test_bad_options_end_in_one_line(capsys, words, named):
    assert main(["track", *words.split()]) == 2
    assert named in capsys.readouterr().err
