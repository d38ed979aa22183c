"""A camera's two topics."""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace

from rclpy.node import Node
from rclpy.utilities import get_rmw_implementation_identifier
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from lane_perception.clock import Timekeeper
from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Intrinsics
from lane_perception.pixels.depth import BitDepth
from lane_perception.pixels.picture import Pixels
from lane_perception.ros.image_view import ImageView, view_image
from lane_perception.ros.middleware import PROFILE_ADVICE as PROFILE_ADVICE
from lane_perception.ros.middleware import discovery_advice, loss_advice
from lane_perception.ros.subscription import MatchedSubscription
from lane_perception.ros.threads import Newest
from lane_perception.sources.messages import open_compressed, open_image
from lane_perception.sources.packets import PacketDecoder, is_video
from lane_perception.sources.vehicle import stamp_seconds

COMPRESSED = "/compressed"
IMAGE_TYPES = {"sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"}
IMAGE_DEPTH = 2
"""This queue only bridges the executor's pauses. Old images are dropped in `Newest`, which can count them."""
PACKET_DEPTH = 60
"""A compressed topic may be video, of which every packet is needed."""
KEY_FRAME_PATIENCE = 20
"""Packets without a picture; a decoder holds fewer back to reorder them."""
_OVERLAYS = ("/lanes/overlay", "/lanes/overlay" + COMPRESSED)


def camera_topic(node: Node) -> str:
    """The camera's name, which is the same for each of its transports."""
    return str(node.resolve_topic_name("image").removesuffix(COMPRESSED))


def camera_info_topic(node: Node) -> str:
    """As in image_transport, `camera_info` follows a remapped `image` unless it is remapped itself."""
    if node.resolve_topic_name("camera_info") != node.resolve_topic_name("camera_info", only_expand=True):
        return "camera_info"
    camera = camera_topic(node).rpartition("/")[0]
    return f"{camera}/camera_info"


@dataclass(frozen=True)
class Arrival:
    message: Image | ImageView | CompressedImage
    topic: str
    intrinsics: Intrinsics | None
    time: float
    """On the monotonic clock."""
    stamp: float | None = None
    """The frame's time, which is not the header's where that had to be mended."""
    depth: BitDepth | None = None
    video: Pixels | Exception | None = field(default=None, repr=False)
    """What came of a packet of video. It cannot wait to be decoded, as it may be dropped."""

    def decode(self) -> Frame:
        if isinstance(self.video, Exception):
            raise self.video
        open_message = open_compressed if isinstance(self.message, CompressedImage) else open_image
        pixels = open_message(self.message, self.depth) if self.video is None else self.video
        stamp = stamp_seconds(self.message.header.stamp) if self.stamp is None else self.stamp
        return Frame(pixels, stamp, self.topic, intrinsics=self.intrinsics)


class CameraInput:
    """Puts each image, with the latest intrinsics, into `arrivals`."""

    def __init__(self, node: Node, transport: str, arrivals: Newest[Arrival]) -> None:
        self.received = 0
        self._node, self._arrivals = node, arrivals
        self._intrinsics: Intrinsics | None = None
        self._heard_at = time.monotonic()
        self._timekeeper = Timekeeper(self._say, "the times of arrival")
        self._depth = BitDepth()
        self._decoder: PacketDecoder[Arrival] = PacketDecoder()

        self._info = MatchedSubscription(node, CameraInfo, camera_info_topic(node), self._on_info)
        if transport == "compressed" or node.resolve_topic_name("image").endswith(COMPRESSED):
            kind, topic = CompressedImage, camera_topic(node) + COMPRESSED
            self.images = MatchedSubscription(node, kind, topic, self._on_compressed, PACKET_DEPTH)
        else:
            kind = Image
            self.images = MatchedSubscription(node, kind, "image", self._on_raw, IMAGE_DEPTH, raw=True)
        self._type_name = f"sensor_msgs/msg/{kind.__name__}"

    def close(self) -> None:
        self._info.close()
        self.images.close()

    def awaits_key_frame(self) -> bool:
        return self._decoder.waiting > KEY_FRAME_PATIENCE

    def counts(self) -> dict[str, int]:
        return {"received": self.received, "dropped": self._arrivals.dropped, "lost": self.images.lost}

    def silent_for(self) -> float:
        return time.monotonic() - self._heard_at

    def explain_silence(self) -> str:
        topic, rmw = self.images.name, get_rmw_implementation_identifier()
        cameras = self._published_images()
        if cameras.get(topic) == self._type_name:
            return f"no images on {topic}, though it has a publisher; if that is sending, {loss_advice(rmw)}"
        if not cameras:
            return f"no images on {topic}, and no image topic exists; {discovery_advice(rmw)}"
        listed = ", ".join(f"{name} ({kind.rpartition('/')[2]})" for name, kind in sorted(cameras.items()))
        return f"no images on {topic}; set `image` to one of: {listed}"

    def explain_loss(self) -> str:
        advice = loss_advice(get_rmw_implementation_identifier())
        return f"images on {self.images.name} are lost on the way; {advice}"

    def _published_images(self) -> dict[str, str]:
        """Topic to type, without the overlays of this node and its twins."""
        return {
            name: publisher.topic_type
            for name, types in self._node.get_topic_names_and_types()
            if IMAGE_TYPES.intersection(types) and not name.endswith(_OVERLAYS)
            for publisher in self._node.get_publishers_info_by_topic(name)
        }

    def _say(self, line: str) -> None:
        self._node.get_logger().warning(f"{self.images.name}: {line}")

    def _on_raw(self, serialised: bytes) -> None:
        try:
            message = view_image(serialised)
        except RuntimeError:  # not an Image at all; an empty one is skipped and counted like any bad image
            message = Image()
        self._hand_over(self._arrive(message))

    def _on_compressed(self, message: CompressedImage) -> None:
        arrival = self._arrive(message)
        if not is_video(message):
            self._hand_over(arrival)
            return
        try:
            for pixels, own in self._decoder.decode(message, arrival):
                self._hand_over(replace(own, video=pixels))
        except Exception as error:  # the worker counts and tells it
            self._arrivals.put(replace(arrival, video=error))

    def _arrive(self, message: Image | ImageView | CompressedImage) -> Arrival:
        self.received += 1
        self._heard_at = time.monotonic()
        return Arrival(message, self.images.name, self._intrinsics, self._heard_at, depth=self._depth)

    def _hand_over(self, arrival: Arrival) -> None:
        stamp = self._timekeeper.time(stamp_seconds(arrival.message.header.stamp), arrival.time)
        self._arrivals.put(replace(arrival, stamp=stamp))

    def _on_info(self, message: CameraInfo) -> None:
        try:
            self._intrinsics = Intrinsics.from_camera_info(message, self.images.name)
        except InputError as error:
            self._intrinsics = None
            self._node.get_logger().warning(f"camera_info is ignored: {error}", throttle_duration_sec=30.0)
