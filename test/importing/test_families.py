"""Two known lines, written in each family's published layout, come back where they were."""

import cv2
import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.detection.detector import Detector
from lane_perception.geometry.lines import columns_at

WIDTH, HEIGHT = 1280, 720
FAR = 0.55
SLOPES = (-0.6, 0.5)
SURE = 12.0


def column(slope, row):
    """Shares of the whole frame."""
    return 0.5 + slope * (row - 0.4)


def lstr():
    curves, classes = np.zeros((7, 8)), np.tile([SURE, 0], (7, 1))
    for query, slope in zip((1, 5), SLOPES, strict=True):
        curves[query], classes[query] = (FAR, 1, 0, 0.1, 0, 0.7, slope, 0.2 + 0.4 * slope), (0, SURE)
    return (640, 360), {"pred_logits": classes, "pred_curves": curves, "aux_curves": curves[::-1]}


def cells(count, rows):
    """(count, rows, 4) logits, with the own lane in the middle slots."""
    logits = np.zeros((count, len(rows), 4))
    for slot, slope in zip((1, 2), SLOPES, strict=True):
        apart = np.arange(count)[:, None] + 0.5 - column(slope, rows) * (count - 1)
        logits[..., slot] = 2 * SURE * np.exp(-(apart**2) / 8) * (rows >= FAR)
    return logits


def ufld():
    grid = cells(100, np.linspace(64, 284, 56) / 288)
    return (800, 288), {"output": np.concatenate([grid, np.full((1, 56, 4), SURE)])}


def ufld2():
    grid = cells(200, np.linspace(0.42, 1, 72))
    return (1600, 320), {
        "loc_row": grid,
        "loc_col": np.zeros((100, 81, 4)),
        "exist_row": np.stack([np.full((72, 4), SURE), grid.max(0)]),
        "exist_col": np.stack([np.full((81, 4), SURE), np.zeros((81, 4))]),
    }


def clrnet():
    top = 270 / 590
    rows = top + (1 - top) * np.linspace(1, 0, 72)
    table = np.zeros((192, 78))
    table[:, 0] = SURE
    for index, (slope, aside) in enumerate([(SLOPES[0], 0), (SLOPES[1], 0), (SLOPES[1], 0.03)]):
        table[index] = [0, SURE - index * 4, 0, 0, 0, np.mean(rows >= FAR), *column(slope, rows) + aside]
    return (800, 320), {"output": table}


def clrernet():
    table = clrnet()[1]["output"]
    anchors = np.column_stack([1 - table[:, 2], table[:, 3:5]])
    return (800, 320), {
        "logits": table[:, :2],
        "anchors": anchors,
        "lengths": table[:, 5:6],
        "xs": table[:, 6:],
    }


def stripes(size, slopes=SLOPES, padding=0):
    mask = np.zeros(size[::-1], np.uint8)
    for slope in slopes:
        ends = [(column(slope, row) * size[0], padding + row * (size[1] - 2 * padding)) for row in (FAR, 1)]
        cv2.polylines(
            mask, [np.int32(16 * np.subtract(ends, 0.5))], False, 1, max(size[0] // 100, 2), shift=4
        )
    return SURE * (2.0 * mask - 1)


def area_and_lines(size, padding=0):
    area = np.tile(np.linspace(-SURE, SURE, size[1])[:, None], size[0])
    return [np.stack([-each, each]) for each in (area, stripes(size, padding=padding))]


def twinlitenet():
    return (640, 360), dict(zip(("517", "518"), area_and_lines((640, 360)), strict=True))


def yolop():
    area, lines = (1 / (1 + np.exp(-each)) for each in area_and_lines((640, 640), padding=140))
    return (640, 640), {"det_out": np.zeros((25200, 6)), "drive_area_seg": area, "lane_line_seg": lines}


def egolanes():
    return (640, 320), {"output": [stripes((160, 80), each) for each in (SLOPES[:1], SLOPES[1:], ())]}


def mask():
    return (512, 256), {"output": [stripes((512, 256))]}


EXPORTS = (lstr, ufld, ufld2, clrnet, clrernet, twinlitenet, yolop, egolanes, mask)
every_export = pytest.mark.parametrize("make", EXPORTS, ids=lambda make: make.__name__)


def check_lines(folder):
    lines = Detector(str(folder), threads=1).detect(np.zeros((HEIGHT, WIDTH, 3), np.uint8)).lines
    rows = np.linspace(0.6, 0.95, 8)
    found = sorted(columns_at(line.points, rows * HEIGHT).tolist() for line in lines)
    np.testing.assert_allclose(found, [column(slope, rows) * WIDTH for slope in SLOPES], atol=5)
    assert [line.points[-1, 1] for line in lines] == pytest.approx([FAR * HEIGHT] * 2, abs=25)


@every_export
@pytest.mark.parametrize("named", [False, True])
def test_the_lines_come_back_whether_the_family_is_named_or_guessed(make, named, export, imported):
    folder = imported(export(*make()), *["--as", make.__name__] * named)
    assert Detector(str(folder)).card.origin["family"] == make.__name__.replace("clrernet", "clrnet")
    check_lines(folder)


def test_a_padding_mask_is_filled_in(export, imported):
    check_lines(imported(export(*lstr(), masked=True)))


def test_weights_in_another_file_are_taken_in(export, imported, tmp_path):
    folder = imported(export(*ufld(), save_as_external_data=True, location="weights.bin"))
    (tmp_path / "weights.bin").unlink()
    check_lines(folder)


@pytest.mark.parametrize("make", EXPORTS[:-1], ids=lambda make: make.__name__)
def test_another_family_is_refused_with_what_was_expected_and_found(make, export, tmp_path, capsys):
    size, outputs = make()
    for other in {"lstr", "ufld", "ufld2", "clrnet", "twinlitenet", "yolop", "egolanes"} - {
        make.__name__.replace("clrernet", "clrnet")
    }:
        assert main(["import", str(export(size, outputs)), "--as", other, "--out", str(tmp_path / "m")]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert f"expected for {other}" in line and f"found {next(iter(outputs))} 1x" in line
    assert [path.name for path in tmp_path.iterdir()] == ["net.onnx"]


@every_export
def test_any_outputs_give_lines_inside_the_frame(make, export, imported, fuzz):
    size, outputs = make()
    detector, rng = Detector(str(imported(export(size, outputs))), threads=1), np.random.default_rng(0)
    clean = detector.infer(np.zeros((*size[::-1], 3), np.uint8))
    for _ in range(8 * fuzz):
        frame = tuple(rng.integers(64, 2000, 2).tolist())
        noisy = [np.float32(each + rng.normal(0, 10 ** rng.uniform(-3, 1), each.shape)) for each in clean]
        for line in detector.decode(noisy, frame).lines:
            assert 0 <= line.score <= 1 and (np.diff(line.points[:, 1]) < 0).all()
            assert (line.points >= -0.5).all() and (line.points <= frame).all()
