import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.geometry.lines import columns_at
from training.data.augmentation import AUGMENTATIONS, augment
from training.data.pool import ScenePool, open_data
from training.data.scene import Scene, vanishing_point
from training.data.viewpoint import Viewpoint, random_viewpoint, seen_from

LINES = (np.array([[120.0, 359], [300, 170]]), np.array([[520.0, 359], [340, 170]]))


def scene(own_only=False):
    image = np.zeros((360, 640, 3), np.uint8)
    cv2.polylines(image, [line.astype(np.int32) for line in LINES], False, (255, 255, 255), 7)
    return Scene(image, LINES, vanishing_point(LINES, (640, 360)), own_only)


def test_the_vanishing_point_is_where_the_own_lane_meets():
    assert scene().vanishing == pytest.approx((320, 149))


@pytest.mark.parametrize("seed", range(25))
def test_labels_stay_on_the_paint_through_any_camera(seed):
    moved, _ = seen_from(scene(), random_viewpoint(np.random.default_rng(seed), scene(), 1.0), (384, 224))
    points = np.vstack([np.linspace(*line, 30)[1:-1] for line in moved.lines]).round().astype(int)
    points = points[((points >= 0) & (points < (384, 224))).all(axis=1)]
    assert len(points) > 10
    assert moved.image[points[:, 1], points[:, 0]].min() > 128


def test_an_own_lane_label_leaves_the_next_lanes_unknown():
    moved, _ = seen_from(scene(own_only=True), Viewpoint(), (640, 360))
    left = int(columns_at(LINES[0], np.array([220.0]))[0])
    assert moved.known[220, [left - 150, left, 320]].tolist() == [0, 1, 1]
    assert moved.known[:130].all()


@pytest.mark.parametrize("own_only", [False, True])
def test_augmentation_is_seeded_and_leaves_its_source_alone(own_only):
    source, plan = scene(own_only), AUGMENTATIONS["any_camera"]
    for seed in range(60):
        one, two = (augment(np.random.default_rng(seed), source, source, plan, (96, 64)) for _ in range(2))
        assert one.size == (96, 64)
        assert np.array_equal(one.image, two.image)
    assert np.array_equal(source.image, scene().image)


def test_held_out_frames_are_never_drawn(painted_set):
    (data,) = open_data([painted_set], None, ["[1-9].png"])
    assert len(data.validation) == 9
    pool, rng = ScenePool([data], 192), np.random.default_rng(0)
    assert all(
        np.array_equal(pool.draw(rng).image, cv2.imread(str(painted_set / "0.png"))) for _ in range(20)
    )


@pytest.mark.parametrize(
    ("pattern", "cause"), [("*", "no frame to train on"), ("drive/*", "matches no image")]
)
def test_a_hold_out_of_everything_or_nothing_is_refused(painted_set, pattern, cause):
    with pytest.raises(InputError, match=cause):
        open_data([painted_set], None, [pattern])
