import random
from dataclasses import asdict, replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.files.camera_file import read_camera, write_camera
from lane_perception.geometry.camera import Camera, Intrinsics, Mount

SAMPLE = (Path(__file__).parents[1] / "samples" / "camera.yaml").read_text()
LENS = Intrinsics(1280, 720, 1000.5, 1001.5, 642.25, 358.75, "plumb_bob", (-0.25, 0.08, 0.001, -0.0005, 0.0))
MOUNT = Mount(1.35, 0.04, -0.01, 0.005, -0.8, 0.1)
MATRIX = "[1000.5, 0.0, 642.25, 0.0, 1001.5, 358.75, 0.0, 0.0, 1.0]"
ECHO = f"""header:
  stamp: {{sec: 5, nanosec: 0}}
  frame_id: camera
height: 720
width: 1280
distortion_model: plumb_bob
d: [-0.25, 0.08, 1e-03, -5e-04, 0.0]
k: {MATRIX}
binning_x: 0
binning_y: 0
roi: {{x_offset: 0, y_offset: 0, height: 0, width: 0, do_rectify: false}}
---
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "camera.yaml").write_bytes(text.encode(encoding))
        return read_camera(tmp_path / "camera.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n\r\n"])
def test_the_sample_opens_however_it_was_saved(read, encoding, line_end):
    camera = read(SAMPLE.replace("\n", line_end), encoding)
    assert (camera.intrinsics, camera.mount) == (LENS, asdict(MOUNT))


@pytest.mark.parametrize(
    ("model", "distortion"),
    [
        ("plumb_bob", LENS.distortion),
        ("equidistant", (0.1, 1e-5, 0, 0)),
        *(("rational_polynomial", (0.1,) * count) for count in (8, 12, 14)),
    ],
)
def test_a_saved_camera_comes_back(tmp_path, model, distortion):
    lens = replace(LENS, model=model, distortion=distortion)
    write_camera(tmp_path / "saved.yaml", Camera(lens, MOUNT))
    camera = read_camera(tmp_path / "saved.yaml")
    assert (camera.intrinsics, camera.mount) == (lens, asdict(MOUNT))


@pytest.mark.parametrize("text", [ECHO, ECHO * 3, ECHO.replace("\nd:", "\nD:").replace("\nk:", "\nK:")])
def test_an_echoed_camera_info_is_a_camera_file(read, text):
    assert read(text).intrinsics == LENS


def test_a_mount_may_follow_an_echoed_message(read):
    camera = read(ECHO + "mount:\n  height: 1.2\n")
    assert (camera.intrinsics, camera.mount) == (LENS, {"height": 1.2})


def test_a_file_that_opencv_wrote_opens(tmp_path, read):
    storage = cv2.FileStorage(str(tmp_path / "opencv.yaml"), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 1280)
    storage.write("image_height", 720)
    storage.write("camera_matrix", np.array([[1000.5, 0, 642.25], [0, 1001.5, 358.75], [0, 0, 1]]))
    storage.write("distortion_coefficients", np.array([LENS.distortion]).T)
    storage.release()
    assert read_camera(tmp_path / "opencv.yaml").intrinsics == LENS
    body = (tmp_path / "opencv.yaml").read_text().split("\n", 1)[1]
    assert read("%YAML:1.0\n" + body).intrinsics == LENS


def test_part_of_a_mount_is_enough(read):
    camera = read("mount: {height: 1.2, pitch: null}")
    assert (camera.intrinsics, camera.mount) == (None, {"height": 1.2})


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("camera_matrix", "matrix", "camera_matrix is missing"),
        (MATRIX, "[1000.5, 0.0, 642.25]", "camera_matrix is declared 3x3"),
        (MATRIX, "[1000.5, 0, 0, 0, 1001.5, 0, 642.25, 358.75, 1]", "camera_matrix must be .* row by row"),
        (MATRIX, str([0] * 9), "not calibrated"),
        (MATRIX, "[4.2, 0, 640, 0, 4.2, 360, 0, 0, 1]", "in pixels"),
        ("1001.5", ".nan", "camera_matrix must be a number"),
        ("image_width: 1280\n", "", "image_width is missing"),
        ("image_width: 1280", "image_width: 320", "centre outside"),
        ("plumb_bob", "fov", "distortion_model"),
        ("plumb_bob", "rational_polynomial", "distortion_coefficients has 5"),
        ("height: 1.35", "height: 1350", "mount.height .* millimetres"),
        ("pitch: 0.04", "pitch: 2.5", "mount.pitch .* not degrees"),
        ("pitch: 0.04", "pitch: 0,04", "mount.pitch must be a number"),
        ("pitch: 0.04", "tilt: 0.04", "mount.tilt is unknown"),
        ("  y: 0.1", "y: 0.1", "y must be indented"),
        ("mount:", "Mount:", "spelt mount"),
        ("  roll:", "  yaw:", "yaw is given twice"),
        ("  roll:", "\troll:", "line 26"),
        ("format_version: 1", "format_version: 2", "format_version"),
        (SAMPLE, "", "is empty"),
        (SAMPLE, "some words", "name: value"),
        (SAMPLE, "a: " + "[" * 5000, "limits"),
        (SAMPLE, "a: &a [*a]", "limits"),
        (SAMPLE, "#" * 2**19, "larger than"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_file_is_refused_by_the_name_of_its_fault(read, old, new, named):
    with pytest.raises(InputError, match=f"camera.yaml: .*{named}"):
        read(SAMPLE.replace(old, new, 1))


def test_damage_gives_a_usable_camera_or_one_line(read, fuzz):
    rng = random.Random(0)
    scraps = [
        "",
        "-",
        ":",
        "[",
        "{a: 1}",
        "null",
        "1e999",
        "9" * 400,
        "true",
        "\n",
        "!!int x",
        "2020-13-45",
        "? ",
    ]
    opened = 0
    for _ in range(150 * fuzz):
        words = rng.choice([SAMPLE, ECHO]).split(" ")
        words[rng.randrange(len(words))] = rng.choice(scraps) + rng.choice(["", ",", "\n"])
        try:
            lens = read(" ".join(words)).intrinsics
        except InputError as error:
            assert "camera.yaml" in str(error)
        else:
            opened += 1
            assert np.isfinite(lens.undistort([[lens.cx + 1, lens.cy]])).all()
    assert 10 < opened / fuzz < 140
