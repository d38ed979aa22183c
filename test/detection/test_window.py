import numpy as np
import pytest

from lane_perception.detection.window import RoadWindow
from lane_perception.geometry.lines import Detection, ImageLine

SIZE = (1280, 720)


def lane(horizon):
    depth = np.array([719.0 - horizon, 20])
    return Detection(
        tuple(ImageLine(np.column_stack([640 + side * depth, horizon + depth]), 0.9) for side in (-1, 1))
    )


def tops(window, detections, start=0.0, size=SIZE):
    rows = []
    for index, detection in enumerate(detections):
        rows.append(window.top(size, start + index / 30))
        window.observe(detection)
    return rows


@pytest.mark.parametrize("horizon", [340, 400, 470])
def test_the_horizon_comes_to_lie_where_the_model_wants_it(horizon):
    rows = tops(RoadWindow(0.35), [lane(horizon)] * 60)
    assert rows[:25] == [0] * 25
    assert (horizon - rows[-1]) / (720 - rows[-1]) == pytest.approx(0.35, abs=0.01)


def test_a_camera_that_sees_little_sky_keeps_its_whole_frame():
    assert set(tops(RoadWindow(0.35), [lane(260)] * 90)) == {0}


def test_bounce_does_not_move_the_window():
    horizons = 400 + 15 * np.sin(np.arange(300) / 5)
    assert len(set(tops(RoadWindow(0.35), map(lane, horizons)))) == 2


def test_the_whole_frame_returns_when_the_lane_is_lost_or_the_stream_changes():
    rows = tops(RoadWindow(0.35), [lane(400)] * 60 + [Detection(())] * 40)
    assert rows[75] > 0 == rows[-1]
    for start, size in ((10.0, SIZE), (2.0, (640, 480))):
        window = RoadWindow(0.35)
        assert tops(window, [lane(400)] * 60)[-1] > 0
        assert window.top(size, start) == 0
