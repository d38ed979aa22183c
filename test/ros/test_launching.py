"""These need launch_ros, which has no wheel: they run where ROS 2 is installed."""

import runpy
from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_ros")

import itertools

from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from lane_perception.errors import InputError
from lane_perception.ros.options import PROFILE_VARIABLES
from lane_perception.settings import SETTINGS
from launch import LaunchContext

LAUNCH = Path(__file__).parents[2] / "launch"


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    index = tmp_path / "share" / "ament_index" / "resource_index" / "packages"
    index.mkdir(parents=True)
    (index / "lane_perception").touch()
    (tmp_path / "share" / "lane_perception").mkdir()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    for name in (*PROFILE_VARIABLES, "ROS_LOCALHOST_ONLY"):
        monkeypatch.delenv(name, raising=False)


def description(name):
    return runpy.run_path(str(LAUNCH / f"{name}.launch.py"))["generate_launch_description"]()


def commands(name, **arguments):
    """For each node that would start: its command's words, its parameters and its added environment."""
    context = LaunchContext()
    context.launch_configurations.update(arguments)
    *declarations, start = description(name).entities
    for declaration in declarations:
        declaration.execute(context)
    context.extend_locals({"ros_specific_arguments": {"name": "", "ns": ""}})
    started = {}
    for node in (action for action in start.execute(context) if isinstance(action, Node)):
        node._perform_substitutions(context)
        words = [perform_substitutions(context, word) for word in node.cmd]
        files = [Path(word) for flag, word in itertools.pairwise(words) if flag == "--params-file"]
        [(section, values)] = yaml.safe_load(files[-1].read_text()).items()
        files[-1].unlink()
        environment = [perform_substitutions(context, value) for _, value in node.additional_env or ()]
        started[section] = {"words": words, "values": values["ros__parameters"], "environment": environment}
    return started


def test_every_setting_is_a_launch_argument():
    arguments = {argument.name for argument in description("detect").get_launch_arguments()}
    assert {setting.name for setting in SETTINGS} | {"image", "camera_info", "namespace", "rviz"} <= arguments


def test_only_what_is_given_is_passed_on_each_to_its_node_with_its_type():
    nodes = commands(
        "detect", namespace="front", deblur="on", model="007", vehicle_width="2", image="/cam/raw"
    )
    assert nodes["/front/detector_node"]["values"] == {"deblur": "on", "model": "007"}
    assert nodes["/front/departure_node"]["values"] == {"vehicle_width": 2.0}
    assert "image:=/cam/raw" in nodes["/front/detector_node"]["words"]


def test_the_bag_goes_to_the_player_and_is_required():
    assert commands("replay", bag="drive.mcap")["/player_node"]["values"] == {"source": "drive.mcap"}
    with pytest.raises(RuntimeError, match="bag"):
        commands("replay")


def test_the_demo_loops():
    assert commands("demo", rviz="false")["/player_node"]["values"] == {"loop": "on"}


@pytest.mark.parametrize("variable", [*PROFILE_VARIABLES, "ROS_LOCALHOST_ONLY"])
def test_the_dds_profile_is_set_unless_the_user_has_configured_dds(monkeypatch, variable):
    [profile] = commands("detect")["/detector_node"]["environment"]
    assert profile.endswith("config/fastdds.xml")
    monkeypatch.setenv(variable, "1")
    assert not commands("detect")["/detector_node"]["environment"]


def test_executables_are_found_where_pip_or_colcon_put_them(tmp_path):
    assert commands("detect")["/detector_node"]["words"][0] == str(tmp_path / "bin" / "detector_node")
    by_colcon = tmp_path / "lib" / "lane_perception" / "detector_node"
    by_colcon.parent.mkdir(parents=True)
    by_colcon.touch()
    assert commands("detect")["/detector_node"]["words"][0] == str(by_colcon)


@pytest.mark.parametrize("name", ["params_file", "low_light", "threads", "rviz"])
def test_a_wrong_argument_is_named(name):
    with pytest.raises(InputError, match=name):
        commands("detect", **{name: "nonsense"})
