import numpy as np
import pytest

from lane_perception.evaluation.metrics.area import count_pixels, lane_area
from lane_perception.evaluation.metrics.culane import count_frame
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.evaluation.metrics.tusimple import score_frame

ROWS = np.arange(300.0, 500.0, 10.0)


def line(column, slope=0.0, rows=ROWS):
    return np.column_stack([column + slope * (rows - 300), rows])[::-1]


@pytest.mark.parametrize(("slope", "shift", "accuracy"), [(0, 19, 1), (0, 20, 0), (1, 28, 1), (1, 29, 0)])
def test_tusimple_allows_20_px_at_right_angles_to_the_label(slope, shift, accuracy):
    assert score_frame([line(400, slope)], [line(400 + shift, slope)], ROWS).accuracy == accuracy


def test_tusimple_counts_rows_that_both_leave_out_and_matches_at_85_percent():
    label = [line(400, rows=ROWS[5:])]
    assert score_frame(label, [line(400, rows=ROWS[8:])], ROWS) == (0.85, 0, 0)
    assert score_frame(label, [line(400, rows=ROWS[9:])], ROWS) == (0.8, 1, 1)


def test_tusimple_scores_nothing_for_three_lines_too_many():
    found = [line(column) for column in (400, 500, 600, 700)]
    assert score_frame(found[:1], found[:3], ROWS) == pytest.approx((1, 2 / 3, 0))
    assert score_frame(found[:1], found, ROWS) == (0, 0, 1)


def test_tusimple_drops_the_worst_of_five_lines():
    label = [line(column) for column in (200, 400, 600, 800, 1000)]
    assert score_frame(label, label[:4], ROWS) == (1, 0, 0)
    assert score_frame(label, label[:3], ROWS) == (0.75, 0, 0.25)
    assert score_frame(label, [], ROWS) == (0, 0, 1)


@pytest.mark.parametrize(("shift", "counts"), [(8, (1, 0, 0)), (11, (0, 1, 1))])
def test_culane_needs_half_of_the_30_px_strokes_to_overlap(shift, counts):
    assert count_frame([line(800)], [line(800 + shift)], (1640, 590)) == counts


def test_culane_matches_each_label_once():
    assert count_frame([line(800), line(300)], [line(801), line(799)], (1640, 590)) == (1, 1, 1)
    assert count_frame([], [line(800)], (1640, 590)) == (0, 1, 0)
    assert count_frame([line(800)], [], (1640, 590)) == (0, 0, 1)


def test_culane_draws_a_repeated_point_as_a_dot_and_a_single_point_not_at_all():
    dot = np.array([[800.0, 400.0]] * 2)
    assert count_frame([dot], [dot], (1640, 590)) == (1, 0, 0)
    assert count_frame([dot[:1]], [dot], (1640, 590)) == (0, 1, 1)


def across(share, rows=ROWS):
    """A line at this share of a lane that is centred on column 640."""
    return line(620 + 40 * share, -1 + 2 * share, rows)


@pytest.mark.parametrize(
    ("found", "hit"),
    [
        ([across(0.06), across(0.94), across(2)], True),
        ([across(0.08), across(1)], False),
        ([across(0)], False),
        ([across(0), across(0.5), across(1)], False),
        ([across(0, ROWS[:10]), across(1)], False),
        ([across(0), across(0.5, ROWS[:10]), across(1)], True),
    ],
)
def test_own_lane_needs_both_sides_and_nothing_between(found, hit):
    assert own_lane_hit([across(-1), across(0), across(1)], found, 1280) is hit


def test_a_label_with_no_own_lane_is_not_counted():
    assert own_lane_hit([across(1), across(2)], [], 1280) is None


def test_the_area_lies_between_the_lines_and_runs_on_to_the_bottom():
    label = [line(100), line(199)]
    assert lane_area(label, (300, 600)).sum() == 100 * 300
    left_half = np.array([[True] * 150 + [False] * 150] * 600)
    assert count_pixels(label, left_half, (300, 600)) == (50 * 300, 150 * 600 - 50 * 300, 50 * 300)
