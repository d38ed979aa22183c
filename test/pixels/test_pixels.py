from dataclasses import replace
from itertools import product

import av
import cv2
import numpy as np
import pytest

from lane_perception.detection.preprocess import preprocess, preprocess_bytes
from lane_perception.frame import Frame
from lane_perception.inference.interface import Levels
from lane_perception.pipeline import Pipeline
from lane_perception.pixels.bayer import Bayer
from lane_perception.pixels.jpeg import Jpeg
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels
from lane_perception.pixels.scaling import resize
from lane_perception.pixels.video import from_video_frame
from lane_perception.pixels.yuv import yuv_planes
from lane_perception.settings import Settings
from lane_perception.simulation.scenarios import Drive

SMALL = (384, 224)
KINDS = ["yuv420p", "yuyv422", "bayer", "jpeg"]
VIDEO = ["yuvj422p", "yuv444p", "yuv420p10le", "nv12", "nv21", "uyvy422", "rgb24"]


@pytest.fixture(scope="module")
def road():
    """720p, with a grain that a careless way of scaling would let through."""
    image = cv2.resize(Drive("keep", "car", seed=1).frame(1.0).image, (1280, 720))
    return cv2.add(
        image, np.random.default_rng(0).integers(12, size=(720, 1280, 1), dtype=np.uint8).repeat(3, 2)
    )


def in_form(image, form):
    if form == "jpeg":
        return Jpeg(cv2.imencode(".jpg", image)[1].tobytes(), image.shape[1::-1])
    if form == "bayer":
        mosaic = image[..., 1].copy()
        mosaic[::2, ::2], mosaic[1::2, 1::2] = image[::2, ::2, 2], image[1::2, 1::2, 0]
        return Bayer(mosaic, "rggb")
    return from_video_frame(av.VideoFrame.from_ndarray(image, "bgr24").reformat(format=form))


def levels(form):
    """Grey levels. A mosaic has one sample of red where the others have four, so more grain is left."""
    return 2 if form == "bayer" else 1


def apart(one, other):
    assert one.shape == other.shape
    return np.abs(one.astype(int) - other).mean()


@pytest.mark.parametrize(
    ("form", "size"),
    [*product(VIDEO, [(1280, 720)]), *product(KINDS, [(640, 360), (1280, 720), (1920, 1080)])],
)
def test_the_network_is_served_the_pixels_that_training_makes_of_the_whole_picture(road, form, size):
    image = cv2.resize(road, size)
    pixels = in_form(image, form)
    assert apart(pixels.bgr(), image) < 3
    for top in (0, size[1] // 8 * 2):
        assert apart(pixels.cropped(0, top, *size).small(SMALL), resize(pixels.bgr()[top:], SMALL)) < levels(
            form
        )


@pytest.mark.parametrize("form", KINDS)
def test_4k_gives_the_small_picture_that_720p_gives(road, form):
    large = in_form(cv2.resize(road, (3840, 2160), interpolation=cv2.INTER_NEAREST), form)
    assert apart(large.small(SMALL), in_form(road, form).small(SMALL)) < levels(form)


@pytest.mark.parametrize("normalisation", ["per_image", "symmetric"])
def test_an_8_bit_networks_bytes_are_the_training_input_rounded(road, normalisation):
    exact = (preprocess(road, SMALL, normalisation) / 0.04 + 100).clip(0, 255).transpose(1, 2, 0)
    assert (
        np.abs(preprocess_bytes(road, SMALL, normalisation, Levels(0.04, 100))[..., :3] - exact).max() < 0.75
    )


@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize(
    ("colorspace", "red", "blue"), [(2, 0.299, 0.114), (1, 0.2126, 0.0722), (9, 0.2627, 0.0593)]
)
def test_a_videos_matrix_and_range_are_honoured_and_its_planes_not_copied(colorspace, red, blue, full_range):
    frame = av.VideoFrame(66, 64, "yuv420p")
    frame.colorspace, frame.color_range = colorspace, 2 if full_range else 1
    pixels = from_video_frame(frame)
    b, g, r = colour = (30, 140, 220)
    y = red * r + blue * b + (1 - red - blue) * g
    u, v = (b - y) / (2 - 2 * blue), (r - y) / (2 - 2 * red)
    levels = (
        (y, 128 + u, 128 + v)
        if full_range
        else (16 + y * 219 / 255, 128 + u * 224 / 255, 128 + v * 224 / 255)
    )
    for plane, level in zip(frame.planes, levels, strict=True):
        np.frombuffer(plane, np.uint8)[:] = round(level)
    for made in (pixels.bgr(), pixels.small((8, 8)), pixels.sample([[3.5, 2.25]])):
        assert np.abs(made - np.array(colour)).max() <= 2


def test_any_chain_of_views_shows_what_numpy_makes_of_the_array(fuzz):
    random = np.random.default_rng(0)
    whole = cv2.resize(random.integers(0, 256, (4, 6, 3), np.uint8), (240, 160))
    for _ in range(40 * fuzz):
        pixels, image = as_pixels(whole), whole
        for kind in random.integers(4, size=4):
            width, height = pixels.size
            if kind == 0:
                left, top, right, bottom = random.integers(0, 12, 4).tolist()
                pixels = pixels.cropped(left, top, width - right, height - bottom)
                image = image[top : height - bottom, left : width - right]
            elif kind == 1:
                quarters = int(random.integers(-3, 4))
                pixels, image = pixels.turned(quarters), np.rot90(image, quarters)
            elif kind == 2:
                pixels, image = pixels.mirrored(), image[:, ::-1]
            else:
                size = (width * 4 // 3, height)
                pixels, image = pixels.stretched(size), cv2.resize(image, size)
        assert apart(pixels.bgr(), image) < 0.3
        assert apart(pixels.small((32, 24)), resize(image, (32, 24))) < 1.5
        assert apart(pixels.sample(np.mgrid[: pixels.size[0], : pixels.size[1]].T), image) < 0.5
        assert np.array_equal(as_pixels(whole).after(pixels.steps).bgr(), pixels.bgr())


def test_points_are_interpolated_and_those_outside_take_the_edge():
    pixels = as_pixels(np.tile(np.arange(0, 200, 20, np.uint8), (4, 1))).cropped(1, 0, 9, 4)
    assert pixels.sample([[0.25, 1], [-5, 1], [np.inf, 99], [np.nan, 0]])[:, 0].tolist() == [25, 20, 160, 20]
    assert pixels.sample(np.zeros((0, 5, 2))).shape == (0, 5, 3)
    assert pixels.sample(np.zeros((40_000, 2))).shape == (40_000, 3)
    with pytest.raises(ValueError, match="no part"):
        pixels.cropped(0, 0, 9, 4)


def test_a_jpeg_that_cannot_be_decoded_is_refused_at_once():
    with pytest.raises(ValueError, match="cannot be decoded"):
        Jpeg(b"\xff\xd8 rubbish \xff\xd9", (1280, 720))


def test_a_frame_gives_back_its_array_and_is_replaced_as_any_dataclass(road):
    frame = Frame(road, 1.0, "camera")
    assert replace(frame, stamp=2.0).image is road
    assert (replace(frame, image=road[:100]).size, replace(frame, image=road).source) == (
        (1280, 100),
        "camera",
    )


def test_neither_replace_nor_the_pipeline_makes_the_whole_picture(road, monkeypatch):
    y, u, v = cv2.split(cv2.cvtColor(road, cv2.COLOR_BGR2YCrCb)[..., [0, 2, 1]])
    frame = Frame(yuv_planes(y, u, v, full_range=True))
    monkeypatch.delattr(Pixels, "bgr")
    pipeline = Pipeline(Settings(threads=1, deblur="auto"))
    assert [pipeline.process(replace(frame, stamp=0.2 * index)) for index in range(12)][-1].lines
