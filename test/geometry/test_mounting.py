import math
from dataclasses import astuple
from types import SimpleNamespace as Message

import cv2
import numpy as np
import pytest

from lane_perception.geometry.camera import Mount
from lane_perception.geometry.mounting import MountFinder, Rig, mount_in, optical_pose
from lane_perception.geometry.transforms import Transform, TransformTree

OPTICAL = (-0.5, 0.5, -0.5, 0.5)
LEVEL = (0, 0, 0, 1)


def link(parent, child, shift=(0, 0, 0), turn=LEVEL):
    transform = Message(
        translation=Message(**dict(zip("xyz", shift, strict=True))),
        rotation=Message(**dict(zip("xyzw", turn, strict=True))),
    )
    return Message(header=Message(frame_id=parent), child_frame_id=child, transform=transform)


def about(axis, angle):
    return (*(math.sin(angle / 2) * (name == axis) for name in "xyz"), math.cos(angle / 2))


def tree_of(*links):
    tree = TransformTree()
    tree.add(links)
    return tree


def test_a_chain_as_a_urdf_has_it_gives_the_mount_from_the_front_axle():
    tree = tree_of(
        link("odom", "/base_link", (100, 5, 0), about("z", 2)),
        link("base_link", "roof", (2.0, 0.2, 1.0), about("z", 0.03)),
        link("roof", "tilt", (0, 0, 0.4), about("y", 0.1)),
        link("tilt", "camera_link", turn=about("x", -0.02)),
        link("camera_link", "optical", turn=OPTICAL),
    )
    assert mount_in(tree, "/optical", Rig(front_axle_x=2.8)) == Mount(1.4, 0.1, 0.03, -0.02, -0.8, 0.2)


@pytest.mark.parametrize(
    "footprint",
    [link("base_footprint", "base_link", (0, 0, 0.3)), link("base_link", "base_footprint", (0, 0, -0.3))],
)
def test_the_road_is_where_the_footprint_is(footprint):
    tree = tree_of(footprint, link("base_link", "optical", (0, 0, 1), OPTICAL))
    assert mount_in(tree, "optical", Rig()) == Mount(1.3)


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
def test_a_published_mount_is_read_back(rotate):
    random = np.random.default_rng(rotate)
    for _ in range(20):
        mount = Mount(random.uniform(0.5, 3), *random.uniform(-0.3, 0.3, 5))
        pose = optical_pose(mount, rotate)
        tree = tree_of(link("base_link", "optical", pose.translation, pose.quaternion()))
        assert astuple(mount_in(tree, "optical", Rig(front_axle_x=0, rotate=rotate))) == pytest.approx(
            astuple(mount), abs=1e-5
        )


def test_a_camera_with_its_right_side_down_needs_its_picture_turned_clockwise():
    tree = tree_of(
        link("base_link", "body", (0, 0, 1), about("x", math.pi / 2)), link("body", "optical", turn=OPTICAL)
    )
    assert mount_in(tree, "optical", Rig(rotate=90)) == Mount(1.0)


@pytest.mark.parametrize("vector", [(0, 0, 0), (math.pi, 0, 0), (0, math.pi, 0), (1, -2, 0.5), (0, 0, 3)])
def test_quaternions_agree_with_opencv(vector):
    rotation = cv2.Rodrigues(np.array(vector, float))[0]
    tree = tree_of(link("a", "b", turn=Transform(rotation, np.zeros(3)).quaternion()))
    assert tree.lookup("a", "b").rotation == pytest.approx(rotation, abs=1e-9)
    assert tree.lookup("b", "a").rotation == pytest.approx(rotation.T, abs=1e-9)


@pytest.mark.parametrize(
    ("shift", "turn", "last", "cause"),
    [
        ((0, 0, -1.2), LEVEL, OPTICAL, "1.20 m under the road"),
        ((0, 0, 0), LEVEL, OPTICAL, "level of the road"),
        ((0, 0, 1), about("z", math.pi), OPTICAL, "facing backwards"),
        ((0, 0, 1), about("z", 1.5), OPTICAL, "facing left"),
        ((0, 0, 1), about("x", math.pi), OPTICAL, "upside down"),
        ((0, 0, 1), about("y", 0.1), LEVEL, "not an optical frame"),
        ((0, 0, 1350), LEVEL, OPTICAL, "height as 1350"),
        ((0, 0, math.nan), LEVEL, OPTICAL, "not finite"),
        ((0, 0, 1), (0, 0, 0, 0), OPTICAL, "quaternion"),
    ],
)
def test_a_senseless_tree_gives_one_warning_and_no_mount(shift, turn, last, cause):
    warnings = []
    finder = MountFinder(Rig(), warnings.append)
    finder.tree.add([link("base_link", "body", shift, turn), link("body", "optical", turn=last)])
    assert [finder.mount("optical") for _ in range(3)] == [None] * 3
    assert len(warnings) == 1
    assert cause in warnings[0]


@pytest.mark.parametrize("camera", ["", "base_link", "unknown", "a"])
def test_a_camera_that_the_tree_does_not_place_has_no_mount(camera):
    assert mount_in(tree_of(link("a", "b"), link("b", "a"), link("odom", "base_link")), camera, Rig()) is None


@pytest.mark.parametrize(
    ("rig", "more", "mount"),
    [
        (Rig(), [], Mount(1.0)),
        (Rig(), [link("car/base_link", "car/front_axle", (2.5, 0, 0))], Mount(1.0, x=-0.5)),
        (Rig("car/base_link", 0.3, 3.0), [], Mount(1.3, x=-1.0)),
        (Rig(), [link("car/base_link", "car/front_axle", (2, 0, -0.3))], Mount(1.3)),
        (Rig(), [link("front_axle", "optical", (-1, 0, 1.2), OPTICAL)], Mount(1.2, x=-1)),
        (Rig("none"), [], None),
        (Rig("chassis"), [], None),
    ],
)
def test_the_settings_say_what_the_tree_does_not(rig, more, mount):
    assert (
        mount_in(tree_of(link("car/base_link", "optical", (2, 0, 1), OPTICAL), *more), "optical", rig)
        == mount
    )
