"""Real rclpy and real DDS, kept to this machine. Tests wait for conditions, never for a time."""

import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from lane_perception.record import TrackedLine
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.manoeuvres import Scenario
from lane_perception.simulation.scenarios import Drive

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_DOMAIN_ID"] = str(40 + os.getpid() % 60)
# Humble always checks the types of a message's fields; later releases only when asked to.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

PATIENCE = 90.0
REPOSITORY = Path(__file__).parents[2]
_numbers = itertools.count()


class Graph:
    """Nodes in a namespace of their own, spun on the test's thread, and a probe to talk to them."""

    def __init__(self, executor, logs):
        from rclpy.node import Node

        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self._executor, self._logs = executor, logs
        self._nodes, self._processes = [], []
        self.probe = self.start(lambda **options: Node("probe", **options))

    def _arguments(self, remap, parameters):
        rules = [("-r", each) for each in {"__ns": self.namespace, **remap}.items()]
        rules += [("-p", each) for each in parameters.items()]
        return ["--ros-args", *(word for flag, (key, value) in rules for word in (flag, f"{key}:={value}"))]

    def start(self, node_class, remap=(), **parameters):
        node = node_class(cli_args=self._arguments(dict(remap), parameters))
        self._executor.add_node(node)
        self._nodes.append(node)
        return node

    def run(self, executable, *arguments, **parameters):
        """Start a node as a process; `.log` is the file with its output."""
        command = [sys.executable, "-m", "lane_perception.ros", executable]
        log = self._logs / f"{next(_numbers)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*command, *self._arguments({}, parameters), *arguments],
                stdout=output,
                stderr=output,
                cwd=REPOSITORY,
            )
        process.log = log
        self._processes.append(process)
        return process

    def exit_code(self, process):
        self.until(lambda: process.poll() is not None)
        return process.returncode

    def listen(self, message_type, topic):
        heard = []
        self.probe.create_subscription(message_type, topic, heard.append, 1000)
        return heard

    def statuses(self, topic):
        """This namespace's diagnostic statuses on `topic`, each as a dictionary."""
        from diagnostic_msgs.msg import DiagnosticArray

        heard = []

        def take(array):
            [status] = array.status
            if status.name.startswith(self.namespace + "/"):
                values = {pair.key: pair.value for pair in status.values}
                heard.append(
                    {"level": status.level, "message": status.message, "header": array.header, **values}
                )

        self.probe.create_subscription(DiagnosticArray, topic, take, 1000)
        return heard

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "the awaited condition never came"
            meanwhile()
            self._executor.spin_once(0.05)
        return result

    def close(self):
        for process in self._processes:
            process.terminate()
            process.wait()
        for node in self._nodes:
            self._executor.remove_node(node)
            node.destroy_node()


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    rclpy = pytest.importorskip("rclpy")
    from rclpy.signals import SignalHandlerOptions

    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_log"))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def new_graph(ros, tmp_path):
    from rclpy.executors import SingleThreadedExecutor

    executor, graphs = SingleThreadedExecutor(), []

    def make():
        graphs.append(Graph(executor, tmp_path))
        return graphs[-1]

    yield make
    for each in graphs:
        each.close()
    executor.shutdown()


@pytest.fixture
def graph(new_graph):
    return new_graph()


@pytest.fixture(scope="session")
def drift():
    """The frames of a short simulated drive that ends over the left line."""
    scenario = Scenario("drift", start=2.0, lateral_speed=0.8, duration=4.2, traffic=False)
    return [frame for frame, _ in Drive(scenario, named_camera("car", size=(480, 270)), fps=10, detail=0)]


@pytest.fixture
def road_lines():
    """Makes a straight road of 3.6 m lanes, as seen `offset` to the left of the lane's centre."""

    def make(offset=0.0):
        x = np.linspace(2, 40, 12)
        return [
            TrackedLine(
                10 + position, position, 0.75, np.empty((0, 2)), np.float32([x, x * 0 + y - offset]).T
            )
            for position, y in ((2, 5.4), (1, 1.8), (-1, -1.8))
        ]

    return make
