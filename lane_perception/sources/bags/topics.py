"""Which of a bag's topics are the camera, its lens, its mount, the speed and the indicators."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from lane_perception.errors import InputError
from lane_perception.sources.vehicle import AUTOWARE_PACKAGES

IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/TwistStamped"
BOOL = "std_msgs/msg/Bool"
TF = "tf2_msgs/msg/TFMessage"
FFMPEG_PACKET = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"
COMPRESSED_VIDEO = "foxglove_msgs/msg/CompressedVideo"
VELOCITY_REPORTS = tuple(f"{package}/msg/VelocityReport" for package in AUTOWARE_PACKAGES)
INDICATOR_REPORTS = tuple(f"{package}/msg/TurnIndicatorsReport" for package in AUTOWARE_PACKAGES)
NO_SPEED = "none"
_VIDEOS = (FFMPEG_PACKET, COMPRESSED_VIDEO)
_TRANSPORTS = ("compressed", "ffmpeg", "foxglove", "h264", "h265")
_SPEEDS = (ODOMETRY, TWIST, "geometry_msgs/msg/TwistWithCovarianceStamped", *VELOCITY_REPORTS)
_SPEEDS_IF_NAMED = tuple(
    f"geometry_msgs/msg/{name}" for name in ("Twist", "PoseStamped", "PoseWithCovarianceStamped")
)
_ASKED_FOR = re.compile(r"cmd|command|target|desired|setpoint|(^|[/_])(ref|reference|goal)($|[/_])")
"""What was asked of the vehicle, not what it did."""
_SENSOR_ODOMETRY = re.compile(
    r"zed|kiss|visual|slam|loam|lidar|laser|rtabmap|t265|camera|vins|(^|[/_])(vo|vio|lio|icp)($|[/_])"
)
"""Such odometry stands still when it loses track, as it may on an open road."""
_OWN_OVERLAY = "lanes/overlay"
_MAX_LISTED = 30


class Topic(NamedTuple):
    name: str
    type: str


@dataclass(frozen=True)
class BagTopics:
    image: Topic
    camera_info: Topic | None
    speed: Topic | None
    turn_left: Topic | None
    turn_right: Topic | None
    turn_indicators: Topic | None = None
    tf_static: Topic | None = None

    def by_role(self) -> dict[str, Topic]:
        """The topics that were found."""
        return {role: topic for role, topic in vars(self).items() if topic}


def choose_topics(
    topics: list[Topic], wanted: str | None, holds_depth: Callable[[Topic], bool], speed: str | None = None
) -> BagTopics:
    """Choose among the topics that have messages; `wanted` and `speed` are the user's choices."""
    images = [topic for topic in topics if topic.type in (IMAGE, COMPRESSED_IMAGE, *_VIDEOS)]
    if not images:
        listed = _listed(f"{topic.name} ({topic.type})" for topic in topics)
        raise InputError(f"holds no images; its topics with messages are: {listed or 'none'}")
    image = _named_image(images, wanted) if wanted else _only_camera(images, holds_depth)

    def named(message_type: str, name: str) -> Topic | None:
        return _nearest(image, [t for t in topics if t.type == message_type and _parts(t.name)[-1] == name])

    return BagTopics(
        image,
        _camera_info(image, [topic for topic in topics if topic.type == CAMERA_INFO], len(images)),
        _named_speed(topics, speed) if speed else _likeliest_speed(image, topics),
        named(BOOL, "turn_left"),
        named(BOOL, "turn_right"),
        _nearest(image, [topic for topic in topics if topic.type in INDICATOR_REPORTS]),
        named(TF, "tf_static"),
    )


def _named_speed(topics: list[Topic], wanted: str) -> Topic | None:
    if wanted == NO_SPEED:
        return None
    speeds = [topic for topic in topics if topic.type in (*_SPEEDS, *_SPEEDS_IF_NAMED)]
    for topic in speeds:
        if _parts(topic.name) == _parts(wanted):
            return topic
    listed = _listed(topic.name for topic in speeds)
    others = f"{listed} or {NO_SPEED}" if listed else NO_SPEED
    raise InputError(f"has no speed on {wanted}; --speed-topic may be {others}")


def _likeliest_speed(image: Topic, topics: list[Topic]) -> Topic | None:
    speeds = [topic for topic in topics if topic.type in _SPEEDS and not _ASKED_FOR.search(topic.name)]
    speeds = [topic for topic in speeds if not _SENSOR_ODOMETRY.search(topic.name.lower())] or speeds
    plain = [t for t in speeds if _parts(t.name)[-1] in ("odom", "twist") or t.type in VELOCITY_REPORTS]
    return _nearest(image, plain or speeds)


def _named_image(images: list[Topic], wanted: str) -> Topic:
    for parts in (_parts(wanted), *([*_parts(wanted), transport] for transport in _TRANSPORTS)):
        for topic in images:
            if _parts(topic.name) == parts:
                return topic
    listed = _listed(topic.name for topic in images)
    raise InputError(f"has no images on {wanted}; its image topics are: {listed}")


def _only_camera(images: list[Topic], holds_depth: Callable[[Topic], bool]) -> Topic:
    if len(images) > 1:
        images = [
            each for each in images if _OWN_OVERLAY not in each.name and not holds_depth(each)
        ] or images
        images = [each for each in images if each.type not in _VIDEOS] or images
    if len(images) > 1:
        listed = _listed(topic.name for topic in images)
        raise InputError(f"has several image topics; choose one with --topic: {listed}")
    return images[0]


def _camera_info(image: Topic, infos: list[Topic], image_topics: int) -> Topic | None:
    """The one beside the image topic, as image_transport has it; never another camera's."""
    parts = _parts(image.name)
    parts = parts[:-1] if len(parts) > 1 and parts[-1] in _TRANSPORTS else parts
    for namespace in (parts, parts[:-1]):
        for info in infos:
            if _parts(info.name) == [*namespace, "camera_info"]:
                return info
    beside = [info for info in infos if _parts(info.name)[:-1] == parts[:-1]]
    return infos[0] if len(infos) == 1 and (image_topics == 1 or (beside and len(parts) > 1)) else None


def _nearest(image: Topic, candidates: list[Topic]) -> Topic | None:
    """In a bag of several vehicles, the one in the camera's namespace; otherwise the least nested."""

    def rank(topic: Topic) -> tuple[bool, int, str]:
        return _parts(topic.name)[0] != _parts(image.name)[0], len(_parts(topic.name)), topic.name

    return min(candidates, key=rank, default=None)


def _parts(name: str) -> list[str]:
    return name.strip("/").split("/")


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - _MAX_LISTED} more" if len(ordered) > _MAX_LISTED else ""
    return ", ".join(ordered[:_MAX_LISTED]) + more
