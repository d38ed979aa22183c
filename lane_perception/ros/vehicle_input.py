"""The vehicle's speed and indicators, from whichever of the known messages its software sends."""

from __future__ import annotations

import importlib
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Bool

from lane_perception.frame import VehicleState
from lane_perception.ros.options import AUTOWARE_TOPICS
from lane_perception.ros.subscription import AnyTypeSubscription, MatchedSubscription
from lane_perception.sources.vehicle import AUTOWARE_PACKAGES, VehicleSignals


class VehicleInput:
    def __init__(self, node: Node) -> None:
        self._clock, self._signals = node.get_clock(), VehicleSignals()
        speeds = [Odometry, TwistStamped, TwistWithCovarianceStamped, Twist, PoseStamped]
        speeds += _installed("VelocityReport")
        for topic in ("odom", "twist", AUTOWARE_TOPICS["velocity_report"]):
            AnyTypeSubscription(node, speeds, topic, partial(self._on_speed, topic))
        for side in ("left", "right"):
            MatchedSubscription(node, Bool, f"turn_{side}", partial(self._on_indicator, side))
        reports = _installed("TurnIndicatorsReport")
        AnyTypeSubscription(node, reports, AUTOWARE_TOPICS["turn_indicators"], self._on_indicators)

    def state(self) -> VehicleState:
        return self._signals.state(self._now())

    def _now(self) -> float:
        return float(self._clock.now().nanoseconds / 10**9)

    def _on_speed(self, topic: str, message: Any) -> None:
        self._signals.take_speed(message, self._now(), topic)

    def _on_indicator(self, side: Any, message: Bool) -> None:
        self._signals.take_indicator(side, message, self._now())

    def _on_indicators(self, message: Any) -> None:
        self._signals.take_indicators(message, self._now())


def _installed(autoware_message: str) -> list[type]:
    found = []
    for package in AUTOWARE_PACKAGES:
        with suppress(ImportError, AttributeError):
            found.append(getattr(importlib.import_module(f"{package}.msg"), autoware_message))
    return found
