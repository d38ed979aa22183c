import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from lane_perception.ros.camera_messages import camera_header
from lane_perception.ros.departure_node import DepartureNode
from lane_perception.ros.line_cloud import to_cloud


class Rig:
    """A departure node that is fed made-up lines at 10 frames a second of their stamps."""

    def __init__(self, graph, road_lines):
        self.graph, self._road_lines, self._frame = graph, road_lines, 0
        self.lines = graph.probe.create_publisher(PointCloud2, "lanes/lines", 10)
        self.warnings = graph.statuses("lanes/departure")
        # No /clock is published, so the node's time stands still.
        self.node = graph.start(DepartureNode, use_sim_time=True)
        graph.until(lambda: self.warnings and self.lines.get_subscription_count())

    def at(self, offset, calibrating=False):
        self._frame += 1
        header = camera_header(self._frame / 10)
        self.lines.publish(to_cloud(header, [] if offset is None else self._road_lines(offset), calibrating))
        return self.graph.until(lambda: [each for each in self.warnings if each["header"] == header])[0]

    def drift_left(self):
        return [self.at(step * 0.1) for step in range(12)][-1]


@pytest.fixture
def rig(graph, road_lines):
    return Rig(graph, road_lines)


def test_a_drift_raises_the_warning_and_marks_the_line(rig):
    markers = rig.graph.listen(MarkerArray, "lanes/departure_markers")
    rig.graph.until(lambda: markers)
    centred = rig.at(0.0)
    assert (centred["message"], centred["level"], centred["reason"]) == ("none", DiagnosticStatus.OK, "")
    assert float(centred["left"]) == float(centred["right"]) == pytest.approx(1.8 - 0.9 - 0.075)
    over = rig.drift_left()
    assert (over["message"], over["level"]) == ("left", DiagnosticStatus.WARN)
    assert float(over["left"]) < 0
    rig.graph.until(lambda: any(marker.ns == "crossed" for array in markers for marker in array.markers))


def test_not_seeing_is_unavailable_with_its_reason(rig):
    assert rig.warnings[0]["reason"] == "no_images"
    assert rig.at(None, calibrating=True)["reason"] == "calibrating"
    assert rig.at(None)["reason"] == "no_lane"
    assert {(each["message"], each["level"]) for each in rig.warnings} == {
        ("unavailable", DiagnosticStatus.STALE)
    }


def test_silence_makes_it_unavailable_though_the_simulated_clock_has_stopped(rig):
    assert rig.at(0.0)["message"] == "none"
    rig.graph.until(lambda: rig.warnings[-1]["reason"] == "no_images")
    assert rig.node.get_clock().now().nanoseconds == 0
    assert rig.at(0.0)["message"] == "none"


@pytest.mark.parametrize(("kind", "topic"), [(Odometry, "odom"), (TwistStamped, "twist")])
def test_a_low_speed_from_a_best_effort_publisher_holds_the_warning_back(rig, kind, topic):
    speed = rig.graph.probe.create_publisher(kind, topic, qos_profile_sensor_data)
    rig.graph.until(lambda: rig.at(0.0)["reason"] == "slow", meanwhile=lambda: speed.publish(kind()))
    assert rig.drift_left()["message"] == "none"


def test_an_indicator_latched_before_the_start_holds_the_warning_back(graph, road_lines):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    graph.probe.create_publisher(Bool, "turn_left", latched).publish(Bool(data=True))
    rig = Rig(graph, road_lines)
    graph.until(lambda: rig.at(0.0)["reason"] == "indicator")
    assert rig.drift_left()["message"] == "none"


def test_the_vehicle_width_changes_live(rig):
    assert rig.node.set_parameters([Parameter("vehicle_width", value=2.4)])[0].successful
    assert float(rig.at(0.0)["left"]) == pytest.approx(1.8 - 1.2 - 0.075)


def test_a_foreign_cloud_is_skipped_and_the_node_lives(rig, capfd):
    rig.lines.publish(PointCloud2(width=5, height=1))
    assert rig.at(0.0)["message"] == "none"
    assert f"skipped a message on {rig.graph.namespace}/lanes/lines" in capfd.readouterr().err
