"""What the launch files share.

`ros2 launch` imports this with the system's Python, which may lack the pipeline's dependencies.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lane_perception.errors import InputError
from lane_perception.ros.executables import BAD_INPUT
from lane_perception.ros.options import (
    PLAYER,
    PROFILE_VARIABLES,
    as_parameter,
    described,
    parameters_of,
    profile_variable,
)
from lane_perception.settings import Setting

PACKAGE = "lane_perception"
PROFILE_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
"""Fast DDS reads these from the working directory."""
TOPICS = {
    "image": "the camera's image topic; one that ends in /compressed is read as CompressedImage",
    "camera_info": "its CameraInfo topic; by default the one beside the image topic",
    "odom": "an Odometry topic that gives the speed",
    "twist": "a TwistStamped topic that gives the speed",
    "turn_left": "a Bool topic, true while the left indicator is on",
    "turn_right": "a Bool topic, true while the right indicator is on",
}


def describe(
    nodes: Sequence[str], defaults: Mapping[str, str] = {}, required: Mapping[str, str] = {}
) -> LaunchDescription:
    """Start `nodes`, with a launch argument for each of their parameters.

    `required` maps a parameter to the name of a launch argument that must be given for it.
    """
    # An empty argument is not passed on, so that the parameter file, or else the node, decides.
    helps = {
        "namespace": "the namespace of the nodes and their topics",
        "params_file": "a ROS parameter file; launch arguments override it",
        "use_sim_time": "true to follow /clock",
        **TOPICS,
        **{each.name: _help(each) for node in nodes for each in parameters_of(node)},
    }
    arguments = [
        DeclareLaunchArgument(required[name], description=text)
        if name in required
        else DeclareLaunchArgument(name, default_value=defaults.get(name, ""), description=text)
        for name, text in helps.items()
    ]
    rviz = DeclareLaunchArgument(
        "rviz", default_value=defaults.get("rviz", "false"), description="start RViz"
    )

    def start(context: Any) -> list[Any]:
        values = context.launch_configurations
        given = {name: text for name in (*helps, "rviz") if (text := values[required.get(name, name)])}
        if "namespace" not in given and not values.get("ros_namespace"):
            # Else launch_ros files the arguments under /**, where a node's own section would beat them.
            given["namespace"] = "/"
        return _actions(nodes, given)

    return LaunchDescription([*arguments, rviz, OpaqueFunction(function=start)])


def _help(setting: Setting) -> str:
    choices = f": {setting.listed_choices}" if setting.choices else ""
    return f"{described(setting)}{choices}; if empty, {as_parameter(setting.default)!r}"


def _actions(nodes: Sequence[str], given: Mapping[str, str]) -> list[Any]:
    config = get_package_share_path(PACKAGE) / "config"
    profile = config / "fastdds.xml"
    environment = {profile_variable(): str(profile)} if _may_set_profile() else {}
    clock = {"use_sim_time": _is_true(given, "use_sim_time")} if "use_sim_time" in given else {}
    files = [Path(given["params_file"]).expanduser()] if "params_file" in given else []
    for file in files:
        if not file.is_file():  # launch_ros would carry on without it
            raise InputError(f"params_file: {file} is not a file")
    shared = {"namespace": given.get("namespace"), "additional_env": environment, "output": "screen"}

    actions = [LogInfo(msg=f"DDS profile: {profile}")] if environment else []
    for node in nodes:
        values = {
            each.name: _parsed(each, given[each.name]) for each in parameters_of(node) if each.name in given
        }
        actions.append(
            Node(
                executable=_executable(node),
                name=node,
                parameters=[*files, values | clock],
                remappings=[(topic, given[topic]) for topic in TOPICS if topic in given],
                on_exit=Shutdown(reason="the source has ended") if node == PLAYER else _stop_on_bad_input,
                **shared,
            )
        )
    if _is_true(given, "rviz"):
        frame = ["--fixed-frame", given["frame_id"]] if "frame_id" in given else []
        arguments = ["--display-config", str(config / "lanes.rviz"), *frame]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=arguments, parameters=[clock], **shared)
        )
    return actions


def _may_set_profile() -> bool:
    """Not over the user's own, nor with ROS_LOCALHOST_ONLY, which our UDP transport would undo on Humble."""
    return not (
        any(os.environ.get(name) for name in PROFILE_VARIABLES)
        or any(Path(name).exists() for name in PROFILE_FILES)
        or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    )


def _executable(node: str) -> str:
    prefix = Path(get_package_prefix(PACKAGE))
    by_colcon, by_pip = prefix / "lib" / PACKAGE / node, prefix / "bin" / node
    return str(by_colcon if by_colcon.exists() else by_pip)


def _is_true(given: Mapping[str, str], name: str) -> bool:
    text = given.get(name, "false").lower()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {given[name]!r}")
    return text in ("true", "1")


def _parsed(setting: Setting, text: str) -> ParameterValue:
    """The checked value, with its type pinned: launch_ros would read text such as `on` as YAML."""
    if setting.type is str and "on" not in setting.choices:
        value = os.path.expanduser(text)  # noqa: PTH111  # the shell leaves a ~ after := alone
    else:
        value = yaml.safe_load(text)
    value = as_parameter(setting.checked(value))
    return ParameterValue(value, value_type=type(value))


def _stop_on_bad_input(event: Any, _context: Any) -> Shutdown | None:
    """A wrong setting ends the launch. After a crash the warning lives on, to say `unavailable`."""
    return Shutdown(reason="a node refused its settings") if event.returncode == BAD_INPUT else None
