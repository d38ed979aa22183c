from dataclasses import replace
from pathlib import Path

import cv2
import pytest

pytest.importorskip("rclpy")

from std_srvs.srv import Trigger

from lane_perception.errors import InputError
from lane_perception.geometry.camera import Mount
from lane_perception.road.learnt import Learnt
from lane_perception.ros import calibration_keeper
from lane_perception.ros.calibration_file import Identity, default_path, read_calibration, write_calibration

SAMPLE = Path(__file__).parents[1] / "samples" / "calibration.yaml"
CAMERA = Identity("/camera/image_raw", "camera", 0, 0.5625, 0.71407, 0.5, 0.28125)
LEARNT = Learnt(Mount(1.3, 0.035, -0.01, 0.0, 0.0, 0.25), lane=2.77, place=0.07, seconds=300.0)


def test_a_file_of_version_1_opens_and_is_written_back_the_same(tmp_path):
    assert read_calibration(SAMPLE) == (CAMERA, LEARNT)
    write_calibration(tmp_path / "again.yaml", CAMERA, LEARNT)
    assert read_calibration(tmp_path / "again.yaml") == (CAMERA, LEARNT)


def test_a_damaged_file_is_refused_by_name_or_read(tmp_path, damaged):
    refused = 0
    for data in damaged(SAMPLE.read_bytes(), 60):
        (tmp_path / "damaged.yaml").write_bytes(data)
        try:
            read_calibration(tmp_path / "damaged.yaml")
        except InputError as error:
            refused += "damaged.yaml" in str(error)
    assert refused > 50


def test_each_camera_has_a_file_of_its_own(ros_home):
    paths = {default_path(topic) for topic in ("/front/image", "/front_image", "/rear/image")}
    assert len(paths) == 3 and {path.parent for path in paths} == {ros_home / "lane_perception"}


def test_the_next_drive_has_its_lane_at_once_until_the_calibration_is_reset(graph, new_rig, drift):
    rig, file = new_rig(graph), default_path(f"{graph.namespace}/image")
    early = graph.call(Trigger, "detector_node/save_calibration")
    assert not early.success and "no calibration yet" in early.message
    assert rig.drive(drift[:5])[-1] == []
    first = {line.position: line.ground[0, 1] for line in rig.drive(drift[5:21])[-1]}
    graph.until(file.exists)
    assert graph.call(Trigger, "detector_node/save_calibration").message == str(file)
    graph.stop(rig.node)
    graph.probe.destroy_publisher(rig.camera)

    rig = new_rig(graph)
    smaller = [replace(frame, image=cv2.resize(frame.image, (448, 252))) for frame in drift[:6]]
    second = {line.position: line.ground[0, 1] for line in rig.drive(smaller)[-1]}
    assert all(cloud.is_dense for cloud in rig.clouds), "it never calibrates"
    assert (second[1], second[-1]) == pytest.approx((first[1], first[-1]), abs=0.12)
    assert graph.call(Trigger, "detector_node/reset_calibration").success
    assert rig.drive(drift[6:7]) == [[]] and not file.exists()


def test_a_moved_camera_is_noticed_and_its_new_mount_is_saved(graph, new_rig, drift, drift_drive, caplog):
    topic, true = f"{graph.namespace}/image", drift_drive.camera.mount
    knocked = replace(LEARNT, mount=replace(true, yaw=0.15, pitch=true.pitch + 0.1))
    write_calibration(default_path(topic), replace(CAMERA, topic=topic), knocked)
    rig = new_rig(graph)
    steady = [replace(drift[index % 18], stamp=index / 10) for index in range(50)]
    rig.drive(steady)
    graph.stop(rig.node)
    assert len([each for each in caplog.records if each.name == "lane_perception.road.calibration"]) == 1
    mount = read_calibration(default_path(topic))[1].mount
    assert (mount.pitch, mount.yaw) == pytest.approx((true.pitch, 0), abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("pitch: 0.035", "pitch: .nan", "mount.pitch must be a number"),
        ("format_version: 1", "format_version: 2", "format_version is 2"),
        ("frame_id: camera", "frame_id: rear", "another camera's calibration: its frame_id"),
        ("focal_length: 0.71407", "focal_length: 0.4", "another camera's calibration: its focal_length"),
    ],
)
def test_a_file_that_cannot_be_used_gives_one_warning_and_is_not_lost(
    graph, new_rig, drift, tmp_path, capfd, monkeypatch, old, new, cause
):
    monkeypatch.setattr(calibration_keeper, "LENS_PATIENCE", 0.15)
    text = SAMPLE.read_text().replace(old, new).replace(CAMERA.topic, f"{graph.namespace}/image")
    (file := tmp_path / "kept.yaml").write_text(text)
    rig = new_rig(graph, calibration_file=file)
    rig.drive(drift[:3])
    assert not any(cloud.is_dense for cloud in rig.clouds)
    [warning] = [line for line in capfd.readouterr().err.splitlines() if "[WARN]" in line]
    assert cause in warning and str(file) in warning
    if "focal_length" in old:
        assert rig.drive(drift[3:22])[-1]
        rig.report(processed="22")
        assert file.read_text() == text
        assert graph.call(Trigger, "detector_node/save_calibration").success
        assert read_calibration(file)[0].focal_length == CAMERA.focal_length
        assert (tmp_path / "kept.yaml.refused").read_text() == text
