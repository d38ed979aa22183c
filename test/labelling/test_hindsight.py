import numpy as np
import pytest

from lane_perception.evaluation.metrics.ignored import region
from lane_perception.labelling.grid import Grid
from lane_perception.labelling.hindsight import judge_in_time
from lane_perception.labelling.lanes import settle_lanes
from lane_perception.labelling.looking import Look, Sighting
from lane_perception.paint.perspective import Perspective

GRID = Grid((640, 360), Perspective(150.0, 2.4))
MIDDLE = 12


def line(place, votes=1.0, paint=1.0):
    """`place` is in lane widths to the right of the camera."""
    return Sighting(np.where(GRID.rows > 165, 320 + place * GRID.lane, np.nan), votes, paint)


def label_of(lines_at):
    """The middle frame's label, in four seconds of looks."""
    looks = [Look(index / 6, [], GRID, lines_at(index)) for index in range(2 * MIDDLE + 1)]
    return settle_lanes(judge_in_time(looks)[MIDDLE], GRID)


def places(lanes):
    return [GRID.place(GRID.columns(points)) for points in lanes.lines]


def is_ignored(lanes, place):
    return region(lanes.ignored, GRID.size)[200, round(320 + place * 2.4 * 50)]


def test_a_hidden_line_is_carried_along_with_the_drift():
    def lines_at(index):
        drift = 0.004 * (index - MIDDLE)
        return [line(drift - 0.5)] + [line(drift + 0.5)] * (abs(index - MIDDLE) > 2)

    lanes = label_of(lines_at)
    assert places(lanes) == pytest.approx([-0.5, 0.5], abs=0.005) and lanes.carried == 1


def test_a_line_that_never_comes_back_is_not_carried():
    assert label_of(lambda index: [line(-0.5)] + [line(0.5)] * (index < MIDDLE)) is None


def test_one_frames_slip_is_put_right():
    lanes = label_of(lambda index: [line(-0.5), line(0.6, 0.2, 0.0) if index == MIDDLE else line(0.5)])
    assert places(lanes) == pytest.approx([-0.5, 0.5], abs=0.005)


def test_a_line_without_paint_is_never_kept_however_sure_the_network():
    assert label_of(lambda index: [line(-0.5), line(0.5, paint=0.0)]) is None


def test_a_refuted_outer_line_is_taught_as_road_and_a_doubtful_one_is_ignored():
    lanes = label_of(lambda index: [line(-1.5, 0.4, 0.4), line(-0.5), line(0.5), line(1.5, 0.4, 0.0)])
    assert len(lanes.lines) == 2
    assert [is_ignored(lanes, place) for place in (-1.5, 0, 1.5)] == [True, False, False]


@pytest.mark.parametrize("others", [[0.5, 0.0], [1.4]])
def test_lines_that_make_no_lane_give_no_label(others):
    assert label_of(lambda index: [line(-0.5), *map(line, others)]) is None
