"""Lane lines in; the departure warning out. A process of its own, so that it outlives the detector."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool, Header
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from lane_perception.clock import Timekeeper
from lane_perception.errors import InputError
from lane_perception.record import Departure, TrackedLine
from lane_perception.road.departure import DepartureWarning
from lane_perception.ros.diagnostics import departure_status
from lane_perception.ros.line_cloud import from_cloud
from lane_perception.ros.markers import departure_markers
from lane_perception.ros.moving import is_moved, move_markers, read_pose, unmoved_cloud
from lane_perception.ros.options import DEFAULT_FRAME
from lane_perception.ros.parameters import Parameters
from lane_perception.ros.subscription import steady_timer
from lane_perception.ros.vehicle_input import VehicleInput
from lane_perception.settings import DEPARTURE
from lane_perception.sources.vehicle import stamp_seconds

SILENCE = 0.6
"""Seconds without lines after which the warning is unavailable. Real seconds: a simulated clock can stop."""
WATCH_PERIOD = 0.1


class DepartureNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__(DEPARTURE, **options)
        self._values = Parameters(self, DEPARTURE)
        self._warning = DepartureWarning(self._values.settings)
        self._timekeeper = Timekeeper(lambda _: None)  # the detector tells what is wrong with the stamps
        self._frame_id, self._moved = DEFAULT_FRAME, False
        self._axle: PoseStamped | None = None
        self._heard_at = -SILENCE

        self._status = self.create_publisher(DiagnosticArray, "lanes/departure", 10)
        self._buzzer = self.create_publisher(Bool, "lanes/warning", 10)
        self._markers = self.create_publisher(MarkerArray, "lanes/departure_markers", 1)
        # Our detector is reliable; a fixed profile spares the gap that matching it would leave.
        self.create_subscription(PoseStamped, "lanes/axle", self._on_axle, 1)
        self._lines = self.create_subscription(PointCloud2, "lanes/lines", self._on_lines, 10)
        self._vehicle = VehicleInput(self)
        self.create_service(SetBool, "~/enable", self._on_enable)
        steady_timer(self, WATCH_PERIOD, self._watch)

    def destroy_node(self) -> None:
        if self.context.ok():
            self._buzzer.publish(Bool(data=False))
        super().destroy_node()

    def _on_enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        [result] = self.set_parameters([Parameter("enabled", value=request.data)])
        response.success = result.successful
        response.message = f"the warning is {'on' if self._values['enabled'] else 'off'}"
        return response

    def _on_axle(self, pose: PoseStamped) -> None:
        self._axle = pose

    def _on_lines(self, cloud: PointCloud2) -> None:
        self._warning.settings = self._values.settings
        moved = is_moved(cloud)
        try:
            lines, calibrating = from_cloud(unmoved_cloud(cloud) if moved else cloud)
        except InputError as error:
            self.get_logger().warning(
                f"skipped a message on {self._lines.topic_name}: {error}", throttle_duration_sec=10.0
            )
            return
        self._heard_at, self._frame_id, self._moved = time.monotonic(), cloud.header.frame_id, moved
        stamp = self._timekeeper.time(stamp_seconds(cloud.header.stamp), self._heard_at)
        self._publish(
            cloud.header, self._warning.update(stamp, lines, self._vehicle.state(), calibrating), lines
        )

    def _watch(self) -> None:
        if time.monotonic() - self._heard_at >= SILENCE:
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame_id)
            self._publish(header, Departure("unavailable", "no_images"), ())

    def _publish(self, header: Header, departure: Departure, lines: Sequence[TrackedLine]) -> None:
        if not self._values["enabled"]:
            departure = Departure("unavailable", "off")
        self._buzzer.publish(Bool(data=departure.state in ("left", "right")))
        self._status.publish(departure_status(header, self.get_fully_qualified_name(), departure))
        if self._markers.get_subscription_count():
            axle = None
            if self._moved and self._axle and self._axle.header.frame_id == header.frame_id:
                axle = read_pose(self._axle.pose)
            elif self._moved:
                header = Header(stamp=header.stamp, frame_id=DEFAULT_FRAME)
            markers = departure_markers(header, departure, lines, self._values["vehicle_width"])
            self._markers.publish(move_markers(markers, axle))
