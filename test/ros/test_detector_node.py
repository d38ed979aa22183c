import array
import threading
from dataclasses import replace

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from visualization_msgs.msg import MarkerArray

from lane_perception.geometry.camera import Intrinsics
from lane_perception.pipeline import Pipeline
from lane_perception.record import Departure
from lane_perception.ros import detector_node, health, overlay_output
from lane_perception.ros.camera_messages import camera_header, camera_info_message, image_message
from lane_perception.ros.departure_node import DepartureNode
from lane_perception.ros.detector_node import DetectorNode
from lane_perception.ros.diagnostics import departure_status
from lane_perception.ros.line_cloud import from_cloud
from lane_perception.settings import Settings
from lane_perception.sources.messages import decode_image


@pytest.fixture(autouse=True)
def frequent_reports(monkeypatch):
    monkeypatch.setattr(detector_node, "REPORT_PERIOD", 0.05)


class Rig:
    """A camera wired to a detector."""

    def __init__(self, graph, kind=Image, topic="image", qos=10, remap=(), **parameters):
        self.graph = graph
        self.camera = graph.probe.create_publisher(kind, topic, qos)
        self.clouds = graph.listen(PointCloud2, "lanes/lines")
        self.reports = graph.statuses("/diagnostics")
        self.node = graph.start(DetectorNode, remap, threads=1, backend="cpu", **parameters)
        graph.until(self.camera.get_subscription_count)

    def ask(self, message):
        """Send an image, and return the lines that answer it."""
        count = len(self.clouds)
        self.camera.publish(message)
        self.graph.until(lambda: len(self.clouds) > count)
        assert self.clouds[-1].header.stamp == message.header.stamp
        return from_cloud(self.clouds[-1])[0]

    def drive(self, frames):
        return [self.ask(image_message(camera_header(frame.stamp), frame.image)) for frame in frames]

    def report(self, **wanted):
        def latest():
            return [each for each in self.reports if wanted.items() <= each.items()]

        return self.graph.until(latest)[-1]


def has_own_lane(lines):
    return {1, -1} <= {line.position for line in lines}


def raw(encoding, pixels, height=None, padding=0, **fields):
    rows = np.pad(
        np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding))
    )
    data = array.array("B", rows.tobytes())
    size = {"width": pixels.shape[1], "height": height or len(pixels), "step": rows.shape[1]}
    return Image(encoding=encoding, data=data, **size, **fields)


def test_the_live_nodes_give_what_the_pipeline_gives_for_the_same_frames(graph, drift):
    warnings = graph.statuses("lanes/departure")
    graph.start(DepartureNode)
    live = Rig(graph).drive(drift)
    pipeline = Pipeline(Settings(threads=1, backend="cpu"))
    records = [pipeline.process(frame) for frame in drift]

    def answers():
        return [each for each in warnings if each["reason"] != "no_images"]

    graph.until(lambda: len(answers()) == len(drift))
    for record, lines, warning in zip(records, live, answers(), strict=True):
        expected = [line for line in record.lines if len(line.ground)]
        assert [(line.id, line.position) for line in lines] == [(line.id, line.position) for line in expected]
        assert all(
            np.array_equal(ours.ground, theirs.ground) for ours, theirs in zip(lines, expected, strict=True)
        )
        values = record.departure.to_dict()
        assert warning["message"] == values.pop("state")
        assert {key: warning[key] for key in values} == {
            key: "" if value is None else str(value) for key, value in values.items()
        }
    assert answers()[0]["reason"] == "calibrating"
    assert {"none", "left"} <= {each["message"] for each in answers()}


def test_every_output_carries_the_stamp_of_its_image(graph, drift):
    markers, paths = graph.listen(MarkerArray, "lanes/markers"), graph.listen(Path, "lanes/centre")
    rig = Rig(graph, frame_id="axle")
    rig.drive(drift[:22])
    stamp = camera_header(drift[21].stamp).stamp
    graph.until(lambda: paths and paths[-1].header.stamp == stamp)
    graph.until(lambda: markers and markers[-1].markers[0].header.stamp == stamp)
    assert {"lines", "surface"} <= {marker.ns for marker in markers[-1].markers}
    assert paths[-1].header.frame_id == rig.clouds[-1].header.frame_id == "axle"
    assert abs(paths[-1].poses[0].pose.position.y) < 0.3
    report = rig.report(processed="22")
    assert (report["backend"], report["calibration"]) == ("cpu", "estimated")
    assert (report["deblurred"], report["low_light"]) == ("false", "false")
    assert float(report["rate_hz"]) >= 0 and "latency_ms" in report


def test_the_overlay_shows_the_warning_of_the_departure_node(graph, drift, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        overlay_output, "draw_overlay", lambda image, record: drawn.append(record.departure) or image
    )
    rig = Rig(graph)
    rig.drive(drift[:2])
    assert not drawn, "nobody is subscribed"
    graph.listen(Image, "lanes/overlay")
    graph.until(lambda: drawn, meanwhile=lambda: rig.drive(drift[:1]))
    assert drawn[0] == Departure("unavailable")
    warnings = graph.probe.create_publisher(DiagnosticArray, "lanes/departure", 1)
    held = Departure("none", "indicator", -0.25, 1.5, None)

    def tell(message):
        warnings.publish(message)
        rig.drive(drift[:1])

    graph.until(lambda: drawn[-1] == held, lambda: tell(departure_status(camera_header(0), "warning", held)))
    graph.until(lambda: drawn[-1].state == "unavailable", lambda: tell(DiagnosticArray()))


def test_two_cameras_in_two_namespaces_do_not_interfere(new_graph, drift):
    front, rear = Rig(new_graph()), Rig(new_graph())
    for frame in drift[:22]:
        [seen] = front.drive([frame])
        assert rear.drive([replace(frame, image=frame.image * 0, stamp=frame.stamp + 100)]) == [[]]
    assert has_own_lane(seen)
    assert len(front.clouds) == len(rear.clouds) == 22
    assert front.report(processed="22")["calibration"] == "estimated"
    assert rear.report(processed="22")["calibration"] == "estimating"


def test_it_follows_a_camera_from_reliable_to_best_effort_and_back(graph, drift):
    rig = Rig(graph)
    message = image_message(camera_header(0), cv2.resize(drift[0].image, (128, 72)))
    for reliability in ("best_effort", "reliable"):
        graph.probe.destroy_publisher(rig.camera)
        profile = QoSProfile(depth=1, reliability=ReliabilityPolicy[reliability.upper()])
        rig.camera = graph.probe.create_publisher(Image, "image", profile)
        rig.reports.clear()
        rig.report(reliability=reliability)
        rig.clouds.clear()
        graph.until(lambda: rig.clouds, meanwhile=lambda: rig.camera.publish(message))


def test_a_silent_node_says_so_and_lists_the_image_topics(graph, monkeypatch):
    monkeypatch.setattr(health, "SILENCE", 0.1)
    rig = Rig(graph)
    assert "has a publisher" in rig.report(level=DiagnosticStatus.ERROR)["message"]
    graph.probe.destroy_publisher(rig.camera)
    graph.probe.create_publisher(CompressedImage, "front/image_raw/compressed", 1)
    listed = f"{graph.namespace}/front/image_raw/compressed (CompressedImage)"
    graph.until(lambda: listed in rig.reports[-1]["message"])
    assert f"no images on {graph.namespace}/image;" in rig.reports[-1]["message"]
    assert "overlay" not in rig.reports[-1]["message"]


def test_a_slow_node_takes_the_newest_image_and_counts_the_drops(graph, drift, monkeypatch):
    busy, free, process = threading.Event(), threading.Event(), Pipeline.process

    def held_up(pipeline, frame):
        busy.set()
        free.wait()
        return process(pipeline, frame)

    monkeypatch.setattr(Pipeline, "process", held_up)
    rig = Rig(graph)
    for second in range(1, 6):
        rig.camera.publish(image_message(camera_header(second), drift[0].image))
        rig.report(received=str(second))
        graph.until(busy.is_set)
    free.set()
    graph.until(lambda: len(rig.clouds) == 2)
    assert [cloud.header.stamp.sec for cloud in rig.clouds] == [1, 5]
    assert rig.report(processed="2")["dropped"] == "3"
    assert "slower than the camera" in rig.report(level=DiagnosticStatus.WARN, dropped="3")["message"]


def test_while_the_model_loads_the_node_says_so_and_the_warning_is_unavailable(graph, monkeypatch):
    built = threading.Event()
    monkeypatch.setattr(detector_node, "Pipeline", lambda settings: built.wait() and Pipeline(settings))
    reports, warnings = graph.statuses("/diagnostics"), graph.statuses("lanes/departure")
    graph.start(DetectorNode, threads=1)
    graph.start(DepartureNode)
    graph.until(lambda: reports and warnings)
    built.set()
    assert reports[0]["level"] == DiagnosticStatus.WARN
    assert "loading" in reports[0]["message"] and "building" in reports[0]["message"]
    assert warnings[0]["message"] == "unavailable"
    graph.until(lambda: reports[-1]["message"] == "waiting for images")


def test_bad_images_are_skipped_counted_and_logged_once(graph, drift, capfd):
    rig = Rig(graph)
    good = image_message(camera_header(0), drift[0].image)
    shape = {"width": 640, "height": 480, "step": 1920, "encoding": "bgr8"}
    bad = [
        Image(),
        Image(**shape),
        Image(**shape, data=good.data[:1000]),
        Image(**shape | {"width": 2**32 - 1, "height": 2**32 - 1}),
        raw("16UC1", np.ones((64, 64), np.uint16)),
        raw("32FC1", np.ones((64, 64), np.float32)),
        raw("%s{}", drift[0].image),
    ]
    for count, message in enumerate(bad, 1):
        rig.camera.publish(message)
        report = rig.report(skipped=str(count), level=DiagnosticStatus.ERROR)
        assert f"{graph.namespace}/image" in report["message"]
    assert not rig.clouds
    assert 1 <= capfd.readouterr().err.count("skipped an image") < len(bad)
    rig.ask(good)
    rig.report(processed="1", level=DiagnosticStatus.OK)


def test_a_fault_in_the_pipeline_costs_one_image(graph, drift, monkeypatch):
    rig = Rig(graph)
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "process", lambda *_: 1 / 0)
        rig.camera.publish(image_message(camera_header(0), drift[0].image))
        assert "ZeroDivisionError" in rig.report(skipped="1")["message"]
    assert len(rig.drive(drift[:1])) == 1


def test_the_encodings_of_camera_drivers_give_the_same_picture(graph):
    overlays = graph.listen(Image, "lanes/overlay")
    rig = Rig(graph)
    picture = np.full((240, 320, 3), (40, 110, 200), np.uint8)
    y, u, v = (int(value) for value in cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420).ravel()[[0, 76800, -1]])
    grey = np.full((240, 320), 0x9001, ">u2")
    nv12 = np.vstack([np.full((240, 320), y), np.tile([u, v], (120, 160))]).astype(np.uint8)
    cases = [
        (raw("rgb8", picture[..., ::-1], padding=7), picture),
        (raw("yuv422", np.tile(np.uint8([[u, y], [v, y]]), (240, 160, 1))), picture),
        (raw("yuv422_yuy2", np.tile(np.uint8([[y, u], [y, v]]), (240, 160, 1))), picture),
        (raw("nv12", nv12, height=240), picture),
        (raw("bayer_rggb8", np.tile(np.uint8([[200, 110], [110, 40]]), (120, 160))), picture),
        (raw("mono16", grey, is_bigendian=1), np.full_like(picture, 0x90)),
    ]
    for message, expected in cases:
        overlays.clear()
        rig.ask(message)
        shown = decode_image(graph.until(lambda: overlays)[0])
        assert np.median(shown, axis=(0, 1)) == pytest.approx(expected[0, 0], abs=3), message.encoding


@pytest.mark.parametrize(
    ("image", "transport"), [("front/image_raw", "compressed"), ("front/image_raw/compressed", "raw")]
)
def test_compressed_images_and_camera_info_follow_the_remapped_topic(graph, drift, image, transport):
    info = graph.probe.create_publisher(CameraInfo, "front/camera_info", qos_profile_sensor_data)
    rig = Rig(
        graph,
        CompressedImage,
        "front/image_raw/compressed",
        remap={"image": image},
        image_transport=transport,
    )
    graph.until(info.get_subscription_count)
    for suffix in (".jpg", ".png"):
        data = array.array("B", cv2.imencode(suffix, drift[0].image)[1].tobytes())
        rig.ask(CompressedImage(format=suffix[1:], data=data))
    rig.camera.publish(CompressedImage(format="jpeg", data=array.array("B", b"\xff\xd8\xff broken")))
    rig.report(skipped="1", processed="2")


@pytest.fixture
def lenses(monkeypatch):
    """The intrinsics of each frame that reaches the pipeline."""
    seen, process = [], Pipeline.process
    monkeypatch.setattr(
        Pipeline, "process", lambda pipeline, frame: seen.append(frame.intrinsics) or process(pipeline, frame)
    )
    return seen


def test_a_rectified_topic_gets_the_projection_and_no_distortion(graph, drift, lenses):
    info = graph.probe.create_publisher(CameraInfo, "front/camera_info", 1)
    rig = Rig(graph, Image, "front/image_rect", remap={"image": "front/image_rect"})
    graph.until(info.get_subscription_count)
    rectified = Intrinsics(480, 270, 350.0, 351.0, 240.0, 134.0)
    message = camera_info_message(camera_header(0), rectified)
    message.k[0], message.d = 370.0, [-0.1, 0.02, 0.0, 0.0, 0.0]
    info.publish(message)
    graph.until(lambda: any(lenses), meanwhile=lambda: rig.drive(drift[:1]))
    assert lenses[-1] == rectified


def test_camera_info_gives_the_lens_and_a_wrong_one_is_ignored(graph, drift, lenses):
    info = graph.probe.create_publisher(CameraInfo, "camera_info", 1)
    rig = Rig(graph)
    graph.until(info.get_subscription_count)
    lens = Intrinsics(480, 270, 370.0, 371.0, 239.0, 135.0, "plumb_bob", (-0.1, 0.02, 0.0, 0.0, 0.0))
    message = camera_info_message(camera_header(0), lens)
    info.publish(message)
    graph.until(lambda: lenses[-1:] == [lens], meanwhile=lambda: rig.drive(drift[:1]))
    message.distortion_model = "unheard_of"
    info.publish(message)
    graph.until(lambda: lenses[-1] is None, meanwhile=lambda: rig.drive(drift[:1]))


def test_it_carries_on_through_new_sizes_and_broken_stamps_and_forgets_a_road_that_has_gone(graph, drift):
    rig = Rig(graph)
    assert has_own_lane(rig.drive(drift[:22])[-1])
    larger = [replace(frame, image=cv2.resize(frame.image, (640, 360))) for frame in drift[22:25]]
    assert has_own_lane(rig.drive(larger)[-1])
    assert has_own_lane(rig.drive(drift[:6])[-1]), "time went backwards"
    assert has_own_lane(rig.drive(replace(frame, stamp=0) for frame in drift[6:12])[-1]), "stamps are zero"
    assert rig.drive(replace(frame, image=frame.image * 0) for frame in drift[:20:2])[-1] == []
    rig.drive([replace(drift[0], image=drift[0].image[:, :200])])
    assert rig.report(processed="48")["skipped"] == "0"


def test_the_threshold_changes_while_images_flow(graph, drift):
    rig = Rig(graph)
    assert rig.drive(drift[:22])[-1]
    assert rig.node.set_parameters([Parameter("threshold", value=1.0)])[0].successful
    assert rig.drive(drift[22::2])[-1] == []


def test_the_nodes_network_does_not_spin(graph):
    session = Rig(graph).node._pipeline.detector._network.__self__._session
    assert session.get_session_options().get_session_config_entry("session.intra_op.allow_spinning") == "0"
