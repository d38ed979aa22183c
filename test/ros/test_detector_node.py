import array
import threading
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from visualization_msgs.msg import MarkerArray

from lane_perception import diagnosis
from lane_perception.frame import VehicleState
from lane_perception.geometry.camera import Intrinsics
from lane_perception.pipeline import Pipeline
from lane_perception.record import Departure
from lane_perception.ros import camera_input, detector_node, health, overlay_output
from lane_perception.ros.camera_messages import camera_header, camera_info_message, image_message
from lane_perception.ros.departure_node import DepartureNode
from lane_perception.ros.detector_node import DetectorNode
from lane_perception.ros.diagnostics import departure_status
from lane_perception.settings import Settings
from lane_perception.sources.bags.writer import BagWriter
from lane_perception.sources.messages import decode_compressed, decode_image
from lane_perception.sources.opening import open_source


def has_own_lane(lines):
    return {1, -1} <= {line.position for line in lines}


def raw(encoding, pixels, height=None, padding=0, **fields):
    rows = np.pad(
        np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding))
    )
    data = array.array("B", rows.tobytes())
    size = {"width": pixels.shape[1], "height": height or len(pixels), "step": rows.shape[1]}
    return Image(encoding=encoding, data=data, **size, **fields)


@pytest.mark.parametrize(("offset", "frame_id"), [("unknown", "front_axle"), (0.2, "base_link")])
def test_the_live_nodes_give_what_replay_gives_for_the_same_frames(
    graph, new_rig, drift, tmp_path, offset, frame_id
):
    warnings = graph.statuses("lanes/departure")
    graph.start(DepartureNode)
    live = new_rig(graph, camera_offset=offset, frame_id=frame_id, front_axle_x=2.7).drive(drift)
    with BagWriter(tmp_path / "drift.mcap", compressed=False) as bag:
        for frame in drift:
            bag.write(replace(frame, vehicle=VehicleState()))
    pipeline = Pipeline(Settings(threads=1, backend="cpu", camera_offset=offset))
    with closing(open_source(tmp_path / "drift.mcap")) as source:
        records = [pipeline.process(frame) for frame in source]

    def answers():
        return [each for each in warnings if each["reason"] != "no_images"]

    graph.until(lambda: len(answers()) == len(drift))
    for record, lines, warning in zip(records, live, answers(), strict=True):
        expected = [line for line in record.lines if len(line.ground)]
        assert [(line.id, line.position) for line in lines] == [(line.id, line.position) for line in expected]
        assert all(
            np.array_equal(ours.ground, theirs.ground) for ours, theirs in zip(lines, expected, strict=True)
        )
        assert [(line.kind, line.colour) for line in lines] == [(line.kind, line.colour) for line in expected]
        assert [line.confidence for line in lines] == pytest.approx([line.confidence for line in expected])
        values = record.departure.to_dict()
        assert warning["message"] == values.pop("state")
        assert {key: warning[key] for key in values} == {
            key: "" if value is None else str(value) for key, value in values.items()
        }
    assert answers()[0]["reason"] == "calibrating"
    assert {"none", "left"} <= {each["message"] for each in answers()}


def test_every_output_carries_the_stamp_of_its_image(graph, new_rig, drift):
    markers, paths = graph.listen(MarkerArray, "lanes/markers"), graph.listen(Path, "lanes/centre")
    rig = new_rig(graph, frame_id="axle")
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


def test_the_overlay_shows_the_warning_of_the_departure_node(graph, new_rig, drift, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        overlay_output, "draw_overlay", lambda image, record: drawn.append(record.departure) or image
    )
    rig = new_rig(graph)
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


def test_two_cameras_in_two_namespaces_do_not_interfere(new_graph, new_rig, drift):
    front, rear = new_rig(new_graph()), new_rig(new_graph())
    for frame in drift[:22]:
        [seen] = front.drive([frame])
        assert rear.drive([replace(frame, image=frame.image * 0, stamp=frame.stamp + 100)]) == [[]]
    assert has_own_lane(seen)
    assert len(front.clouds) == len(rear.clouds) == 22
    assert front.report(processed="22")["calibration"] == "estimated"
    assert rear.report(processed="22")["calibration"] == "estimating"


def test_it_follows_a_camera_from_reliable_to_best_effort_and_back(graph, new_rig, drift):
    rig = new_rig(graph)
    message = image_message(camera_header(0), cv2.resize(drift[0].image, (128, 72)))
    for reliability in ("best_effort", "reliable"):
        graph.probe.destroy_publisher(rig.camera)
        profile = QoSProfile(depth=1, reliability=ReliabilityPolicy[reliability.upper()])
        rig.camera = graph.probe.create_publisher(Image, "image", profile)
        rig.reports.clear()
        rig.report(reliability=reliability)
        rig.clouds.clear()
        graph.until(lambda: rig.clouds, meanwhile=lambda: rig.camera.publish(message))


def test_a_silent_node_says_so_and_lists_the_image_topics(graph, new_rig, monkeypatch):
    monkeypatch.setattr(health, "SILENCE", 0.1)
    rig = new_rig(graph)
    assert "has a publisher" in rig.report(level=DiagnosticStatus.ERROR)["message"]
    graph.probe.destroy_publisher(rig.camera)
    graph.probe.create_publisher(CompressedImage, "front/image_raw/compressed", 1)
    listed = f"{graph.namespace}/front/image_raw/compressed (CompressedImage)"
    graph.until(lambda: listed in rig.reports[-1]["message"])
    assert f"no images on {graph.namespace}/image;" in rig.reports[-1]["message"]
    assert "overlay" not in rig.reports[-1]["message"]


def test_a_slow_node_takes_the_newest_image_and_counts_the_drops(graph, new_rig, drift, monkeypatch):
    busy, free, process = threading.Event(), threading.Event(), Pipeline.process

    def held_up(pipeline, frame):
        busy.set()
        free.wait()
        return process(pipeline, frame)

    monkeypatch.setattr(Pipeline, "process", held_up)
    rig = new_rig(graph)
    for second in range(1, 6):
        rig.camera.publish(image_message(camera_header(second), drift[0].image))
        rig.report(received=str(second))
        graph.until(busy.is_set)
    free.set()
    graph.until(lambda: len(rig.clouds) == 2)
    assert [cloud.header.stamp.sec for cloud in rig.clouds] == [1, 5]
    assert rig.report(processed="2")["dropped"] == "3"
    assert "slower than the camera" in rig.report(level=DiagnosticStatus.WARN, dropped="3")["message"]


def test_while_the_model_loads_the_node_says_so_and_the_warning_is_unavailable(graph, new_rig, monkeypatch):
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


def test_bad_images_are_skipped_counted_and_logged_once(graph, new_rig, drift, capfd):
    rig = new_rig(graph)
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


def test_a_fault_in_the_pipeline_costs_one_image(graph, new_rig, drift, monkeypatch):
    rig = new_rig(graph)
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "process", lambda *_: 1 / 0)
        rig.camera.publish(image_message(camera_header(0), drift[0].image))
        assert "ZeroDivisionError" in rig.report(skipped="1")["message"]
    assert len(rig.drive(drift[:1])) == 1


def test_the_encodings_of_camera_drivers_give_the_same_picture(graph, new_rig):
    overlays = graph.listen(Image, "lanes/overlay")
    rig = new_rig(graph)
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
def test_compressed_images_and_camera_info_follow_the_remapped_topic(graph, new_rig, drift, image, transport):
    info = graph.probe.create_publisher(CameraInfo, "front/camera_info", qos_profile_sensor_data)
    rig = new_rig(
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


def test_a_rectified_topic_gets_the_projection_and_no_distortion(graph, new_rig, drift, lenses):
    info = graph.probe.create_publisher(CameraInfo, "front/camera_info", 1)
    rig = new_rig(graph, Image, "front/image_rect", remap={"image": "front/image_rect"})
    graph.until(info.get_subscription_count)
    rectified = Intrinsics(480, 270, 350.0, 351.0, 240.0, 134.0)
    message = camera_info_message(camera_header(0), rectified)
    message.k[0], message.d = 370.0, [-0.1, 0.02, 0.0, 0.0, 0.0]
    info.publish(message)
    graph.until(lambda: any(lenses), meanwhile=lambda: rig.drive(drift[:1]))
    assert lenses[-1] == rectified


def test_camera_info_gives_the_lens_and_a_wrong_one_is_ignored(graph, new_rig, drift, lenses):
    info = graph.probe.create_publisher(CameraInfo, "camera_info", 1)
    rig = new_rig(graph)
    graph.until(info.get_subscription_count)
    lens = Intrinsics(480, 270, 370.0, 371.0, 239.0, 135.0, "plumb_bob", (-0.1, 0.02, 0.0, 0.0, 0.0))
    message = camera_info_message(camera_header(0), lens)
    info.publish(message)
    graph.until(lambda: lenses[-1:] == [lens], meanwhile=lambda: rig.drive(drift[:1]))
    message.distortion_model = "unheard_of"
    info.publish(message)
    graph.until(lambda: lenses[-1] is None, meanwhile=lambda: rig.drive(drift[:1]))


def test_it_carries_on_through_new_sizes_and_broken_stamps_and_forgets_a_road_that_has_gone(
    graph, new_rig, drift
):
    rig = new_rig(graph)
    assert has_own_lane(rig.drive(drift[:22])[-1])
    larger = [replace(frame, image=cv2.resize(frame.image, (640, 360))) for frame in drift[22:25]]
    assert has_own_lane(rig.drive(larger)[-1])
    assert has_own_lane(rig.drive(drift[:6])[-1]), "time went backwards"
    assert has_own_lane(rig.drive(replace(frame, stamp=0) for frame in drift[6:12])[-1]), "stamps are zero"
    # Until ten sound stamps have come, time goes by the arrivals, and so by this machine's speed.
    dark = [replace(drift[0], image=drift[0].image * 0, stamp=1 + 0.2 * index) for index in range(20)]
    assert rig.drive(dark)[-1] == []
    rig.drive([replace(drift[0], image=drift[0].image[:, :200])])
    assert rig.report(processed="58")["skipped"] == "0"


def test_the_threshold_changes_while_images_flow(graph, new_rig, drift):
    rig = new_rig(graph)
    assert rig.drive(drift[:22])[-1]
    assert rig.node.set_parameters([Parameter("threshold", value=1.0)])[0].successful
    assert rig.drive(drift[22::2])[-1] == []


def test_the_nodes_network_does_not_spin(graph, new_rig):
    session = new_rig(graph).node._pipeline.detector._network.__self__._session
    assert session.get_session_options().get_session_config_entry("session.intra_op.allow_spinning") == "0"


def test_the_overlay_is_also_sent_as_a_jpeg(graph, new_rig, drift):
    raws, jpegs = (
        graph.listen(Image, "lanes/overlay"),
        graph.listen(CompressedImage, "lanes/overlay/compressed"),
    )
    rig = new_rig(graph)
    graph.until(lambda: raws and jpegs, meanwhile=lambda: rig.drive(drift[:1]))
    assert len(jpegs[0].data) < len(raws[0].data) / 5
    assert np.abs(decode_compressed(jpegs[0]).astype(int) - decode_image(raws[0])).mean() < 5


def test_a_camera_that_is_upside_down_is_named_and_rotate_cures_it(
    new_graph, new_rig, drift, monkeypatch, capfd
):
    monkeypatch.setattr(diagnosis, "WATCH_SECONDS", 0.5)
    turned = [replace(frame, image=frame.image[::-1, ::-1]) for frame in drift[:22]]
    rig = new_rig(new_graph())
    rig.drive(turned[:6])
    assert "rotate:=180" in rig.report(processed="6", level=DiagnosticStatus.WARN)["message"]
    assert capfd.readouterr().err.count("rotate:=180") == 1
    monkeypatch.setattr(diagnosis, "WATCH_SECONDS", 10)
    assert has_own_lane(new_rig(new_graph(), rotate=180).drive(turned)[-1])


def test_frozen_stamps_are_mended_for_the_pipeline_and_kept_on_the_outputs(
    graph, new_rig, drift, monkeypatch, capfd
):
    times, process = [], Pipeline.process
    monkeypatch.setattr(
        Pipeline, "process", lambda own, frame: times.append(frame.stamp) or process(own, frame)
    )
    new_rig(graph).drive([replace(drift[0], stamp=1700000000.0)] * 6)
    assert (np.diff(times) > 0).all()
    assert capfd.readouterr().err.count("the stamps repeat") == 1


@pytest.mark.parametrize(("encoder", "name"), [("libx264", "h264"), ("libx265", "h265")])
def test_every_packet_of_a_video_is_decoded_though_frames_are_dropped(
    graph, new_rig, monkeypatch, encoder, name
):
    codec = av.CodecContext.create(encoder, "w")
    codec.width, codec.height, codec.pix_fmt, codec.time_base = 128, 64, "yuv420p", Fraction(1, 10)
    codec.options = {"preset": "ultrafast", "tune": "zerolatency", "x265-params": "log-level=none:pools=none"}
    pictures = [np.full((64, 128, 3), 60, np.uint8) for _ in range(12)]
    packets = []
    for index, picture in enumerate(pictures):
        picture[:, 8 * index : 8 * index + 16] = 200
        packets += codec.encode(av.VideoFrame.from_ndarray(picture, "bgr24").reformat(format="yuv420p"))
    seen, free, process = [], threading.Event(), Pipeline.process
    monkeypatch.setattr(
        Pipeline, "process", lambda own, frame: free.wait() and (seen.append(frame) or process(own, frame))
    )
    rig = new_rig(graph, CompressedImage, "image/compressed", qos=50, image_transport="compressed")
    for index, packet in enumerate(packets):
        data = array.array("B", bytes(packet))
        rig.camera.publish(CompressedImage(header=camera_header(1 + index / 10), format=name, data=data))
    rig.report(received="12")
    free.set()
    graph.until(lambda: rig.clouds and rig.clouds[-1].header.stamp == camera_header(2.1).stamp)
    assert len(seen) <= 2
    assert np.abs(seen[-1].image.astype(int) - pictures[-1]).mean() < 4
    rig.camera.publish(CompressedImage(format=name, data=array.array("B", b"junk")))
    assert "start code" in rig.report(skipped="1")["message"]


@pytest.mark.parametrize(
    ("rmw", "advice"),
    [
        ("rmw_fastrtps_cpp", "fastdds.xml"),
        ("rmw_cyclonedds_cpp", "cyclonedds.xml"),
        ("rmw_zenoh_cpp", "ZENOH"),
    ],
)
def test_each_middleware_gets_its_own_advice(graph, new_rig, monkeypatch, rmw, advice):
    monkeypatch.setattr(health, "SILENCE", 0.0)
    monkeypatch.setattr(camera_input, "get_rmw_implementation_identifier", lambda: rmw)
    message = new_rig(graph).report(level=DiagnosticStatus.ERROR)["message"]
    assert advice in message and ("fastdds" in message) == ("fast" in rmw)


def test_transports_that_our_profile_overrides_are_named(graph, new_rig, monkeypatch, capfd):
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "LARGE_DATA")
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", "/opt/share/lane_perception/config/fastdds.xml")
    rig = new_rig(graph)
    assert "FASTDDS_BUILTIN_TRANSPORTS has no effect" in capfd.readouterr().err
    assert "fastdds.xml" not in rig.node._camera.explain_loss()
