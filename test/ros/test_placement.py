"""TF through the real nodes. With ROS 2 from wheels, `tools/build_messages.py` builds tf2_msgs."""

import math
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("tf2_msgs")

from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rclpy.serialization import serialize_message
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from lane_perception.geometry.mounting import is_guess, optical_pose
from lane_perception.geometry.transforms import Transform, TransformTree
from lane_perception.ros import placement
from lane_perception.ros.camera_messages import camera_header
from lane_perception.ros.departure_node import DepartureNode
from lane_perception.ros.player_node import PlayerNode
from lane_perception.ros.tf_input import LATCHED
from lane_perception.ros.tf_output import Link, transform_message
from lane_perception.sources.bags.storage import typestore
from lane_perception.sources.bags.writer import BagWriter

WHEELBASE, AXLE_HEIGHT = 2.7, 0.3
NOW = Time(sec=1)


def pose(x=0.0, y=0.0, z=0.0, yaw=0.0):
    sine, cosine = math.sin(yaw), math.cos(yaw)
    return Transform(np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]), np.array([x, y, z]))


class Tf:
    """The vehicle's own publishers, and a listener that keeps the last word on each frame as tf2 does."""

    def __init__(self, graph):
        self._graph, self.tree, self.guesses = graph, TransformTree(), []
        graph.probe.create_subscription(TFMessage, "/tf_static", self._hear, LATCHED)
        self._moving = graph.probe.create_publisher(TFMessage, "/tf", 100)

    def _hear(self, message):
        self.tree.add(message.transforms)
        if all(map(is_guess, message.transforms)):
            self.guesses.append({(each.header.frame_id, each.child_frame_id) for each in message.transforms})

    def fix(self, *links):
        message = TFMessage(transforms=[transform_message(Link(*link), NOW) for link in links])
        self._graph.probe.create_publisher(TFMessage, "/tf_static", LATCHED).publish(message)

    def move(self, stamp, *link):
        self._moving.publish(
            TFMessage(transforms=[transform_message(Link(*link), camera_header(stamp).stamp)])
        )

    def wait_until_heard(self, rig, frame, meanwhile=lambda: None):
        self._graph.until(lambda: rig.node._placement._tree.parent(frame), meanwhile)


@pytest.fixture
def tf(graph, monkeypatch):
    monkeypatch.setattr(placement, "SETTLE", 0.0)
    return Tf(graph)


@pytest.fixture
def camera_pose(drift_drive):
    """In a base_link that is on the road under the rear axle."""
    return pose(WHEELBASE) @ optical_pose(drift_drive.camera.mount)


@pytest.fixture
def mounted(graph, new_rig, tf, camera_pose):
    def start(**parameters):
        tf.fix(("base_link", "camera", camera_pose))
        rig = new_rig(graph, **parameters)
        tf.wait_until_heard(rig, "camera")
        return rig

    return start


@pytest.fixture
def camera_file(tmp_path):
    """Spares the frames that estimating would take."""
    (tmp_path / "camera.yaml").write_text("mount: {height: 1.3, pitch: 0.035, yaw: 0, roll: 0, x: -0.8}")
    return tmp_path / "camera.yaml"


def points(cloud):
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, -1)[:, :3]


def test_with_a_tree_and_no_camera_file_markers_land_on_the_true_lines(
    graph, new_rig, tf, drift_drive, drift, camera_pose
):
    tf.fix(("base_link", "camera_link", pose(2.0, z=1.0 - AXLE_HEIGHT)))
    tf.fix(("camera_link", "camera", pose(-2.0, z=-1.0) @ camera_pose))
    markers, paths = graph.listen(MarkerArray, "lanes/markers"), graph.listen(Path, "lanes/centre")
    vehicle = graph.listen(MarkerArray, "lanes/departure_markers")
    graph.start(DepartureNode)
    rig = new_rig(graph, frame_id="base_link", front_axle_x=WHEELBASE, vehicle_frame_height=AXLE_HEIGHT)
    tf.wait_until_heard(rig, "camera")
    tf.wait_until_heard(rig, "camera_link")
    rig.send_lens(drift_drive.camera.intrinsics)
    rig.drive(drift[:12])
    assert rig.report(processed="12")["calibration"] == "given"

    last = rig.clouds[-1].header
    graph.until(lambda: markers[-1].markers[0].header == last and paths[-1].header == last)
    truth = drift_drive.truth(drift[11].stamp)
    true_lines = [np.add(truth.camera.to_ground(line), (WHEELBASE, 0)) for line in truth.lines]
    true_places = sorted((np.interp(10, *line.T) for line in true_lines), key=abs)[:2]
    [surface] = [each for each in markers[-1].markers if each.ns == "surface"]
    corners = np.unique([(each.x, each.y, each.z) for each in surface.points], axis=0)
    for true in true_places:
        edge = corners[corners[:, 1] * true > 0]
        assert np.interp(10, edge[:, 0], edge[:, 1]) == pytest.approx(true, abs=0.05)
    assert last.frame_id == "base_link"
    assert [*corners[:, 2], *points(rig.clouds[-1])[:, 2]] == pytest.approx(
        [-AXLE_HEIGHT] * (len(corners) + rig.clouds[-1].width)
    )
    assert paths[-1].poses[0].pose.position.x == pytest.approx(corners[0, 0])

    graph.until(lambda: vehicle and vehicle[-1].markers[0].header.frame_id == "base_link")
    [caption] = [each for each in vehicle[-1].markers if each.ns == "state"]
    assert caption.pose.position.x == pytest.approx(WHEELBASE)
    axle = graph.until(lambda: tf.tree.lookup("base_link", "front_axle"))
    assert axle.translation == pytest.approx([WHEELBASE, 0, -AXLE_HEIGHT])
    assert tf.guesses == [{("base_link", "front_axle")}]


def test_by_default_the_front_axle_joins_the_tree_under_the_camera(graph, tf, mounted, drift, camera_pose):
    rig = mounted()
    lines = rig.drive(drift[:5])[-1]
    axle = graph.until(lambda: tf.tree.lookup("base_link", "front_axle"))
    assert axle.translation == pytest.approx([camera_pose.translation[0], 0, 0])
    assert rig.clouds[-1].header.frame_id == "front_axle"
    assert np.array_equal(points(rig.clouds[-1])[:, :2], np.concatenate([line.ground for line in lines]))
    graph.until(lambda: not graph.probe.count_subscribers(f"{graph.namespace}/tf"))


def test_in_a_moving_frame_the_lines_are_where_the_vehicle_was_at_the_images_time(
    graph, tf, mounted, drift, capfd
):
    rig = mounted(frame_id="odom", front_axle_x=WHEELBASE)
    rig.drive(drift[:3])
    assert rig.clouds[-1].header.frame_id == "front_axle"
    assert capfd.readouterr().err.count("TF does not lead from the vehicle to frame_id odom") == 1

    def vehicle(time):
        return pose(100 + 20 * time, 50, yaw=1 + 0.1 * time)

    tf.wait_until_heard(rig, "base_link", lambda: tf.move(0.25, "odom", "base_link", vehicle(0.25)))
    tf.move(0.45, "odom", "base_link", vehicle(0.45))
    graph.until(lambda: len(rig.node._placement._input._moving["base_link"]) == 2)
    for frame in drift[3:6]:  # the last is newer than the odometry
        [lines] = rig.drive([frame])
        ground = np.concatenate([line.ground for line in lines])
        expected = (vehicle(frame.stamp) @ pose(WHEELBASE)).apply(np.pad(ground, ((0, 0), (0, 1))))
        assert rig.clouds[-1].header.frame_id == "odom"
        assert points(rig.clouds[-1]) == pytest.approx(expected, abs=0.005)
    rig.drive([replace(drift[6], stamp=60.0)])
    assert rig.clouds[-1].header.frame_id == "front_axle", "the odometry has died"


def test_the_estimated_mount_is_published_until_the_tree_has_one(
    graph, new_rig, tf, drift, drift_drive, camera_pose
):
    rig = new_rig(graph)
    rig.drive(drift[:20])
    estimate = graph.until(lambda: tf.tree.lookup("front_axle", "camera"))
    assert estimate.translation[2] == pytest.approx(drift_drive.camera.mount.height, abs=0.15)
    assert estimate.rotation == pytest.approx(drift_drive.camera.mount.rotation, abs=0.03)
    assert rig.report(processed="20")["calibration"] == "estimated"
    tf.fix(("base_link", "camera", camera_pose))
    graph.until(lambda: tf.guesses[-1] == {("base_link", "front_axle")})
    assert tf.tree.parent("camera") == "base_link"


@pytest.mark.parametrize(
    ("fixed", "moving", "published"),
    [
        ([("camera_link", "camera")], None, {("camera", "front_axle")}),
        ([("camera_link", "camera")], ("odom", "camera_link"), {("camera", "front_axle")}),
        ([("base_link", "lidar")], None, {("base_link", "front_axle"), ("front_axle", "camera")}),
        ([("base_link", "front_axle"), ("camera_link", "camera")], None, {("front_axle", "camera_link")}),
        ([("base_link", "lidar")], ("odom", "camera"), {("base_link", "front_axle")}),
    ],
)
def test_no_frame_gets_a_second_parent(graph, new_rig, tf, drift, camera_file, fixed, moving, published):
    tf.fix(*((*link, pose(1.5, z=-0.2)) for link in fixed))
    rig = new_rig(graph, camera=camera_file)
    tf.wait_until_heard(rig, fixed[0][1])
    if moving:
        tf.wait_until_heard(rig, moving[1], lambda: tf.move(0.0, *moving, pose()))
    rig.drive(drift[:1])
    assert graph.until(lambda: tf.guesses) == [published]
    assert rig.clouds[-1].header.frame_id == "front_axle" and "axle_x" not in str(rig.clouds[-1].fields)
    if len(published) + len(fixed) > 2 or not moving:
        assert tf.tree.lookup("front_axle", "camera").translation == pytest.approx([-0.8, 0, 1.3])


def test_two_detectors_agree_on_one_front_axle(graph, new_graph, new_rig, tf, drift, camera_pose):
    tf.fix(("base_link", "camera", camera_pose), ("base_link", "ahead", pose(0.5) @ camera_pose))
    shared = {topic: graph.namespace + topic for topic in ("/tf", "/tf_static")}
    rigs = [new_rig(graph), new_rig(new_graph(), remap=shared)]
    rigs[1].frame_id = "ahead"
    for rig in rigs:
        tf.wait_until_heard(rig, "camera")
        rig.drive(drift[:4])
    outputs = [rig.node._placement._output for rig in rigs]
    graph.until(
        lambda: (
            sorted((len(each._links), bool(each.rival("front_axle"))) for each in outputs)
            == [(0, True), (1, False)]
        )
    )
    for rig in rigs:
        rig.drive(drift[4:5])
    assert points(rigs[1].clouds[-1]) - points(rigs[0].clouds[-1]) == pytest.approx(
        np.tile([0.5, 0, 0], (rigs[0].clouds[-1].width, 1)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(pose(z=-2), "under the road"), (pose(yaw=math.pi), "facing backwards"), (pose(math.nan), "not finite")],
)
def test_a_senseless_tree_gives_one_warning_and_estimation_takes_over(
    graph, new_rig, tf, drift, camera_pose, capfd, fault, cause
):
    tf.fix(("base_link", "camera", fault @ camera_pose))
    rig = new_rig(graph, frame_id="base_link")
    tf.wait_until_heard(rig, "camera")
    assert rig.drive(drift[:18])[-1]
    assert rig.report(processed="18")["calibration"] == "estimated"
    [warning] = [line for line in capfd.readouterr().err.splitlines() if "[WARN]" in line and "TF" in line]
    assert cause in warning
    assert graph.until(lambda: tf.guesses) == [{("base_link", "front_axle")}]


@pytest.mark.parametrize(
    ("parameters", "calibration"),
    [({"vehicle_frame": "none"}, "estimating"), ({"publish_tf": False}, "given")],
)
def test_tf_can_be_left_alone(graph, new_rig, tf, drift, camera_pose, parameters, calibration):
    tf.fix(("base_link", "camera", camera_pose))
    rig = new_rig(graph, **parameters)
    rig.drive(drift[:1])
    graph.until(lambda: rig.reports[-1].get("calibration") == calibration, lambda: rig.drive(drift[:1]))
    assert f"{graph.namespace}/tf_static" not in [each.topic_name for each in rig.node.publishers]


def test_a_played_bag_brings_its_tree(graph, new_rig, drift, camera_pose, tmp_path):
    tree = TFMessage(transforms=[transform_message(Link("base_link", "camera", camera_pose), NOW)])
    with BagWriter(tmp_path / "drive.mcap") as bag:
        bag._put(
            "/tf_static", 0, typestore().deserialize_cdr(serialize_message(tree), "tf2_msgs/msg/TFMessage")
        )
        bag.write(drift[0])
    rig = new_rig(graph)
    graph.start(PlayerNode, source=tmp_path / "drive.mcap", loop="on")
    rig.report(calibration="given")
