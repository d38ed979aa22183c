"""Which of a bag's topics are the camera, its lens, the speed and the indicators."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from lane_perception.errors import InputError

IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/TwistStamped"
BOOL = "std_msgs/msg/Bool"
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

    def by_role(self) -> dict[str, Topic]:
        """The topics that were found."""
        return {role: topic for role, topic in vars(self).items() if topic}


def choose_topics(topics: list[Topic], wanted: str | None, holds_depth: Callable[[Topic], bool]) -> BagTopics:
    """Choose among the topics that have messages; `wanted` is the user's image topic."""
    images = [topic for topic in topics if topic.type in (IMAGE, COMPRESSED_IMAGE)]
    if not images:
        listed = _listed(f"{topic.name} ({topic.type})" for topic in topics)
        raise InputError(f"holds no images; its topics with messages are: {listed or 'none'}")
    image = _named_image(images, wanted) if wanted else _only_camera(images, holds_depth)
    # cmd_vel is what was asked of the vehicle, not what it did.
    speeds = [topic for topic in topics if topic.type in (ODOMETRY, TWIST) and "cmd" not in topic.name]
    flags = [topic for topic in topics if topic.type == BOOL]
    return BagTopics(
        image,
        _camera_info(image, [topic for topic in topics if topic.type == CAMERA_INFO], len(images)),
        _nearest(image, [topic for topic in speeds if _parts(topic.name)[-1] in ("odom", "twist")] or speeds),
        _nearest(image, [topic for topic in flags if _parts(topic.name)[-1] == "turn_left"]),
        _nearest(image, [topic for topic in flags if _parts(topic.name)[-1] == "turn_right"]),
    )


def _named_image(images: list[Topic], wanted: str) -> Topic:
    for parts in (_parts(wanted), [*_parts(wanted), "compressed"]):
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
    if len(images) > 1:
        listed = _listed(topic.name for topic in images)
        raise InputError(f"has several image topics; choose one with --topic: {listed}")
    return images[0]


def _camera_info(image: Topic, infos: list[Topic], image_topics: int) -> Topic | None:
    """The one beside the image topic, as image_transport has it; never another camera's."""
    parts = _parts(image.name.removesuffix("/compressed"))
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
