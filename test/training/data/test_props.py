import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from training.data.augmentation import AUGMENTATIONS, augment
from training.data.props import Props, add_traffic, cut_out
from training.data.scene import Scene, vanishing_point

LINES = (np.array([[120.0, 359], [300, 170]]), np.array([[520.0, 359], [340, 170]]))
RED = np.full((200, 300, 3), (0, 0, 200), np.uint8)
VEHICLE = cut_out(RED, np.array([[100, 50], [200, 50], [220, 150], [80, 150]]))


def road(lines=LINES):
    return Scene(np.full((360, 640, 3), 90, np.uint8), lines, vanishing_point(lines, (640, 360)))


def test_a_cut_out_is_transparent_outside_its_outline():
    assert VEHICLE.shape == (101, 141, 4)
    assert VEHICLE[0, 0, 3] == 0 and VEHICLE[50, 70].tolist() == [0, 0, 200, 255]


def test_vehicles_stand_on_the_road_and_often_hide_a_line():
    hiding = 0
    for seed in range(20):
        scene = road()
        add_traffic(np.random.default_rng(seed), scene, [VEHICLE])
        red = scene.image[..., 2].astype(int) - scene.image[..., 0] > 40
        assert not red.any() or np.flatnonzero(red.any(axis=1))[-1] > scene.vanishing[1]
        hiding += red[180, 290] or red[180, 350]
    assert hiding >= 8


@pytest.mark.parametrize("lines", [LINES, LINES[:1], ()], ids=["lane", "one line", "no line"])
def test_street_augmentation_takes_any_scene_and_leaves_it_as_it_was(lines):
    scene, props = road(lines), Props([VEHICLE], [RED])
    for seed in range(60):
        changed = augment(
            np.random.default_rng(seed), scene, scene, AUGMENTATIONS["streets"], (192, 128), props
        )
        assert changed.image.shape == (128, 192, 3) and changed.image.dtype == np.uint8
    assert (scene.image == 90).all()


def test_a_folder_without_usable_props_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no PNG"):
        Props.read(tmp_path)
    (tmp_path / "vehicles").mkdir()
    cv2.imwrite(str(tmp_path / "vehicles" / "car.png"), RED)
    with pytest.raises(InputError, match=r"car\.png: .*transparency"):
        Props.read(tmp_path)
