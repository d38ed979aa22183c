"""What the detector adds to `/tf_static`."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from lane_perception.geometry.transforms import Transform
from lane_perception.ros.tf_input import TfInput, TFMessage

_LEAST_SHIFT, _LEAST_TURN = 0.005, 0.0005
"""Metres and radians by which an estimate must change to be published again."""


class Link(NamedTuple):
    parent: str
    child: str
    pose: Transform

    def is_near(self, other: Link) -> bool:
        return (
            self[:2] == other[:2]
            and np.allclose(self.pose.translation, other.pose.translation, rtol=0, atol=_LEAST_SHIFT)
            and np.allclose(self.pose.rotation, other.pose.rotation, rtol=0, atol=_LEAST_TURN)
        )


class TfOutput:
    """Publishes links for frames that have no parent, and withdraws them when another publisher gives one.

    tf2 ignores a static transform's stamp. Ours holds the node's rank, under a millisecond, which marks the
    link as a guess and settles which of two detectors may place a frame.
    """

    def __init__(self, node: Node, heard: TfInput) -> None:
        self._node, self._heard = node, heard
        self._rank = 1 + zlib.crc32(node.get_fully_qualified_name().encode()) % (10**6 - 1)
        self._publisher: Any = None
        self._links: list[Link] = []
        self._answered: set[tuple[str, int]] = set()

    def rival(self, child: str) -> TransformStamped | None:
        """Another detector's link for `child`, if that one has the right of way."""
        ranks = [rank for name, rank in self._heard.guesses if name == child and rank < self._rank]
        return self._heard.guesses[child, min(ranks)] if ranks else None

    def publish(self, wanted: list[Link]) -> None:
        links = [
            link for link in wanted if not self._heard.tree.parent(link.child) and not self.rival(link.child)
        ]
        children = {link.child for link in links}
        # Listeners keep what they heard last, so a detector that has since given way is answered once.
        contested = {key for key in self._heard.guesses if key[0] in children and key[1] > self._rank}
        same = len(links) == len(self._links) and all(map(Link.is_near, links, self._links))
        if same and contested <= self._answered:
            return
        if self._publisher is None:
            latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._publisher = self._node.create_publisher(TFMessage, "/tf_static", latest)
        stamp = Time(nanosec=self._rank)
        self._publisher.publish(TFMessage(transforms=[transform_message(link, stamp) for link in links]))
        self._links, self._answered = links, contested

    def close(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)


def transform_message(link: Link, stamp: Time) -> TransformStamped:
    message = TransformStamped(header=Header(stamp=stamp, frame_id=link.parent), child_frame_id=link.child)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = map(float, link.pose.translation)
    turn.x, turn.y, turn.z, turn.w = link.pose.quaternion()
    return message
