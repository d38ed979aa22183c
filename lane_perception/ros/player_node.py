"""A video, a folder, a bag or the simulator, published as a camera in a vehicle would publish it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Bool

from lane_perception.frame import Frame
from lane_perception.geometry.mounting import BASE
from lane_perception.ros.camera_input import camera_info_topic
from lane_perception.ros.camera_messages import camera_header, camera_info_message, image_message
from lane_perception.ros.options import PLAYER
from lane_perception.ros.parameters import Parameters
from lane_perception.ros.recorded_tf import publish_recorded
from lane_perception.ros.subscription import MATCH_PERIOD, steady_timer
from lane_perception.ros.threads import Worker
from lane_perception.settings import Settings
from lane_perception.simulation.scenarios import Drive
from lane_perception.sources.bags.source import BagSource
from lane_perception.sources.opening import open_source

LONGEST_PAUSE = 1.0
"""Seconds; a longer gap in a recording is cut to this."""
LOOP_PAUSE = 0.1


class PlayerNode(Node):
    """Frames keep their source's stamps, so that the nodes give what the command line gives."""

    def __init__(self, **options: Any) -> None:
        super().__init__(PLAYER, **options)
        self._values = Parameters(self, PLAYER)
        self._image = self.create_publisher(Image, "image", 5)
        self._info = self.create_publisher(CameraInfo, camera_info_topic(self), 5)
        self._twist = self.create_publisher(TwistStamped, "twist", 5)
        self._turn_left = self.create_publisher(Bool, "turn_left", 5)
        self._turn_right = self.create_publisher(Bool, "turn_right", 5)
        self._time = None if self._values["clock"] == "off" else self.create_publisher(Clock, "/clock", 1)
        self._frame_id = "camera"
        self._worker = Worker(self._work)
        self._worker.start()
        steady_timer(self, 0.2, self._exit_when_done)

    def destroy_node(self) -> None:
        self._worker.stop()
        super().destroy_node()

    def _exit_when_done(self) -> None:
        if self._worker.finished():
            raise SystemExit(0)

    def _work(self) -> None:
        values = self._values
        if not values["source"]:
            drive = Drive(values["scenario"], camera_info=True)
            self._play(lambda: (frame for frame, _ in drive))
            return
        source = open_source(
            values["source"],
            values["fps"] or None,
            values["topic"] or None,
            speed_topic=values["speed_topic"] or None,
            settings=Settings(vehicle_frame="none"),  # the detector makes its own sense of TF
        )
        with closing(source):
            if isinstance(source, BagSource):
                self._frame_id = source.camera_frame
                publish_recorded(self, source.transforms())
            self._play(lambda: source)
        for problem in source.problems:
            self.get_logger().warning(problem)

    def _play(self, frames: Callable[[], Iterable[Frame]]) -> None:
        stopping = self._worker.stopping
        self.get_logger().info(f"waiting for a subscriber to {self._image.topic_name}")
        while not self._image.get_subscription_count():
            if stopping.wait(0.05):
                return
        stopping.wait(2 * MATCH_PERIOD)  # the detector may yet change to reliable delivery
        self._play_once(frames())
        while self._values["loop"] == "on" and not stopping.is_set():
            self._play_once(frames())
        stopping.wait(LONGEST_PAUSE)  # the last image is still on its way

    def _play_once(self, frames: Iterable[Frame]) -> None:
        due, previous = time.monotonic(), None
        for index, frame in enumerate(frames):
            if frame.still:
                frame = replace(frame, stamp=float(index))
            gap = LOOP_PAUSE if previous is None else min(max(frame.stamp - previous, 0), LONGEST_PAUSE)
            # A late frame delays the rest: catching up in a burst would make the detector drop frames.
            due, previous = max(due + gap / self._values["rate"], time.monotonic()), frame.stamp
            if self._worker.stopping.wait(due - time.monotonic()):
                return
            self._publish(frame)

    def _publish(self, frame: Frame) -> None:
        header = camera_header(frame.stamp, self._frame_id)
        if self._time and (
            self._values["clock"] == "on" or self.count_publishers(self._time.topic_name) <= 1
        ):
            self._time.publish(Clock(clock=header.stamp))
        if frame.intrinsics is not None:
            self._info.publish(camera_info_message(header, frame.intrinsics))
        if frame.vehicle.speed is not None:
            twist = TwistStamped(header=camera_header(frame.stamp, BASE))
            twist.twist.linear.x = float(frame.vehicle.speed)
            self._twist.publish(twist)
        self._turn_left.publish(Bool(data=bool(frame.vehicle.turn_left)))
        self._turn_right.publish(Bool(data=bool(frame.vehicle.turn_right)))
        self._image.publish(image_message(header, frame.image))
