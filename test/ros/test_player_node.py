from dataclasses import replace

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Bool

from lane_perception.frame import VehicleState
from lane_perception.geometry.camera import Intrinsics
from lane_perception.ros.player_node import PlayerNode
from lane_perception.sources.bags.writer import BagWriter
from lane_perception.sources.messages import decode_image
from lane_perception.sources.vehicle import stamp_seconds


def test_a_bag_is_played_with_its_stamps_lens_and_signals_and_then_the_player_exits(graph, drift, tmp_path):
    lens, vehicle = Intrinsics(480, 270, 370.0, 371.0, 239.0, 135.0), VehicleState(21.5, turn_right=True)
    frames = [replace(each, stamp=each.stamp + 1000, intrinsics=lens, vehicle=vehicle) for each in drift[:3]]
    with BagWriter(tmp_path / "bag", compressed=False) as bag:
        for frame in frames:
            bag.write(frame)
    images, infos = graph.listen(Image, "front/image"), graph.listen(CameraInfo, "front/camera_info")
    speeds, right = graph.listen(TwistStamped, "twist"), graph.listen(Bool, "turn_right")
    clock = graph.listen(Clock, "/clock")
    graph.start(PlayerNode, {"image": "front/image"}, source=tmp_path / "bag")
    with pytest.raises(SystemExit, match="0"):
        graph.until(lambda: False)
    assert [stamp_seconds(image.header.stamp) for image in images] == [frame.stamp for frame in frames]
    assert clock[-1].clock == images[-1].header.stamp
    assert np.array_equal(decode_image(images[2]), frames[2].image)
    assert Intrinsics.from_camera_info(infos[0]) == lens
    assert speeds[0].twist.linear.x == 21.5 and right[0].data


def test_a_folder_loops_and_leaves_the_clock_to_whoever_publishes_it(graph, drift, tmp_path):
    for index in range(2):
        cv2.imwrite(str(tmp_path / f"{index}.png"), drift[index].image)
    images, clock = graph.listen(Image, "image"), graph.listen(Clock, "/clock")
    graph.probe.create_publisher(Clock, "/clock", 1)
    graph.start(PlayerNode, source=tmp_path, fps=20, loop="on")
    graph.until(lambda: len(images) >= 4)
    assert [stamp_seconds(image.header.stamp) for image in images[:4]] == [0, 0.05, 0, 0.05]
    assert not clock


def test_without_a_source_it_plays_the_simulator(graph):
    images, infos = graph.listen(Image, "image"), graph.listen(CameraInfo, "camera_info")
    graph.start(PlayerNode)
    graph.until(lambda: images and infos)
    assert decode_image(images[0]).shape == (infos[0].height, infos[0].width, 3)
