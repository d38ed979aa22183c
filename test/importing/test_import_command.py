import json

import cv2
import numpy as np
import pytest
from onnx import TensorProto

from lane_perception import Pipeline, Settings
from lane_perception.cli.main import main
from lane_perception.detection.detector import Detector
from lane_perception.detection.preprocess import network_input
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.inference.card import SHIPPED, read_card
from lane_perception.simulation.scenarios import Drive

UNIT = ("--mean", 0, 0, 0, "--deviation", 255, 255, 255)


def finds_the_lane(folder):
    image = np.full((360, 640, 3), 80, np.uint8)
    truth = [np.array([[320 + 200 * side, 359], [320 + 30 * side, 170]]) for side in (-1, 1)]
    cv2.polylines(image, truth, False, (240, 240, 240), 4)
    lines = [line.points for line in Detector(str(folder), threads=1).detect(image).lines]
    return own_lane_hit(truth, lines, 640)


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"white": 255.0},
        {"white": 255.0, "element": TensorProto.UINT8, "channels_last": True},
        {"element": TensorProto.FLOAT16},
        {"size": ("width", "height")},
    ],
    ids=["unit", "raw", "bytes", "half", "any size"],
)
def test_a_segmentation_of_unknown_habits_finds_the_lane(kind, paint_finder, imported):
    assert finds_the_lane(imported(paint_finder(**kind)))


@pytest.mark.parametrize("flags", [("--top", 0.3), ("--letterbox",), ("--top", 0.3, "--letterbox")])
def test_a_crop_or_a_letterbox_leaves_the_lines_where_they_are(flags, paint_finder, imported):
    assert finds_the_lane(imported(paint_finder(size=(640, 480)), *UNIT, *flags))


def test_the_card_feeds_the_network_as_the_user_says(paint_finder, imported):
    levels = ("--mean", 10, 20, 30, "--deviation", 1, 2, 4)
    folder = imported(paint_finder(), "--channels", "bgr", "--letterbox", *levels)
    batch = network_input(np.full((360, 320, 3), (50, 100, 150), np.uint8), read_card(folder))
    assert batch[:, 180, 320].tolist() == [40, 40, 30]
    assert batch[:, 180, 0].tolist() == [104, 47, 21]
    assert json.loads((folder / "card.json").read_text())["version"] == 2


def test_an_imported_model_gives_metres_and_the_warning(paint_finder, imported):
    pipeline = Pipeline(Settings(model=str(imported(paint_finder(), *UNIT)), threads=1))
    drive = Drive("drift", "car", seed=1, fps=10, detail=0)
    records = [pipeline.process(frame) for frame, _ in drive]
    assert {record.departure.state for record in records} - {"unavailable"} == {"none", "left"}
    assert np.median([record.lane.width for record in records if record.lane]) == pytest.approx(3.6, abs=0.2)


def test_check_draws_what_was_found(paint_finder, imported, tmp_path, capsys):
    image = Drive("keep", "car", seed=1, detail=0).frame(0.0).image
    cv2.imwrite(str(tmp_path / "road.png"), image)
    drawn = cv2.imread(str(imported(paint_finder(), *UNIT, "--check", tmp_path / "road.png") / "check.jpg"))
    assert 0.001 < (cv2.absdiff(drawn, image).max(2) > 60).mean() < 0.1
    assert "lines found" in capsys.readouterr().out


def test_a_network_that_finds_nothing_is_imported_with_a_warning(paint_finder, imported, capsys):
    imported(paint_finder(white=255.0), *UNIT)
    assert "misses the lane" in capsys.readouterr().err


def refusal(capsys, path, *flags):
    before = set(path.parent.iterdir())
    assert main(["import", str(path), "--out", str(path.parent / "new" / "model"), *flags]) == 2
    assert set(path.parent.iterdir()) == before
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize("flags", [(), ("--as", "mask"), ("--as", "ufld")])
def test_a_classifier_is_refused(flags, export, capsys):
    line = refusal(capsys, export((224, 224), {"classes": np.zeros(1000)}), *flags)
    assert "expected" in line and "found classes 1x1000" in line


def test_a_deblurring_network_is_no_mask(tmp_path, capsys):
    (tmp_path / "net.onnx").write_bytes((SHIPPED / "lane_gan" / "model.onnx").read_bytes())
    assert "expected" in refusal(capsys, tmp_path / "net.onnx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no ONNX file"),
        (b"PK\x03\x04", "PyTorch"),
        (b"version https://git-lfs.github.com/spec/v1", "LFS"),
    ],
)
def test_other_files_are_named_for_what_they_are(content, cause, tmp_path, capsys):
    (tmp_path / "net.onnx").write_bytes(content)
    assert cause in refusal(capsys, tmp_path / "net.onnx")


def test_missing_weights_and_a_size_that_is_fixed_otherwise_are_named(export, tmp_path, capsys):
    path = export(
        (512, 256), {"lines": np.zeros((1, 256, 512))}, save_as_external_data=True, location="w.bin"
    )
    assert "fixed at 512x256" in refusal(capsys, path, "--size", "640x360")
    (tmp_path / "w.bin").unlink()
    assert "w.bin, which is missing" in refusal(capsys, path)


def test_a_damaged_file_never_gives_a_traceback(paint_finder, damaged, tmp_path, capsys):
    for number, content in enumerate(damaged(paint_finder().read_bytes(), 25)):
        (tmp_path / "net.onnx").write_bytes(content)
        status = main(["import", str(tmp_path / "net.onnx"), "--out", str(tmp_path / str(number))])
        assert (status, (tmp_path / str(number)).exists()) in ((0, True), (2, False))
        assert len(capsys.readouterr().err.splitlines()) <= 1


def test_a_model_is_not_overwritten(paint_finder, imported, capsys):
    folder = imported(paint_finder())
    card = (folder / "card.json").read_bytes()
    assert main(["import", str(paint_finder()), "--out", str(folder), "--top", "0.2"]) == 2
    assert "already" in capsys.readouterr().err and (folder / "card.json").read_bytes() == card
