import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lane_perception.frame import Frame
from lane_perception.geometry.camera import GivenCamera, Intrinsics
from lane_perception.geometry.lens_sense import lens_fault
from lane_perception.road.lens import LensChooser
from lane_perception.simulation.cameras import CAMERAS, named_camera

LENS = Intrinsics(640, 360, 500, 500, 322.5, 178.5)
NOMINAL = Intrinsics.from_field_of_view(640, 360, math.radians(60))


def chosen(given=None, reported=None, size=(640, 360)):
    chooser = LensChooser(given or GivenCamera(), 60)
    frame = Frame(np.zeros((*size[::-1], 3), np.uint8), intrinsics=reported)
    return [chooser.choose(frame) for _ in range(3)][-1]


def reported(lens, size, **more):
    matrix = [lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1]
    message = SimpleNamespace(width=size[0], height=size[1], k=matrix, d=[], distortion_model="", **more)
    return Intrinsics.from_camera_info(message)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cx": 160, "cy": 90}, "principal point (160, 90)"),
        ({"cx": 480, "cy": 270}, "principal point"),
        ({"cx": 180, "cy": 320}, "principal point"),
        ({"cy": 20}, "principal point"),
        ({"fx": 4.2, "fy": 4.2}, "field of view"),
        ({"fx": 50000, "fy": 50000}, "field of view"),
        ({"fy": 50}, "too unlike"),
        ({"distortion": (-25, 8, 0, 0, 0)}, "fold"),
        ({"distortion": (250, 0, 0, 0, 0)}, "crush"),
        ({"distortion": (0, 0, -0.3, 0.1, 0)}, "another order"),
    ],
)
def test_a_senseless_lens_is_left_out_with_one_warning(caplog, change, cause):
    wrong = replace(LENS, **change)
    assert chosen(reported=wrong) == NOMINAL
    assert chosen(GivenCamera(wrong, source="front.yaml"), LENS) == LENS
    assert [message.partition(":")[0] for message in caplog.messages] == ["camera_info", "front.yaml"]
    assert all(cause in message for message in caplog.messages)


@pytest.mark.parametrize(
    "lens",
    [
        *(named_camera(name).intrinsics for name in CAMERAS),
        Intrinsics(1392, 512, 960, 957, 696, 224, distortion=(-0.37, 0.2, 0.001, 0.001, -0.07)),
        Intrinsics(1280, 400, 1000, 1000, 640, 40),
        Intrinsics(848, 800, 285, 286, 420, 400, "equidistant", (-0.006, 0.04, -0.04, 0.007)),
        Intrinsics(1920, 1080, 870, 870, 960, 540, distortion=(-0.28, 0.07, 0, 0, 0)),
    ],
)
def test_real_lenses_make_sense(lens):
    assert lens_fault(lens) is None


@pytest.mark.parametrize(
    ("lens", "size", "part"), [(LENS, (1280, 720), "matrix K"), (LENS.resized(1280, 720), (640, 360), "size")]
)
def test_what_a_driver_has_binned_already_is_not_binned_again(caplog, lens, size, part):
    assert chosen(reported=reported(lens, size, binning_x=2, binning_y=2)) == LENS
    (warning,) = caplog.messages
    assert f"its {part} is binned already" in warning


def test_a_region_may_lie_far_from_the_sensors_middle(caplog):
    region = SimpleNamespace(x_offset=600, y_offset=360, width=640, height=360)
    lens = chosen(reported=reported(LENS.resized(1280, 720), (1280, 720), roi=region))
    assert (lens.cx, lens.cy, caplog.messages) == (45.5, -2.5, [])


def test_the_images_size_chooses_among_a_files_lenses(caplog):
    lenses = {
        "wide": Intrinsics(1200, 380, 700, 700, 600, 170),
        "large": NOMINAL.resized(1280, 720),
        "own": LENS,
    }
    given = GivenCamera(lenses["wide"], lenses=lenses)
    assert (chosen(given, size=(1200, 380)), caplog.messages) == (lenses["wide"], [])
    assert chosen(given) == LENS
    assert "camera own is taken" in caplog.text
