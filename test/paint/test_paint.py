"""The paint stage and `Marking` together, on a road drawn with exact geometry."""

import json
from dataclasses import astuple

import cv2
import numpy as np
import pytest

from lane_perception.frame import Frame
from lane_perception.geometry.camera import Camera, Intrinsics, Mount
from lane_perception.geometry.lines import Detection, ImageLine, Paint
from lane_perception.paint.stage import PaintStage
from lane_perception.road.marking import Marking

WHITE, YELLOW, ASPHALT, CONCRETE = (225, 225, 225), (60, 185, 215), (85, 85, 85), (170, 178, 182)
HALF_LANE = 1.8
PATTERNS = {
    "solid": lambda s, d: np.abs(d) < 0.06,
    "dashed": lambda s, d: (np.abs(d) < 0.06) & (s % 12 < 3),
    "long dashes": lambda s, d: (np.abs(d) < 0.06) & (s % 9 < 6),
    "double": lambda s, d: np.abs(np.abs(d) - 0.1) < 0.05,
    "dots": lambda s, d: (np.abs(d) < 0.06) & (s % 1.2 < 0.2) & (s % 7.2 < 4.8),
    "wide": lambda s, d: np.abs(d) < 0.15,
    "edge": lambda s, d: d > 0,
    "bare": lambda s, d: d > 99,
}


def camera_of(width=480):
    return Camera(Intrinsics.from_field_of_view(width, width * 9 // 16, 1.2), Mount(1.3))


def road(pattern, paint=WHITE, surface=ASPHALT, travelled=0.0, camera=None, hidden_from=np.inf):
    """The left line has the pattern, and the right one is solid."""
    lens = (camera or camera_of()).intrinsics
    ahead = 1.3 * lens.fy / np.maximum(np.arange(lens.height) - lens.cy, 0.1)[:, None]
    left = (lens.cx + 0.375 - np.arange(4 * lens.width) / 4) / lens.fx * ahead
    marked = PATTERNS[pattern](ahead + travelled, left - HALF_LANE) | (np.abs(left + HALF_LANE) < 0.06)
    cover = marked.reshape(lens.height, -1, 4).mean(axis=2)[..., None]
    image = cover * paint + (1 - cover) * surface
    image[ahead[:, 0] > hidden_from] = 50
    image[: round(lens.cy)] = (230, 190, 150)
    noise = np.random.default_rng(round(travelled * 10)).normal(0, 2, (*image.shape[:2], 1))
    return np.clip(image + noise, 0, 255).astype(np.uint8)


def lines_at(camera, error=0.0):
    ahead = np.geomspace(3, 60, 20)
    grounds = [np.column_stack([ahead, np.full(20, y)]) for y in (HALF_LANE + error, -HALF_LANE)]
    return Detection(tuple(ImageLine(camera.to_image(ground), 0.9) for ground in grounds))


def watched(images, camera=None, error=0.0):
    camera, stage, marking = camera or camera_of(), PaintStage(), Marking()
    for number, image in enumerate(images):
        found = stage.check(Frame(image, number / 10), lines_at(camera, error))
        marking.observe(found.lines[0].paint, 0.1, camera)
    return marking


def drive(pattern, **looks):
    return [road(pattern, travelled=1.7 * step, **looks) for step in range(8)]


@pytest.mark.parametrize("pattern", ["solid", "dashed", "long dashes", "double", "dots"])
def test_each_kind_is_named(pattern):
    marking = watched(drive(pattern))
    assert (marking.kind, marking.colour) == (pattern.replace("long dashes", "dashed"), "white")
    assert marking.evidence > 0.8


def test_bare_road_gives_no_evidence_and_a_verge_some():
    bare, verge = watched(drive("bare")), watched(drive("edge", paint=(60, 150, 110)))
    assert (bare.kind, bare.colour, bare.width) == ("unknown", "unknown", None) and bare.evidence < 0.1
    assert (verge.kind, verge.colour, verge.width) == ("edge", "unknown", None) and 0.5 < verge.evidence < 1


@pytest.mark.parametrize("light", [(1, 1, 1), (0.25, 0.25, 0.25), (0.65, 0.9, 1.1), (1.15, 0.95, 0.8)])
@pytest.mark.parametrize("surface", [ASPHALT, CONCRETE])
def test_colour_holds_in_dim_warm_and_blue_light(light, surface):
    for name, paint in (("white", WHITE), ("yellow", YELLOW)):
        image = np.clip(road("solid", paint, surface) * light, 0, 255).astype(np.uint8)
        assert watched([image]).colour == name


def test_a_mono_camera_gives_the_kind_and_no_colour():
    marking = watched([cv2.cvtColor(road("solid", YELLOW), cv2.COLOR_BGR2GRAY)])
    assert (marking.kind, marking.colour) == ("solid", "unknown")


@pytest.mark.parametrize("size", [320, 960])
@pytest.mark.parametrize(("pattern", "width"), [("solid", 0.12), ("wide", 0.3), ("double", 0.3)])
def test_width_and_place_are_measured_to_a_centimetre_beside_a_line_that_is_off(size, pattern, width):
    camera = camera_of(size)
    marking = watched([road(pattern, camera=camera)], camera, error=0.1)
    assert marking.width == pytest.approx(width, abs=0.01)
    assert marking.shift == pytest.approx(-0.1, abs=0.01)


@pytest.mark.parametrize("pattern", ["solid", "dashed"])
def test_the_kind_outlasts_a_wait_behind_a_lorry(pattern):
    waiting = road(pattern, travelled=9.0, hidden_from=6.0)
    assert watched(drive(pattern) + [waiting] * 600).kind == pattern


def test_dashes_are_told_at_a_standstill_and_a_change_of_kind_within_two_seconds():
    assert watched([road("dashed", travelled=8.0)] * 30).kind == "dashed"
    assert watched(drive("dashed") * 4 + [road("solid")] * 20).kind == "solid"


def test_streaks_of_light_on_a_wet_road_do_not_join_the_dashes():
    images = drive("dashed")
    for image in images:
        for column in range(20, 220, 10):
            image[140:, column : column + 3] = np.maximum(image[140:, column : column + 3], 150)
    assert watched(images).kind in ("dashed", "dots")


def test_a_bonnet_makes_no_gap_in_a_solid_line():
    image = road("solid")
    image[-70:] = (90, 80, 120)
    assert watched([image] * 3).kind == "solid"


def test_findings_survive_json():
    paint = PaintStage().check(Frame(road("dashed"), still=True), lines_at(camera_of())).lines[0].paint
    again = Paint(*json.loads(json.dumps(astuple(paint), allow_nan=False)))
    assert (again.ridge, tuple(again.rows)) == (paint.ridge, paint.rows)


@pytest.mark.filterwarnings("error")
def test_any_lines_on_any_picture_give_finite_numbers_or_none(fuzz):
    random, stage = np.random.default_rng(0), PaintStage()
    for number in range(60 * fuzz):
        width, height = random.choice([64, 200, 700], 2)
        image = random.integers(0, random.choice([1, 256]), (height, width, 3), dtype=np.uint8)
        rows = [np.sort(random.uniform(-20, height + 20, 4))[::-1] for _ in range(random.integers(5))]
        lines = [ImageLine(np.column_stack([random.uniform(-50, width + 50, 4), v]), 1.0) for v in rows]
        for line in stage.check(Frame(image, number / 10), Detection(tuple(lines))).lines:
            marking = Marking()
            marking.observe(line.paint, 0.1, camera_of())
            assert line.paint is None or json.dumps(astuple(line.paint), allow_nan=False)
            assert (marking.evidence is None) == (line.paint is None)


def test_a_near_line_is_read_in_every_frame_and_an_outer_one_within_a_fifth_of_a_second():
    camera, stage = camera_of(), PaintStage()
    outer = ImageLine(camera.to_image(np.array([[9.0, 5.4], [60.0, 5.4]])), 0.9)
    detection = Detection((*lines_at(camera).lines, outer))
    bare = road("bare")
    painted = cv2.polylines(road("solid"), [outer.points.round().astype(np.int32)], False, WHITE)
    found = [
        stage.check(Frame(image, number / 30), detection).lines
        for number, image in enumerate([bare] + [painted] * 6)
    ]
    assert found[0][0].paint.ridge < 2 < 10 < found[1][0].paint.ridge
    assert found[0][2].paint.ridge < 2 < 10 < found[6][2].paint.ridge
