"""Each fault is made from one simulated clip, whose own result is the right one."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from lane_perception.diagnosis import Diagnosis, Watch
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.errors import InputError
from lane_perception.files.camera_file import write_camera
from lane_perception.frame import Frame
from lane_perception.framing import Framer, as_shown
from lane_perception.geometry.camera import Intrinsics
from lane_perception.geometry.view import View
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.simulation.scenarios import Drive

LETTERBOX, PILLARS = (0, 388, 0, 390), (80, 0, 80, 0)


@pytest.fixture(scope="module")
def drive():
    return Drive("keep", detail=0)


@pytest.fixture(scope="module")
def pictures(drive):
    return [cv2.resize(drive.frame(index / 8).image, (640, 360)) for index in range(16)]


@pytest.fixture(scope="module")
def night(pictures):
    """Only a pool of light on the road is not black."""
    y, x = np.mgrid[:360, :640]
    light = np.clip(1 - np.hypot((x - 320) / 400, (y - 330) / 150), 0, 1)
    return (pictures[0] * light[..., None]).astype(np.uint8)


@pytest.fixture
def camera_file(drive, tmp_path):
    def write(**mount):
        write_camera(
            tmp_path / "camera.yaml", replace(drive.camera, mount=replace(drive.camera.mount, **mount))
        )
        return str(tmp_path / "camera.yaml")

    return write


def boxed(picture, bars, level=0):
    left, top, right, bottom = bars
    return cv2.copyMakeBorder(picture, top, bottom, left, right, cv2.BORDER_CONSTANT, value=(level,) * 3)


def coded(picture):
    return cv2.imdecode(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 60])[1], cv2.IMREAD_COLOR)


def views(pictures):
    framer = Framer()
    return [framer.frame(Frame(picture)).view or framer.view for picture in pictures]


def run(pictures, step=1 / 8, still=False, **settings):
    pipeline = Pipeline(Settings(threads=1, **settings))
    diagnosis = Diagnosis(pipeline)
    for index, picture in enumerate(pictures):
        frame = Frame(picture, index * step, still=still)
        diagnosis.add(frame, record := pipeline.process(frame))
    return record, pipeline, diagnosis


def assert_same_lane(record, clean, shift=(0, 0)):
    assert record.lane.to_dict() == pytest.approx(clean.lane.to_dict(), abs=0.03)
    assert record.low_light == clean.low_light
    ends = [[line.image[0] for line in each.lines if abs(line.position) == 1] for each in (record, clean)]
    assert np.abs(np.subtract(*ends) - shift).max() < 3


@pytest.mark.parametrize("level", [0, 16, 255])
@pytest.mark.parametrize("bars", [LETTERBOX, PILLARS, (0, 60, 0, 60), (45, 31, 45, 31), (0, 100, 0, 500)])
def test_bars_are_found_to_a_pixel_or_two(pictures, bars, level):
    assert views([coded(boxed(pictures[0], bars, level))])[0].bars == pytest.approx(bars, abs=2)


def test_captions_belong_to_their_bars(pictures):
    picture = boxed(pictures[0], LETTERBOX)
    for row in (40, 388, 800):
        cv2.putText(picture, "Wait for the van on the left", (20, row), 0, 1.2, (255, 255, 255), 3)
    assert views([coded(picture)])[0].bars == pytest.approx(LETTERBOX, abs=2)


@pytest.mark.parametrize("bars", [LETTERBOX, (0, 60, 0, 60), (0, 0, 0, 0)])
def test_a_black_sky_is_no_bar_and_hides_none(night, bars):
    assert views([coded(boxed(night, bars))])[0].bars == pytest.approx(bars, abs=2)


def test_bars_are_found_after_a_fade_held_through_a_tunnel_and_dropped_when_they_go(pictures):
    day = boxed(pictures[0], PILLARS)
    seen = views([0 * day] * 3 + [day] * 10 + [0 * day] * 150 + [cv2.resize(pictures[0], (800, 360))] * 80)
    assert seen[0].may_hide_bars
    assert {view.bars for view in seen[10:163]} == {PILLARS}
    assert seen[-1].bars == (0, 0, 0, 0)


@pytest.mark.parametrize("bars", [LETTERBOX, PILLARS])
@pytest.mark.parametrize("given", [False, True])
def test_a_clip_between_bars_gives_the_clean_clips_lane(pictures, camera_file, bars, given):
    settings = {"camera": camera_file()} if given else {}
    clean, record = (run(each, **settings)[0] for each in (pictures, [boxed(p, bars) for p in pictures]))
    assert_same_lane(record, clean, bars[:2])
    assert record.camera.to_image([10, 1]) - clean.camera.to_image([10, 1]) == pytest.approx(bars[:2], abs=2)


@pytest.mark.parametrize("rotate", [90, 180, 270])
def test_a_turned_camera_gives_the_upright_ones_lane_overlay_and_a_file_that_fits(pictures, tmp_path, rotate):
    turned = [np.rot90(picture, rotate // 90).copy() for picture in pictures]
    record, pipeline, _ = run(turned, rotate=rotate)
    clean = run(pictures)[0]
    assert_same_lane(record, clean)
    assert np.abs(draw_overlay(turned[-1], record) - draw_overlay(pictures[-1], clean).astype(int)).mean() < 1
    assert (pipeline.camera.intrinsics.height, pipeline.camera.intrinsics.width) == turned[0].shape[:2]
    write_camera(tmp_path / "saved.yaml", pipeline.camera)
    again = run(turned, rotate=rotate, camera=str(tmp_path / "saved.yaml"))[0]
    assert again.lane.width == pytest.approx(clean.lane.width, abs=0.1)


def test_the_lane_area_and_the_deblurred_picture_stay_on_the_picture(pictures):
    inner = replace(run(pictures[:1])[0], area=np.ones((9, 16), bool), restored=pictures[0])
    shown = as_shown(inner, View((800, 360), bars=PILLARS))
    assert np.array_equal(shown.restored, boxed(pictures[0], PILLARS))
    assert shown.area[0].tolist() == [False] * 2 + [True] * 16 + [False] * 2


LENS = Intrinsics(640, 360, 500, 510, 330, 170, distortion=(-0.2, 0.05, 0.01, -0.02, 0))


@pytest.mark.parametrize("rotate", [90, 180, 270])
def test_a_turned_lens_puts_a_ray_where_the_turned_picture_has_it(rotate):
    ray, size = np.array([0.4, 0.2]), (640, 360)
    pixel = LENS.distort(ray)
    for _ in range(rotate // 90):
        ray, pixel, size = np.array([-ray[1], ray[0]]), (size[1] - 1 - pixel[1], pixel[0]), size[::-1]
    assert View(size, rotate).fit(LENS).distort(ray) == pytest.approx(pixel)


def test_a_lens_may_be_of_the_picture_the_whole_frame_or_the_stored_wide_pixels():
    view, square = View((800, 360), bars=PILLARS), replace(LENS, fy=500)
    assert view.fit(LENS) == view.fit(replace(LENS, width=800, cx=410)) == LENS
    assert View((640, 360)).fit(replace(square, width=320, fx=250, cx=164.75)) == square
    with pytest.raises(InputError, match="another aspect"):
        view.fit(replace(LENS, height=480))


def test_the_next_drive_on_a_card_starts_afresh(pictures):
    last, pipeline, _ = run(pictures)
    first = pipeline.process(Frame(pictures[0], 60.0, drive=1))
    assert (last.calibration, first.calibration, first.frame) == ("estimated", "estimating", 0)


def test_a_sound_run_gets_no_verdict(pictures):
    assert run(pictures)[2].verdict() is run(pictures[:1], still=True)[2].verdict() is None


@pytest.mark.parametrize("rotate", [90, 180, 270])
def test_the_verdict_on_a_turned_camera_names_its_cure(pictures, rotate):
    assert (
        f"--rotate {rotate}" in run([np.rot90(each, rotate // 90).copy() for each in pictures])[2].verdict()
    )


def test_the_verdict_names_other_causes(pictures, camera_file):
    assert "blank" in run([0 * pictures[0]] * 3)[2].verdict()
    assert "too short" in run(pictures[:3])[2].verdict()
    assert "--fps" in run(pictures[:3], step=30)[2].verdict()
    assert "--threshold is above" in run(pictures[:3], threshold=1.0)[2].verdict()
    for wrong in ({"pitch": -0.4}, {"height": 4.9}):
        assert (
            "camera.yaml does not fit"
            in run(pictures[:1], still=True, camera=camera_file(**wrong))[2].verdict()
        )


def test_a_watch_speaks_after_ten_seconds_and_until_the_lane_is_back(pictures):
    pipeline = Pipeline(Settings(threads=1))
    watch, findings = Watch(pipeline), []
    for index, picture in enumerate([pictures[0][::-1, ::-1].copy()] * 22 + pictures):
        frame = Frame(picture, index / 2)
        watch.add(frame, pipeline.process(frame))
        findings.append(watch.finding)
    assert findings[19] is findings[-1] is None and "rotate:=180" in findings[20]
