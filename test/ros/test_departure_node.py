from dataclasses import replace

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool, Float64
from std_srvs.srv import SetBool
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


@pytest.mark.parametrize(
    ("kind", "topic"), [(Odometry, "odom"), (TwistStamped, "twist"), (TwistWithCovarianceStamped, "twist")]
)
def test_a_low_speed_from_a_best_effort_publisher_holds_the_warning_back(rig, kind, topic):
    speed, message = rig.graph.probe.create_publisher(kind, topic, qos_profile_sensor_data), kind()
    getattr(message.twist, "twist", message.twist).linear.x = 3.0
    rig.graph.until(lambda: rig.at(0.0)["reason"] == "slow", meanwhile=lambda: speed.publish(message))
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


@pytest.mark.parametrize(("speed", "state"), [(25.0, "left"), (3.0, "none")])
@pytest.mark.parametrize("source", ["pose", "optical twist"])
def test_visual_odometry_gives_its_true_speed(rig, source, speed, state):
    odometry = rig.graph.probe.create_publisher(Odometry, "odom", 10)
    rig.graph.until(odometry.get_subscription_count)

    def step():
        step.count += 1
        message = Odometry(
            header=camera_header(step.count / 10, "odom"), child_frame_id="camera_optical_frame"
        )
        message.pose.pose.position.x = speed * step.count / 10
        message.twist.twist.linear.z = 0.0 if source == "pose" else speed
        odometry.publish(message)

    step.count = 0
    rig.graph.until(lambda: rig.node._vehicle.state().speed == pytest.approx(speed), step)
    assert rig.drift_left()["message"] == state


def test_autoware_gives_the_speed_and_the_indicators(rig):
    messages = pytest.importorskip("autoware_vehicle_msgs.msg")
    probe, lights = rig.graph.probe, messages.TurnIndicatorsReport
    speed = probe.create_publisher(messages.VelocityReport, "/vehicle/status/velocity_status", 1)
    indicators = probe.create_publisher(lights, "/vehicle/status/turn_indicators_status", 1)

    def report(velocity, light):
        speed.publish(messages.VelocityReport(longitudinal_velocity=velocity))
        indicators.publish(lights(report=light))

    rig.graph.until(lambda: rig.at(0.0)["reason"] == "slow", lambda: report(3.0, lights.DISABLE))
    rig.graph.until(lambda: rig.at(0.0)["reason"] == "indicator", lambda: report(25.0, lights.ENABLE_LEFT))
    assert rig.drift_left()["message"] == "none"


def test_a_speed_of_an_unknown_type_is_named_once_and_silences_nothing(graph, road_lines, capfd):
    graph.probe.create_publisher(Float64, "twist", 1)
    assert Rig(graph, road_lines).drift_left()["message"] == "left"
    assert capfd.readouterr().err.count(f"{graph.namespace}/twist is ignored: std_msgs/msg/Float64") == 1


def test_the_buzzer_follows_the_warning_which_a_service_or_a_parameter_switches_off(rig):
    graph, buzzer = rig.graph, rig.graph.listen(Bool, "lanes/warning")

    def buzzes(offset):
        buzzer.clear()
        status = rig.at(offset)
        graph.until(lambda: any(each.data == (status["message"] == "left") for each in buzzer))
        return status["message"], status["reason"]

    assert buzzes(0.0) == ("none", "")
    rig.drift_left()
    assert buzzes(1.15) == ("left", "")
    assert graph.call(SetBool, "departure_node/enable", data=False).success
    assert rig.node.get_parameter("enabled").value is False
    assert buzzes(1.2) == ("unavailable", "off")
    assert rig.node.set_parameters([Parameter("enabled", value=True)])[0].successful
    assert buzzes(1.25) == ("left", "")
    assert not rig.node.set_parameters([Parameter("enabled", value="perhaps")])[0].successful


def test_warn_on_changes_live(rig, road_lines):
    rig._road_lines = lambda offset: [replace(line, kind="dashed") for line in road_lines(offset)]
    assert rig.node.set_parameters([Parameter("warn_on", value="solid")])[0].successful
    assert rig.drift_left()["message"] == "none"
