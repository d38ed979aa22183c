"""A camera's two topics."""

from __future__ import annotations

import time
from dataclasses import dataclass

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Intrinsics
from lane_perception.ros.subscription import MatchedSubscription
from lane_perception.ros.threads import Newest
from lane_perception.sources.messages import decode_compressed, decode_image
from lane_perception.sources.vehicle import stamp_seconds

COMPRESSED = "/compressed"
IMAGE_TYPES = {"sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"}
PROFILE_ADVICE = "start the camera with this package's config/fastdds.xml as its DDS profile"
IMAGE_DEPTH = 2
"""This queue only bridges the executor's pauses. Old images are dropped in `Newest`, which can count them."""


def camera_info_topic(node: Node) -> str:
    """As in image_transport, `camera_info` follows a remapped `image` unless it is remapped itself."""
    if node.resolve_topic_name("camera_info") != node.resolve_topic_name("camera_info", only_expand=True):
        return "camera_info"
    camera = node.resolve_topic_name("image").removesuffix(COMPRESSED).rpartition("/")[0]
    return f"{camera}/camera_info"


@dataclass(frozen=True)
class Arrival:
    message: Image | CompressedImage
    topic: str
    intrinsics: Intrinsics | None
    time: float
    """On the monotonic clock."""

    def decode(self) -> Frame:
        decode = decode_image if isinstance(self.message, Image) else decode_compressed
        stamp = stamp_seconds(self.message.header.stamp)
        return Frame(decode(self.message), stamp, self.topic, intrinsics=self.intrinsics)


class CameraInput:
    """Puts each image, with the latest intrinsics, into `arrivals`."""

    def __init__(self, node: Node, transport: str, arrivals: Newest[Arrival]) -> None:
        self.received = 0
        self._node, self._arrivals = node, arrivals
        self._intrinsics: Intrinsics | None = None
        self._heard_at = time.monotonic()

        MatchedSubscription(node, CameraInfo, camera_info_topic(node), self._on_info)
        image = node.resolve_topic_name("image")
        base = image.removesuffix(COMPRESSED)
        compressed = transport == "compressed" or image != base
        kind, topic = (CompressedImage, base + COMPRESSED) if compressed else (Image, "image")
        self.images = MatchedSubscription(node, kind, topic, self._on_image, IMAGE_DEPTH)
        self._type_name = f"sensor_msgs/msg/{kind.__name__}"

    def counts(self) -> dict[str, int]:
        return {"received": self.received, "dropped": self._arrivals.dropped, "lost": self.images.lost}

    def silent_for(self) -> float:
        return time.monotonic() - self._heard_at

    def explain_silence(self) -> str:
        topic = self.images.name
        cameras = self._published_images()
        if cameras.get(topic) == self._type_name:
            return f"no images on {topic}, though it has a publisher; if that is sending, {PROFILE_ADVICE}"
        if not cameras:
            return f"no images on {topic}, and no image topic exists; is the camera in this ROS_DOMAIN_ID?"
        listed = ", ".join(f"{name} ({kind.rpartition('/')[2]})" for name, kind in sorted(cameras.items()))
        return f"no images on {topic}; set `image` to one of: {listed}"

    def explain_loss(self) -> str:
        return f"images on {self.images.name} are lost on the way; {PROFILE_ADVICE}"

    def _published_images(self) -> dict[str, str]:
        """Topic to type, without the overlays of this node and its twins."""
        return {
            name: publisher.topic_type
            for name, types in self._node.get_topic_names_and_types()
            if IMAGE_TYPES.intersection(types) and not name.endswith("/lanes/overlay")
            for publisher in self._node.get_publishers_info_by_topic(name)
        }

    def _on_image(self, message: Image | CompressedImage) -> None:
        self.received += 1
        self._heard_at = time.monotonic()
        self._arrivals.put(Arrival(message, self.images.name, self._intrinsics, self._heard_at))

    def _on_info(self, message: CameraInfo) -> None:
        try:
            self._intrinsics = Intrinsics.from_camera_info(message, self.images.name)
        except InputError as error:
            self._intrinsics = None
            self._node.get_logger().warning(f"camera_info is ignored: {error}", throttle_duration_sec=30.0)
