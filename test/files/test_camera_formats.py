import random
from dataclasses import replace

import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.files.camera_file import read_camera, write_camera
from lane_perception.geometry.camera import Camera, Intrinsics, Mount

LENS = Intrinsics(1280, 720, 1000.5, 1001.5, 642.25, 358.75, "plumb_bob", (-0.25, 0.08, 0.001, -0.0005, 0.0))
FISHEYE = replace(LENS, model="equidistant", distortion=LENS.distortion[:4])
MOUNT = "\nmount:\n  height: 1.35\n"
KALIBR = """cam0:
  cam_overlaps: [1]
  camera_model: pinhole
  distortion_coeffs: [-0.25, 0.08, 0.001, -0.0005]
  distortion_model: radtan
  intrinsics: [1000.5, 1001.5, 642.25, 358.75]
  resolution: [1280, 720]
  rostopic: /front/image_raw
"""
AUTOWARE = """%YAML:1.0
---
CameraExtrinsicMat: !!opencv-matrix
   rows: 4
   cols: 4
   dt: d
   data: [ 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1. ]
CameraMat: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 1.0005e+03, 0., 6.4225e+02, 0.,
       1.0015e+03, 3.5875e+02, 0., 0., 1. ]
DistCoeff: !!opencv-matrix
   rows: 1
   cols: 5
   dt: d
   data: [ -2.5e-01, 8.e-02, 1.0e-03, -5.0e-04, 0. ]
ImageSize: [ 1280, 720 ]
ReprojectionError: 0
DistModel: plumb_bob
"""
OST = """# oST version 5.0 parameters


[image]

width
1280

height
720

[narrow_stereo]

camera matrix
1000.500000 0.000000 642.250000
0.000000 1001.500000 358.750000
0.000000 0.000000 1.000000

distortion
-0.250000 0.080000 0.001000 -0.000500 0.000000

rectification
1.000000 0.000000 0.000000
0.000000 1.000000 0.000000
0.000000 0.000000 1.000000

projection
900.000000 0.000000 640.000000 0.000000
0.000000 900.000000 360.000000 0.000000
0.000000 0.000000 1.000000 0.000000
"""
KITTI = """calib_time: 01-Feb-2020 13:57:47
corner_dist: 9.950000e-02
S_02: 1.280000e+03 7.200000e+02
K_02: 1.000500e+03 0 6.422500e+02 0 1.001500e+03 3.587500e+02 0 0 1.000000e+00
D_02: -2.500000e-01 8.000000e-02 1.000000e-03 -5.000000e-04 0.000000e+00
R_02: 1 0 0 0 1 0 0 0 1
T_02: 0 0 0
"""
KITTI_RECTIFIED = "S_rect_02: 1.2e+03 3.8e+02\nP_rect_02: 700 0 600 45 0 700 170 0.2 0 0 1 0.003\n"
XML = """<?xml version="1.0"?>
<opencv_storage>
<calibration_time>"Sat Feb  1 13:57:47 2020"</calibration_time>
<image_width>1280</image_width>
<image_height>720</image_height>
<!-- flags: +fix_k4 -->
<fisheye_model>0</fisheye_model>
<camera_matrix type_id="opencv-matrix"><rows>3</rows><cols>3</cols><dt>d</dt>
  <data>1000.5 0. 642.25 0. 1001.5
  358.75 0. 0. 1.</data></camera_matrix>
<distortion_coefficients type_id="opencv-matrix"><rows>5</rows><cols>1</cols><dt>d</dt>
  <data>-0.25 0.08 1.e-03 -5.e-04 0.</data></distortion_coefficients>
</opencv_storage>
"""
FILES = {"kalibr": KALIBR, "autoware": AUTOWARE, "ost": OST, "kitti": KITTI, "xml": XML}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "camera").write_bytes(text.encode(encoding))
        return read_camera(tmp_path / "camera")

    return read


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), (" \r\n", "utf-16")])
def test_every_format_gives_its_lens_with_or_without_a_mount(read, caplog, name, line_end, encoding):
    lens = replace(LENS, distortion=LENS.distortion[:4]) if name == "kalibr" else LENS
    text = FILES[name]
    for whole, mount in [(text, {}), (text + MOUNT, {"height": 1.35})]:
        camera = read(whole.replace("\n", line_end), encoding)
        assert (camera.intrinsics, camera.mount) == (lens, mount)
    assert caplog.messages == []


@pytest.mark.parametrize(
    "text",
    [
        XML.replace("</opencv_storage>", "<mount><height>1.35</height></mount></opencv_storage>"),
        KALIBR.replace("resolution:", "resolution: !!python/tuple") + MOUNT,
        OST + "[mount]\nheight\n1.35\n",
        KALIBR + MOUNT.replace("\n", "\n  "),
    ],
)
def test_a_mount_may_be_added_in_the_files_own_way(read, text):
    assert read(text).mount == {"height": 1.35}


@pytest.mark.parametrize("suffix", [".xml", ".yml", ".json"])
def test_opencvs_own_files_open_with_fourteen_coefficients(tmp_path, suffix):
    distortion = tuple(np.arange(1, 15) / 1000)
    storage = cv2.FileStorage(str(path := tmp_path / f"opencv{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 1280)
    storage.write("image_height", 720)
    storage.write("cameraMatrix", np.array([[1000.5, 0, 642.25], [0, 1001.5, 358.75], [0, 0, 1]]))
    storage.write("dist_coeffs", np.array(distortion))
    storage.release()
    assert read_camera(path).intrinsics == replace(LENS, model="rational_polynomial", distortion=distortion)


@pytest.mark.parametrize(
    "text",
    [
        KALIBR.replace("radtan", "equidistant"),
        KALIBR.replace("radtan", "Fisheye"),
        OST.replace("-0.000500 0.000000", "-0.000500"),
        XML.replace(">0</fisheye", ">1</fisheye").replace("<rows>5", "<rows>4").replace("e-04 0.", "e-04"),
    ],
)
def test_a_fisheye_is_equidistant_by_any_name(read, text):
    assert read(text).intrinsics == FISHEYE


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (KALIBR + KALIBR.replace("cam0", "cam1").replace("1000.5", "900"), ("cam0", "cam1")),
        (
            OST.replace("o]", "o/left]") + OST.replace("1000.5", "900.0"),
            ("narrow_stereo/left", "narrow_stereo"),
        ),
        (KITTI.replace("_02", "_00").replace("1.000500e+03", "900") + KITTI[58:], ("02", "00")),
    ],
)
def test_of_several_cameras_the_first_is_named_and_another_may_be_chosen(read, caplog, text, names):
    assert read(text).intrinsics.fx == 1000.5
    assert read(f"{text}\nuse_camera: {names[1]}").intrinsics.fx == 900
    (warning,) = caplog.messages
    assert f"{', '.join(names)}; {names[0]} is taken" in warning
    with pytest.raises(InputError, match=f"use_camera is 'rear', but its cameras are {names[0]}"):
        read(f"{text}\nuse_camera: rear")


def test_kitti_gives_its_rectified_lens_and_its_raw_one(read):
    assert list(read(KITTI + KITTI_RECTIFIED).lenses.values()) == [
        Intrinsics(1200, 380, 700, 700, 600, 170),
        LENS,
    ]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Camera.fx: 700\nCamera.fy: 700" + MOUNT, "a mount but no lens: Camera.fx, Camera.fy"),
        (AUTOWARE.replace("DistCoeff", "DistKoeff").replace("DistModel: plumb_bob", ""), "DistKoeff"),
        (KALIBR + "  shutter: rolling", "shutter"),
        (XML.replace("<!--", "<baseline>1</baseline><!--"), "baseline"),
        (OST + "focus\n3", "focus"),
        (KITTI + "X_02: 1 2", "X_02"),
    ],
)
def test_a_key_that_is_not_understood_is_named(read, caplog, text, named):
    read(text)
    (warning,) = caplog.messages
    assert warning.endswith(named)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (KALIBR.replace("pinhole", "omni").replace("[1000", "[1.7, 1000"), "cam0: camera_model is omni"),
        (KALIBR.replace("radtan", "fov"), "distortion_model is 'fov'"),
        (KALIBR.replace("resolution", "size"), "image_width is missing"),
        (AUTOWARE.replace("1280, 720", "1280"), "ImageSize must be the width and the height"),
        (OST.replace("642.250000", "642,25"), "camera matrix must be a number"),
        (OST[:140], "camera matrix must be 3x3"),
        (OST.partition("distortion")[0], "distortion_coefficients is missing"),
        (OST + OST, "narrow_stereo is given twice"),
        (KITTI + KITTI_RECTIFIED.split("\n")[1], "S_rect_02"),
        (XML[:300], "not valid XML"),
        (XML.replace("<opencv_storage>", "<!DOCTYPE a><opencv_storage>"), "DOCTYPE"),
        (XML + "<mount/>", "before </opencv_storage>"),
        ("<a>" * 2000 + "</a>" * 2000, "levels"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_file_is_refused_even_with_a_mount(read, text, named):
    with pytest.raises(InputError, match=f"camera: .*{named}"):
        read(text + MOUNT * ("<a>" not in text))


def test_damage_gives_a_lens_or_one_line(read, fuzz):
    rng, opened = random.Random(0), 0
    for _ in range(200 * fuzz):
        text = rng.choice([*FILES.values(), KITTI + KITTI_RECTIFIED])
        at = rng.randrange(len(text))
        scrap = rng.choice(["", "\n", ":", " ", "[", "<", "-", "1e999", "x", "\n[a]\n", "\nmount: 1\n"])
        try:
            opened += read(text[:at] + scrap + text[at + rng.choice([0, 1, 5, 40]) :]).intrinsics.fx > 0
        except InputError as error:
            assert "camera" in str(error)
    assert 20 < opened / fuzz < 180


def test_a_cropped_lens_is_saved_as_such_and_guesses_may_be_left_out(tmp_path):
    write_camera(tmp_path / "saved.yaml", Camera(replace(LENS, cy=-20), Mount(1.2)), without=("y",))
    camera = read_camera(tmp_path / "saved.yaml")
    assert (camera.intrinsics.cy, camera.intrinsics.off_centre, "y" in camera.mount) == (-20, True, False)
