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
from lane_perception.ros.options import AUTOWARE_TOPICS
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
GLOBAL_TOPICS = ("/tf", "/tf_static", "/clock", *AUTOWARE_TOPICS.values())
"""Each graph has its own, under the last part of the name, since other tests run at the same time."""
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
        own = {topic: self.namespace + topic[topic.rindex("/") :] for topic in GLOBAL_TOPICS}
        rules = [("-r", each) for each in {"__ns": self.namespace, **own, **remap}.items()]
        rules += [("-p", each) for each in parameters.items()]
        return ["--ros-args", *(word for flag, (key, value) in rules for word in (flag, f"{key}:={value}"))]

    def start(self, node_class, remap=(), **parameters):
        node = node_class(cli_args=self._arguments(dict(remap), parameters))
        self._executor.add_node(node)
        self._nodes.append(node)
        return node

    def stop(self, node):
        self._nodes.remove(node)
        self._executor.remove_node(node)
        node.destroy_node()

    def call(self, service_type, name, **request):
        client = self.probe.create_client(service_type, name)
        self.until(client.service_is_ready)
        answer = client.call_async(service_type.Request(**request))
        self.until(answer.done)
        self.probe.destroy_client(client)
        return answer.result()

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
        for node in list(self._nodes):
            self.stop(node)


class Rig:
    """A camera wired to a detector."""

    def __init__(self, graph, kind=None, topic="image", qos=10, remap=(), node_class=None, **parameters):
        from sensor_msgs.msg import Image, PointCloud2

        from lane_perception.ros.detector_node import DetectorNode

        self.graph, self.frame_id = graph, "camera"
        self.camera = graph.probe.create_publisher(kind or Image, topic, qos)
        self.clouds = graph.listen(PointCloud2, "lanes/lines")
        self.reports = graph.statuses("/diagnostics")
        self.node = graph.start(node_class or DetectorNode, remap, threads=1, backend="cpu", **parameters)
        if node_class is None:
            graph.until(self.camera.get_subscription_count)

    def ask(self, message):
        """Send an image, and return the lines that answer it, as seen from the front axle."""
        from lane_perception.ros.line_cloud import from_cloud
        from lane_perception.ros.moving import is_moved, unmoved_cloud

        count = len(self.clouds)
        self.camera.publish(message)
        self.graph.until(lambda: len(self.clouds) > count)
        cloud = self.clouds[-1]
        assert cloud.header.stamp == message.header.stamp
        return from_cloud(unmoved_cloud(cloud) if is_moved(cloud) else cloud)[0]

    def drive(self, frames):
        from lane_perception.ros.camera_messages import camera_header, image_message

        return [
            self.ask(image_message(camera_header(each.stamp, self.frame_id), each.image)) for each in frames
        ]

    def send_lens(self, lens):
        """Publish `camera_info`, and wait until the detector has it."""
        from sensor_msgs.msg import CameraInfo

        from lane_perception.ros.camera_messages import camera_header, camera_info_message

        info = self.graph.probe.create_publisher(CameraInfo, "camera_info", 1)
        message = camera_info_message(camera_header(0), lens)
        self.graph.until(lambda: self.node._camera._intrinsics == lens, lambda: info.publish(message))

    def report(self, **wanted):
        def latest():
            return [each for each in self.reports if wanted.items() <= each.items()]

        return self.graph.until(latest)[-1]


@pytest.fixture
def new_rig(ros, monkeypatch):
    from lane_perception.ros import detector_node

    monkeypatch.setattr(detector_node, "REPORT_PERIOD", 0.05)
    return Rig


@pytest.fixture(autouse=True)
def ros_home(tmp_path_factory, monkeypatch):
    """Where the detector keeps its calibration, which no test may share or leave behind."""
    home = tmp_path_factory.mktemp("ros_home")
    monkeypatch.setenv("ROS_HOME", str(home))
    return home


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
def drift_drive():
    """A short simulated drive that ends over the left line."""
    scenario = Scenario("drift", start=2.0, lateral_speed=0.8, duration=4.2, traffic=False)
    return Drive(scenario, named_camera("car", size=(480, 270)), fps=10, detail=0)


@pytest.fixture(scope="session")
def drift(drift_drive):
    return [frame for frame, _ in drift_drive]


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
