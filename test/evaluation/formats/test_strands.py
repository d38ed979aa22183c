import cv2
import numpy as np
import pytest

from lane_perception.evaluation.formats.strands import lines_along, strands_of
from lane_perception.evaluation.metrics.culane import count_frame
from lane_perception.geometry.lines import columns_at
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.layout import Pose
from lane_perception.simulation.view import View

SIZE = (1280, 720)


@pytest.mark.parametrize("seed", range(12))
def test_solid_dashed_and_double_markings_each_give_one_line(seed):
    rng = np.random.default_rng(seed)
    pose = Pose(d=rng.uniform(-0.8, 0.8), curvature=rng.uniform(-1, 1) / 400)
    view = View(named_camera(("car", "lorry")[seed % 2], seed, SIZE), pose)

    def pixels(start, end, d):
        return view.project(np.stack(np.broadcast_arrays(np.geomspace(start, end, 20), d, 0.0), axis=-1))

    stripes = [(3, 50, -1.8), (3, 50, 5.25), (3, 50, 5.55)]
    stripes += [(start, start + 3, 1.8) for start in np.arange(rng.uniform(3, 8), 35, 12)]
    mask = np.zeros(SIZE[::-1], np.uint8)
    for start, end, d in stripes:
        outline = np.vstack(
            [pixels(start + 3 * (d > 5), end, d - 0.07), pixels(start + 3 * (d > 5), end, d + 0.07)[::-1]]
        )
        cv2.fillPoly(mask, [(outline * 16).astype(np.int32)], 1, shift=4)
    lines = lines_along(strands_of(mask > 0), SIZE)
    assert len(lines) == 3
    for d in (5.4, 1.8, -1.8):
        true = pixels(12, 25, d)
        assert (
            min(np.median(np.abs(np.nan_to_num(columns_at(line, true[:, 1])) - true[:, 0])) for line in lines)
            < 6
        )


def test_a_line_with_a_sharp_bend_is_a_hit_by_culane_s_rule():
    true = np.column_stack([np.r_[np.linspace(200, 600, 36), 602, 590], np.linspace(700, 300, 38)])
    mask = cv2.polylines(np.zeros(SIZE[::-1], np.uint8), [true.astype(np.int32)], False, 1, 16)
    assert count_frame([true], lines_along(strands_of(mask > 0), SIZE), SIZE) == (1, 0, 0)


def test_lines_that_meet_are_told_apart_and_a_stop_line_is_none():
    mask = np.zeros(SIZE[::-1], np.uint8)
    for start, end in (((100, 700), (640, 300)), ((1100, 700), (640, 300)), ((450, 600), (800, 600))):
        cv2.line(mask, start, end, 1, 10)
    lines = lines_along(strands_of(mask > 0), SIZE)
    assert sorted(columns_at(line, np.array([500.0]))[0] for line in lines) == pytest.approx(
        [370, 870], abs=2
    )


def test_two_specks_far_apart_make_no_line():
    mask = np.zeros(SIZE[::-1], bool)
    mask[469:473, 2:5] = mask[352:356, 590:593] = True
    assert lines_along(strands_of(mask), SIZE) == []
