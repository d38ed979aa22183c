"""Lane lines in; the departure warning out. A process of its own, so that it outlives the detector."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool, Header
from visualization_msgs.msg import MarkerArray

from lane_perception.errors import InputError
from lane_perception.record import Departure, TrackedLine
from lane_perception.road.departure import DepartureWarning
from lane_perception.ros.diagnostics import departure_status
from lane_perception.ros.line_cloud import from_cloud
from lane_perception.ros.markers import departure_markers
from lane_perception.ros.options import DEFAULT_FRAME
from lane_perception.ros.parameters import Parameters
from lane_perception.ros.subscription import MatchedSubscription, steady_timer
from lane_perception.settings import DEPARTURE
from lane_perception.sources.vehicle import VehicleSignals, stamp_seconds

SILENCE = 0.6
"""Seconds without lines after which the warning is unavailable. Real seconds: a simulated clock can stop."""
WATCH_PERIOD = 0.1


class DepartureNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__(DEPARTURE, **options)
        self._values = Parameters(self, DEPARTURE)
        self._warning = DepartureWarning(self._values.settings)
        self._signals = signals = VehicleSignals()
        self._frame_id = DEFAULT_FRAME
        self._heard_at = -SILENCE

        self._status = self.create_publisher(DiagnosticArray, "lanes/departure", 10)
        self._markers = self.create_publisher(MarkerArray, "lanes/departure_markers", 1)
        # Our detector is reliable; a fixed profile spares the gap that matching it would leave.
        self._lines = self.create_subscription(PointCloud2, "lanes/lines", self._on_lines, 10)
        for kind, topic in ((Odometry, "odom"), (TwistStamped, "twist")):
            MatchedSubscription(self, kind, topic, lambda speed: signals.take_speed(speed, self._now()))
        MatchedSubscription(
            self, Bool, "turn_left", lambda on: signals.take_indicator("left", on, self._now())
        )
        MatchedSubscription(
            self, Bool, "turn_right", lambda on: signals.take_indicator("right", on, self._now())
        )
        steady_timer(self, WATCH_PERIOD, self._watch)

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 10**9

    def _on_lines(self, cloud: PointCloud2) -> None:
        self._warning.settings = self._values.settings
        try:
            lines, calibrating = from_cloud(cloud)
        except InputError as error:
            self.get_logger().warning(
                f"skipped a message on {self._lines.topic_name}: {error}", throttle_duration_sec=10.0
            )
            return
        stamp, vehicle = stamp_seconds(cloud.header.stamp), self._signals.state(self._now())
        self._heard_at, self._frame_id = time.monotonic(), cloud.header.frame_id
        self._publish(cloud.header, self._warning.update(stamp, lines, vehicle, calibrating), lines)

    def _watch(self) -> None:
        if time.monotonic() - self._heard_at >= SILENCE:
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame_id)
            self._publish(header, Departure("unavailable", "no_images"), ())

    def _publish(self, header: Header, departure: Departure, lines: Sequence[TrackedLine]) -> None:
        self._status.publish(departure_status(header, self.get_fully_qualified_name(), departure))
        if self._markers.get_subscription_count():
            self._markers.publish(departure_markers(header, departure, lines, self._values["vehicle_width"]))
