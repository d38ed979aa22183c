"""`lanes/overlay` and its compressed twin: the camera's image with the lanes and the warning drawn on it."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from lane_perception.drawing.overlay import draw_overlay
from lane_perception.frame import Frame
from lane_perception.record import Departure, Record
from lane_perception.ros.camera_messages import image_message, jpeg_message
from lane_perception.ros.diagnostics import read_departure

MAX_WARNING_AGE = 1.0
"""Seconds; `departure_node` publishes more often than this for as long as it lives."""


class OverlayOutput:
    """Draws the latest warning of `departure_node`, which is a frame behind.

    The record's own would contradict it: the detector knows neither the vehicle's width nor its signals.
    """

    def __init__(self, node: Node) -> None:
        self._raw = node.create_publisher(Image, "lanes/overlay", 1)
        self._compressed = node.create_publisher(CompressedImage, f"{self._raw.topic_name}/compressed", 1)
        self._warning, self._heard_at = DiagnosticArray(), -math.inf
        self._node = node
        self._subscription: Any = None

    def follow_warning_if_watched(self) -> None:
        """Call it now and then from the executor. Until someone watches, the warnings would only cost CPU."""
        if self._subscription is None and self._watched():
            self._subscription = self._node.create_subscription(
                DiagnosticArray, "lanes/departure", self._on_warning, 1
            )

    def _watched(self) -> list[Any]:
        return [each for each in (self._raw, self._compressed) if each.get_subscription_count()]

    def _on_warning(self, message: DiagnosticArray) -> None:
        self._warning, self._heard_at = message, time.monotonic()

    def publish(self, header: Header, frame: Frame, record: Record) -> None:
        if not (watched := self._watched()):
            return
        fresh = time.monotonic() - self._heard_at < MAX_WARNING_AGE
        departure = read_departure(self._warning) if fresh else Departure("unavailable")
        drawn = draw_overlay(frame.image, replace(record, departure=departure))
        for publisher in watched:
            publisher.publish((image_message if publisher is self._raw else jpeg_message)(header, drawn))
