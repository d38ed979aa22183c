"""A bag's static transforms, published again for the nodes that it is played to."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from rclpy.node import Node
from std_msgs.msg import Header

from lane_perception.ros.tf_input import LATCHED, TFMessage


def publish_recorded(node: Node, transforms: Iterable[Any]) -> None:
    """`transforms` are a bag's own `TransformStamped`s, which rclpy cannot publish as they are."""
    messages = [_message(each) for each in transforms]
    if messages and TFMessage is None:
        node.get_logger().warning("the bag's /tf_static is not played: tf2_msgs is not installed")
    elif messages:
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=messages))


def _message(recorded: Any) -> TransformStamped:
    shift, turn = recorded.transform.translation, recorded.transform.rotation
    return TransformStamped(
        header=Header(frame_id=recorded.header.frame_id),
        child_frame_id=recorded.child_frame_id,
        transform=Transform(
            translation=Vector3(x=shift.x, y=shift.y, z=shift.z),
            rotation=Quaternion(x=turn.x, y=turn.y, z=turn.z, w=turn.w),
        ),
    )
