"""These need launch_ros, which has no wheel: they run where ROS 2 is installed."""

import itertools
import json
import runpy
import sys
from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_ros")

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from lane_perception.errors import InputError
from lane_perception.ros.options import PROFILE_VARIABLES
from lane_perception.settings import SETTINGS
from launch import LaunchContext, LaunchDescription, LaunchService

LAUNCH = Path(__file__).parents[2] / "launch"
USERS_CHOICES = (*PROFILE_VARIABLES, "ROS_LOCALHOST_ONLY", "FASTDDS_BUILTIN_TRANSPORTS", "RMW_IMPLEMENTATION")


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    index = tmp_path / "share" / "ament_index" / "resource_index" / "packages"
    index.mkdir(parents=True)
    (index / "lane_perception").touch()
    (tmp_path / "share" / "lane_perception").mkdir()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    for name in USERS_CHOICES:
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
        "detect",
        namespace="front",
        deblur="on",
        model="007",
        vehicle_width="2",
        enabled="false",
        image="/cam/raw",
    )
    assert nodes["/front/detector_node"]["values"] == {"deblur": "on", "model": "007"}
    assert nodes["/front/departure_node"]["values"] == {"vehicle_width": 2.0, "enabled": False}
    assert "image:=/cam/raw" in nodes["/front/detector_node"]["words"]


def test_the_bag_goes_to_the_player_and_is_required():
    assert commands("replay", bag="drive.mcap")["/player_node"]["values"] == {"source": "drive.mcap"}
    with pytest.raises(RuntimeError, match="bag"):
        commands("replay")


def test_the_demo_loops():
    assert commands("demo", rviz="false")["/player_node"]["values"] == {"loop": "on"}


@pytest.mark.parametrize("variable", USERS_CHOICES)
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


@pytest.mark.parametrize("name", ["params_file", "low_light", "threads", "rviz", "managed", "camera_offset"])
def test_a_wrong_argument_is_named(name):
    with pytest.raises(InputError, match=name):
        commands("detect", **{name: "nonsense"})


def test_recordings_neither_take_nor_leave_a_calibration():
    for nodes in (commands("replay", bag="drive.mcap"), commands("demo", rviz="false")):
        assert nodes["/detector_node"]["values"] == {"calibration_file": "none"}


def test_managed_starts_the_lifecycle_form_under_the_same_name():
    assert commands("detect", managed="true")["/detector_node"]["words"][0].endswith("/managed_detector_node")


RECORDER = """#!{python}
import json, os, sys, yaml
words = sys.argv[1:]
file = [word for flag, word in zip(words, words[1:]) if flag == "--params-file"][-1]
[(name, values)] = yaml.safe_load(open(file)).items()
os.unlink(file)
values = values["ros__parameters"]
with open({log!r}, "a") as log:
    print(json.dumps([name, values, [word for word in words if word.startswith("image:=")]]), file=log)
sys.exit(2 if values.get("model") == "absent" else 0)
"""


def include(**arguments):
    source = PythonLaunchDescriptionSource(str(LAUNCH / "detect.launch.py"))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


@pytest.fixture
def launched(tmp_path):
    """Runs a real launch, whose nodes only note how they were started."""
    log = tmp_path / "started.jsonl"
    log.touch()
    (tmp_path / "bin").mkdir()
    for node in ("detector_node", "departure_node"):
        (tmp_path / "bin" / node).write_text(RECORDER.format(python=sys.executable, log=str(log)))
        (tmp_path / "bin" / node).chmod(0o755)

    def launched(*entities):
        service = LaunchService()
        service.include_launch_description(LaunchDescription(list(entities)))
        code = service.run()
        return code, {name: rest for name, *rest in map(json.loads, log.read_text().splitlines())}

    return launched


def test_a_parent_includes_it_twice_and_shares_nothing_but_the_clock(launched):
    theirs = {
        "model": "car.urdf",
        "camera": "zed2",
        "namespace": "ego",
        "rviz": "true",
        "use_sim_time": "true",
    }
    later = []
    code, nodes = launched(
        *(DeclareLaunchArgument(name, default_value=value) for name, value in theirs.items()),
        DeclareLaunchArgument("width", default_value="2.5"),
        include(namespace="front", image="/front/raw", vehicle_width=LaunchConfiguration("width")),
        include(namespace="roof"),
        DeclareLaunchArgument("threshold", default_value="7"),
        OpaqueFunction(function=lambda context: later.append(context.launch_configurations["threshold"])),
    )
    clock = {"use_sim_time": True}
    assert (code, later) == (0, ["7"])
    assert nodes == {
        "/front/detector_node": [clock, ["image:=/front/raw"]],
        "/front/departure_node": [clock | {"vehicle_width": 2.5}, ["image:=/front/raw"]],
        "/roof/detector_node": [clock, []],
        "/roof/departure_node": [clock, []],
    }


@pytest.mark.parametrize(
    "wrong",
    [
        {"threads": "["},
        {"namespace": "front camera"},
        {"params_file": "~nobody/x"},
        {"rviz": "true"},
        {"model": "absent"},
    ],
    ids=str,
)
def test_a_wrong_argument_does_not_end_the_parents_launch(launched, tmp_path, wrong):
    """The parent's process outlasts our nodes, unless the launch stops it."""
    nodes = 2 if "model" in wrong else 0
    wait = f"until [ $(wc -l < started.jsonl) = {nodes} ]; do sleep 0.1; done; sleep 1; touch survived"
    code, started = launched(ExecuteProcess(cmd=["sh", "-c", wait], cwd=str(tmp_path)), include(**wrong))
    assert (code, len(started)) == (0, nodes) and (tmp_path / "survived").exists()


def test_launched_by_itself_it_ends_on_a_wrong_argument(launched):
    assert launched(include(threads="0")) == (1, {})
