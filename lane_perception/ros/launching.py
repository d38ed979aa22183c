"""What the launch files share.

`ros2 launch` imports this with the system's Python, which may lack the pipeline's dependencies.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_path
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lane_perception.errors import InputError
from lane_perception.ros.executables import BAD_INPUT
from lane_perception.ros.inclusion import inclusion
from lane_perception.ros.middleware import PROFILE_FILES as PROFILE_FILES
from lane_perception.ros.middleware import may_set_profile
from lane_perception.ros.options import (
    AUTOWARE_TOPICS,
    MANAGED,
    PLAYER,
    as_parameter,
    described,
    parameters_of,
    profile_variable,
)
from lane_perception.settings import DETECTOR, Setting

PACKAGE = "lane_perception"
TOPICS = {
    "image": "the camera's image topic; one that ends in /compressed is read as CompressedImage",
    "camera_info": "its CameraInfo topic; by default the one beside the image topic",
    "odom": "an Odometry topic that gives the speed",
    "twist": "a TwistStamped or TwistWithCovarianceStamped topic that gives the speed",
    "turn_left": "a Bool topic, true while the left indicator is on",
    "turn_right": "a Bool topic, true while the right indicator is on",
    "velocity_report": f"Autoware's VelocityReport topic; if empty, {AUTOWARE_TOPICS['velocity_report']}",
    "turn_indicators": f"its TurnIndicatorsReport topic; if empty, {AUTOWARE_TOPICS['turn_indicators']}",
}
_NAMESPACE = re.compile(r"/?([A-Za-z_]\w*(/|$))*", re.ASCII)


class _Argument(DeclareLaunchArgument):
    """Shown by `--show-args`, but it leaves no default behind for a parent launch file to pick up."""

    def execute(self, context: Any) -> None:
        if self.default_value is None:
            super().execute(context)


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
        "managed": "true for a detector that waits for a lifecycle manager",
        "rviz": "start RViz",
    }
    defaults = {"rviz": "false", **defaults}
    arguments = [
        _Argument(required[name], description=text)
        if name in required
        else _Argument(name, default_value=defaults.get(name, ""), description=text)
        for name, text in helps.items()
    ]

    def start(context: Any) -> list[Any]:
        reached = inclusion(context)
        values = {**defaults, **reached.arguments}
        given = {name: text for name in helps if (text := values.get(required.get(name, name)))}
        if "namespace" not in given and not context.launch_configurations.get("ros_namespace"):
            # Else launch_ros files the arguments under /**, where a node's own section would beat them.
            given["namespace"] = "/"
        try:
            return _actions(nodes, given, reached.alone)
        except InputError as error:
            if reached.alone:
                raise
            get_logger(PACKAGE).error(f"{error}; {' and '.join(nodes)} are not started")
            return []

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def _help(setting: Setting) -> str:
    choices = f": {setting.listed_choices}" if setting.choices else ""
    return f"{described(setting)}{choices}; if empty, {as_parameter(setting.default)!r}"


def _actions(nodes: Sequence[str], given: Mapping[str, str], alone: bool) -> list[Any]:
    """All that launch_ros would raise later is checked here, since an exception ends the whole launch."""
    config = get_package_share_path(PACKAGE) / "config"
    profile = config / "fastdds.xml"
    environment = {profile_variable(): str(profile)} if may_set_profile() else {}
    clock = {"use_sim_time": _is_true(given, "use_sim_time")} if "use_sim_time" in given else {}
    files = [os.path.expanduser(given["params_file"])] if "params_file" in given else []  # noqa: PTH111
    for file in files:
        if not os.path.isfile(file):  # noqa: PTH113  # launch_ros would carry on without it
            raise InputError(f"params_file: {file} is not a file")
    namespace = given.get("namespace", "")
    if len(namespace) > 200 or not _NAMESPACE.fullmatch(namespace):
        raise InputError(f"namespace must be letters, digits and _ between slashes, not {namespace!r:.60}")
    shared = {"namespace": namespace or None, "additional_env": environment, "output": "screen"}

    actions = [LogInfo(msg=f"DDS profile: {profile}")] if environment else []
    for node in nodes:
        values = {
            each.name: _parsed(each, given[each.name]) for each in parameters_of(node) if each.name in given
        }
        on_exit = Shutdown(reason="the source has ended") if node == PLAYER else _stop_on_bad_input
        actions.append(
            Node(
                executable=_executable(MANAGED if node == DETECTOR and _is_true(given, "managed") else node),
                name=node,
                parameters=[*map(Path, files), values | clock],
                remappings=[
                    (AUTOWARE_TOPICS.get(name, name), given[name]) for name in TOPICS if name in given
                ],
                on_exit=on_exit if alone else None,
                **shared,
            )
        )
    if _is_true(given, "rviz"):
        try:
            get_package_prefix("rviz2")
        except PackageNotFoundError as error:
            raise InputError("rviz is true, but the package rviz2 is not installed") from error
        frame = ["--fixed-frame", given["frame_id"]] if "frame_id" in given else []
        arguments = ["--display-config", str(config / "lanes.rviz"), *frame]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=arguments, parameters=[clock], **shared)
        )
    return actions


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
        try:
            value = yaml.safe_load(text)
        except (yaml.YAMLError, ValueError, LookupError, AttributeError):
            value = text
    checked = as_parameter(setting.checked(value))
    return ParameterValue(checked, value_type=type(checked))


def _stop_on_bad_input(event: Any, _context: Any) -> Shutdown | None:
    """A wrong setting ends the launch. After a crash the warning lives on, to say `unavailable`."""
    return Shutdown(reason="a node refused its settings") if event.returncode == BAD_INPUT else None
