import math
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.geometry.camera import Camera, Intrinsics, Mount

PINHOLE = Intrinsics(640, 360, 500.0, 500.0, 320.0, 180.0)
LENSES = [
    Intrinsics(640, 360, 500, 505, 322, 178, "plumb_bob", (-0.25, 0.08, 0.001, -0.002, -0.01)),
    Intrinsics(
        640, 360, 400, 400, 322, 178, "rational_polynomial", (0.5, 0.1, 0.001, 0, 0.01, 0.8, 0.2, 0.03)
    ),
    Intrinsics(
        *(640, 360, 400, 400, 322, 178, "rational_polynomial"),
        (0.5, 0.1, 0.001, 0, 0.01, 0.8, 0.2, 0.03, 0.004, -0.002, -0.003, 0.001, 0.03, -0.05),
    ),
    Intrinsics(640, 360, 300, 300, 322, 178, "equidistant", (0.03, -0.005, 0.002, -0.001)),
]


@pytest.mark.parametrize("lens", LENSES, ids=lambda lens: lens.model)
def test_distortion_is_opencvs_and_is_undone(lens):
    rays = np.random.default_rng(0).uniform(-0.6, 0.6, (200, 2))
    project = cv2.fisheye.projectPoints if lens.model == "equidistant" else cv2.projectPoints
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1.0]])
    points = np.column_stack((rays, np.ones(200)))[:, None]
    pixels = project(points, np.zeros(3), np.zeros(3), matrix, np.array(lens.distortion))[0].reshape(-1, 2)
    assert lens.distort(rays) == pytest.approx(pixels, abs=1e-6)
    assert lens.undistort(pixels) == pytest.approx(rays, abs=1e-5)


@pytest.mark.parametrize("lens", LENSES, ids=lambda lens: lens.model)
def test_the_ground_comes_back_from_the_image_through_any_mount(lens):
    rng = np.random.default_rng(1)
    for _ in range(20):
        camera = Camera(lens, Mount(rng.uniform(1, 3), *rng.uniform(-0.15, 0.15, 3), *rng.uniform(-1, 1, 2)))
        ground = rng.uniform((8, -3), (40, 3), (20, 2))
        assert camera.to_ground(camera.to_image(ground)) == pytest.approx(ground, abs=0.01)


def test_the_mounts_signs_are_those_of_rep_103():
    def seen(point, **angles):
        return Camera(PINHOLE, Mount(1.5, **angles)).to_image(np.array(point))

    assert seen([10, 2]) == pytest.approx([220, 255])
    assert seen([1e9, 0], pitch=0.1) == pytest.approx([320, 180 - 500 * math.tan(0.1)])
    assert seen([1e9, 0], yaw=0.1) == pytest.approx([320 + 500 * math.tan(0.1), 180])
    assert seen([1e9, -1e8], roll=0.1)[1] < 180


def test_the_sky_the_road_behind_and_a_folded_lens_have_no_place():
    camera = Camera(PINHOLE, Mount(1.5))
    folding = Intrinsics(640, 360, 300, 300, 320, 180, distortion=(-0.4, 0, 0, 0, 0))
    assert np.isnan(camera.to_ground([320, 100])).all()
    assert np.isnan(camera.to_image([-5, 0])).all()
    assert np.isnan(folding.undistort([0, 0])).all()
    assert np.isnan(folding.distort([1.5, 0])).all()


def test_another_resolution_is_rescaled_and_another_aspect_refused():
    assert LENSES[0].resized(1280, 720).undistort([200.5, 600.5]) == pytest.approx(
        LENSES[0].undistort([100, 300])
    )
    with pytest.raises(InputError, match="image_width"):
        PINHOLE.resized(640, 480)


def test_camera_info_is_read_with_its_region_and_binning():
    region = SimpleNamespace(x_offset=40, y_offset=20, width=400, height=200)
    message = SimpleNamespace(
        width=640, height=360, distortion_model="", D=[], roi=region, binning_x=2, binning_y=2
    )
    message.K = [500, 0, 320.5, 0, 500, 180.5, 0, 0, 1]
    assert Intrinsics.from_camera_info(message) == Intrinsics(200, 100, 250, 250, 140, 80)
    message.K = [0] * 9
    assert Intrinsics.from_camera_info(message) is None
