import numpy as np
import pytest
from scipy.special import expit

from lane_perception.detection.detector import Detector
from lane_perception.evaluation.datasets import read_labels
from lane_perception.inference.card import SHIPPED
from lane_perception.sources.pictures import read_picture
from training.commands import calibrate, simulated
from training.data.scene import Scene
from training.engine.verdicts import verdicts


def test_the_fit_finds_the_odds_that_made_the_lines():
    rng = np.random.default_rng(0)
    terms = np.column_stack([np.ones(5000), rng.normal(size=(5000, 2))])
    real = rng.random(5000) < expit(terms @ (0.5, 2.0, -1.0))
    assert calibrate.fit_odds(terms, real) == pytest.approx((0.5, 2.0, -1.0), abs=0.15)


def test_a_line_is_real_on_a_label_false_beside_it_and_neither_where_nothing_is_known():
    line, known = np.array([[120.0, 359], [300, 170]]), np.ones((360, 640), np.uint8)
    known[:, 400:] = 0
    scene = Scene(np.zeros((360, 640, 3), np.uint8), (line,), (320, 150), known=known)
    assert verdicts(scene, [line + np.array([shift, 0]) for shift in (5, 60, 320)]) == [True, False, None]


def test_scores_fall_when_the_held_out_labels_deny_the_lines(tmp_path, capsys):
    data = tmp_path / "data"
    assert simulated.main(["--count", "14", "--out", str(data)]) == 0
    picture = read_picture(next(label.image for label in read_labels(data) if len(label.lines) > 2))
    rows = (data / "labels.jsonl").read_text().splitlines()
    denied = [row[: row.index('"lines"')] + '"lines": []}' for row in rows]
    (data / "labels.jsonl").write_text("\n".join(denied))
    held_out = [label.name for label in read_labels(data)[1:]]
    words = [
        str(SHIPPED / "tracer"),
        "--data",
        str(data),
        "--hold-out",
        *held_out,
        "--out",
        str(tmp_path / "m"),
    ]
    assert calibrate.main(words) == 0
    assert "0% are real" in capsys.readouterr().out
    assert Detector().detect(picture).lines and not Detector(str(tmp_path / "m")).detect(picture).lines
    assert calibrate.main(words) == 2
    assert "is not empty" in capsys.readouterr().err
