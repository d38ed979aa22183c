import cv2
import numpy as np
import pytest

from lane_perception.detection.preprocess import resize
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.enhancement.blur_gate import is_blurred
from lane_perception.enhancement.deblur import Deblurrer, restore
from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.sources.pictures import read_picture
from training.data.shake import shaken


@pytest.fixture(scope="module")
def blurred(day):
    return shaken(np.random.default_rng(0), day)


@pytest.mark.parametrize("width", [480, 1920])
@pytest.mark.parametrize("gain", [0.3, 1.0])
def test_the_gate_holds_at_any_brightness_and_resolution(day, blurred, width, gain):
    sharp, shaky = (
        cv2.convertScaleAbs(resize(x, (width, width * 9 // 16)), alpha=gain) for x in (day, blurred)
    )
    assert not is_blurred(sharp)
    assert is_blurred(shaky)


@pytest.mark.parametrize("path", ["shake", "straight"])
def test_the_gate_tells_real_frames_from_their_blurred_copies(real_data, path):
    rng = np.random.default_rng(1)
    images = [read_picture(file) for file in sorted(real_data.glob("unlabelled/*/*.jpg"))[::10]]
    assert not any(map(is_blurred, images))
    assert np.mean([is_blurred(shaken(rng, image, path=path)) for image in images]) >= 0.9


@pytest.mark.parametrize("size", [(96, 64), (80, 32), (200, 120)])
def test_what_the_network_leaves_alone_reaches_a_detector_of_any_size_untouched(day, size):
    assert np.array_equal(restore(lambda batch: [batch], (96, 64), day, size), resize(day, size))


def test_the_correction_keeps_its_colour_and_saturates():
    redder = np.array([0.2, 0, -2], dtype=np.float32)[:, None, None]
    restored = restore(
        lambda batch: [batch + redder], (32, 32), np.full((64, 64, 3), 100, np.uint8), (48, 16)
    )
    assert np.abs(restored - np.array([0, 100, 125.5])).max() <= 0.5


def test_the_shipped_model_brings_blurred_frames_nearer_to_the_sharp_one(day):
    deblurrer, rng, gains = Deblurrer(threads=1), np.random.default_rng(2), []
    size = deblurrer.card.size
    for _ in range(4):
        image, sharp = shaken(rng, day), resize(day, size)
        gains.append(cv2.PSNR(deblurrer.restore(image, size), sharp) - cv2.PSNR(resize(image, size), sharp))
    assert np.mean(gains) > 0.3


@pytest.mark.parametrize(
    ("mode", "treated"), [("off", [False] * 2), ("auto", [False, True]), ("on", [True] * 2)]
)
def test_records_say_which_frames_were_treated(day, blurred, mode, treated):
    pipeline = Pipeline(Settings(deblur=mode, threads=1))
    assert [pipeline.process(Frame(x, still=True)).to_dict()["deblurred"] for x in (day, blurred)] == treated


def test_lines_stay_in_the_pixels_of_the_frame_as_given(day):
    off, on = (Pipeline(Settings(deblur=mode, threads=1)).find_lines(day).lines for mode in ("off", "on"))
    best = max(off, key=lambda line: line.score)
    assert min(np.linalg.norm(line.points[0] - best.points[0]) for line in on) < 0.02 * day.shape[1]


def test_the_overlay_shows_what_the_detector_saw(blurred):
    pipeline = Pipeline(Settings(deblur="on", threads=1))
    record = pipeline.process(Frame(blurred, still=True))
    assert record.restored.shape[1::-1] == pipeline.detector.card.size
    seen = cv2.resize(record.restored, blurred.shape[1::-1])
    assert (draw_overlay(np.zeros_like(blurred), record) == seen).mean() > 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (Settings(deblur="on", deblur_model="tracer"), "'detector', where a deblurring model belongs"),
        (Settings(model="lane_gan"), "'deblurrer', where a detector belongs"),
    ],
)
def test_a_model_of_the_wrong_kind_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Pipeline(settings)
