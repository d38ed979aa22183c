import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from visualization_msgs.msg import MarkerArray

from lane_perception.inference.card import NETWORK_FILE, find_model
from lane_perception.sources.bags.writer import BagWriter

REPOSITORY = Path(__file__).parents[2]


def test_three_processes_turn_a_bag_into_markers_and_a_warning_that_outlives_the_detector(
    graph, drift, tmp_path
):
    with BagWriter(tmp_path / "drift.mcap") as bag:
        for frame in drift:
            bag.write(frame)
    markers, warnings = graph.listen(MarkerArray, "lanes/markers"), graph.statuses("lanes/departure")
    detector = graph.run("detector_node", threads=1)
    departure = graph.run("departure_node", "--params-file", str(REPOSITORY / "config" / "lorry.yaml"))
    player = graph.run("player_node", source=tmp_path / "drift.mcap", loop="on")
    graph.until(lambda: any(marker.ns == "surface" for array in markers for marker in array.markers))
    warning = graph.until(lambda: [each for each in warnings if each["message"] == "left" and each["right"]])[
        0
    ]
    assert float(warning["left"]) + float(warning["right"]) == pytest.approx(3.6 - 2.5 - 0.15, abs=0.3)

    detector.terminate()
    assert graph.exit_code(detector) == 0
    warnings.clear()
    graph.until(lambda: warnings and warnings[-1]["reason"] == "no_images")
    for process in (departure, player):
        process.send_signal(signal.SIGINT)
        assert graph.exit_code(process) == 0
    assert all("Traceback" not in process.log.read_text() for process in (detector, departure, player))


def test_bad_input_at_the_start_exits_2_with_one_line(graph, tmp_path):
    model = Path(shutil.copytree(find_model("tracer"), tmp_path / "cut_off"))
    (model / NETWORK_FILE).write_bytes((model / NETWORK_FILE).read_bytes()[:1000])
    cases = {
        str(model / NETWORK_FILE): graph.run("detector_node", model=model),
        "absent.mp4": graph.run("player_node", source="absent.mp4"),
        "absent.yaml": graph.run("departure_node", "--params-file", "absent.yaml"),
    }
    for cause, process in cases.items():
        assert graph.exit_code(process) == 2
        log = process.log.read_text()
        assert cause in log.splitlines()[-1] and "Traceback" not in log


def test_without_ros_the_install_command_is_given():
    script = "import sys, runpy; sys.modules['rclpy'] = None; runpy.run_module('lane_perception.ros')"
    result = subprocess.run(
        [sys.executable, "-c", script, "detector_node"], capture_output=True, text=True, cwd=REPOSITORY
    )
    assert result.returncode == 2
    [line] = result.stderr.splitlines()
    assert 'pip install ".[ros]"' in line


def test_a_node_that_is_stopped_while_its_engine_is_built_ends_cleanly(graph):
    """ONNX Runtime stands in for TensorRT: C++ at work, which calls for the interpreter as that ends."""
    script = """
import sys, numpy
from lane_perception.detection.detector import Detector
from lane_perception.ros import detector_node, executables, threads

def build(settings):
    network = Detector(threads=1)._network
    batch = numpy.zeros(network.__self__.input_shape, "f")
    print("building", flush=True)
    while True:
        network(batch)

detector_node.Pipeline, threads.STOP_PATIENCE = build, 0.1
sys.exit(executables.detector_node())
"""
    command = [sys.executable, "-c", script, "--ros-args", "-r", f"__ns:={graph.namespace}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=REPOSITORY) as process:
        assert process.stdout.readline() == "building\n"
        process.terminate()
        assert process.wait() == 0
