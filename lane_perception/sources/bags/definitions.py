"""The layouts of the messages that are read.

They are the same in every release. So a bag's own definitions are not needed, which Humble does not record,
and which may be unknown or broken for other topics.
"""

from __future__ import annotations

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from lane_perception.sources.bags.topics import (
    COMPRESSED_VIDEO,
    FFMPEG_PACKET,
    INDICATOR_REPORTS,
    TF,
    VELOCITY_REPORTS,
)

_HEADER, _TIME = "std_msgs/Header header", "builtin_interfaces/Time"
_FIELDS = {
    TF: ["geometry_msgs/TransformStamped[] transforms"],
    COMPRESSED_VIDEO: [f"{_TIME} timestamp", "string frame_id", "uint8[] data", "string format"],
    FFMPEG_PACKET: [
        *(_HEADER, "int32 width", "int32 height", "string encoding"),
        *("uint64 pts", "uint8 flags", "bool is_bigendian", "uint8[] data"),
    ],
    **dict.fromkeys(
        VELOCITY_REPORTS,
        (_HEADER, "float32 longitudinal_velocity", "float32 lateral_velocity", "float32 heading_rate"),
    ),
    **dict.fromkeys(INDICATOR_REPORTS, (f"{_TIME} stamp", "uint8 report")),
}


@cache
def typestore(ros1: bool = False) -> Typestore:
    """The standard messages."""
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)


def typestore_with(message_type: str, ros1: bool = False) -> Typestore:
    """The standard messages and this one."""
    store = typestore(ros1)
    if message_type not in store.types:
        store.register(get_types_from_msg("\n".join(_FIELDS[message_type]), message_type))
    return store
