"""What configures the nodes beyond `Settings`. The launch files read it too, so it imports no rclpy."""

from __future__ import annotations

import os

from lane_perception.settings import DEPARTURE, DETECTOR, SETTINGS, SWITCH, UNKNOWN, Setting

PLAYER = "player_node"
MANAGED = "managed_detector_node"
DEFAULT_FRAME = "front_axle"
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
AUTOWARE_TOPICS = {
    "velocity_report": "/vehicle/status/velocity_status",
    "turn_indicators": "/vehicle/status/turn_indicators_status",
}
"""By launch argument."""

NODE_OPTIONS = (
    Setting(
        "frame_id", DEFAULT_FRAME, "the outputs' frame: one of TF's, or a name for the front axle's", DETECTOR
    ),
    Setting("image_transport", "raw", "the kind of image topic", DETECTOR, choices=("raw", "compressed")),
    Setting("source", "", "a video, a folder of images or a bag; the simulator if empty", PLAYER),
    Setting("scenario", "drift", "what the simulator drives", PLAYER),
    Setting("topic", "", "the bag's image topic, if it has several", PLAYER),
    Setting("fps", 0.0, "a folder's frame rate; 0 shows each image for a second", PLAYER, limits=(0, 1000)),
    Setting("rate", 1.0, "playing speed, as a multiple of real time", PLAYER, limits=(0.01, 100), live=True),
    Setting("loop", "off", "start again at the end", PLAYER, choices=("off", "on"), live=True),
    Setting("speed_topic", "", "the bag's speed topic, or none; chosen by type and name if empty", PLAYER),
    Setting("clock", "auto", "publish /clock; auto does unless another node does", PLAYER, choices=SWITCH),
    Setting(
        "publish_tf", True, "add the front axle and the estimated mount to TF if it lacks them", DETECTOR
    ),
    Setting(
        "calibration_file", "auto", "where calibration is kept: a file, auto (in ROS_HOME) or none", DETECTOR
    ),
    Setting("enabled", True, "false switches the warning off", DEPARTURE, live=True),
)


def parameters_of(node: str) -> tuple[Setting, ...]:
    return tuple(setting for setting in (*SETTINGS, *NODE_OPTIONS) if setting.node == node)


def profile_variable() -> str:
    """The one that this ROS release reads. Fast DDS was renamed after Jazzy, and warns of the old name."""
    new, old = PROFILE_VARIABLES
    return old if os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy") else new


def as_parameter(value: str | float | None) -> str | float:
    """ROS takes a parameter that is set to None for one that was never declared."""
    return UNKNOWN if value is None else value


def described(setting: Setting) -> str:
    return f"{setting.help} ({setting.unit})" if setting.unit else setting.help
