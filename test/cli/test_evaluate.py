import json

import cv2
import pytest

from lane_perception.cli.main import main
from lane_perception.evaluation.datasets import label_line
from lane_perception.simulation.scenarios import Drive


@pytest.fixture
def labelled(tmp_path):
    """Two frames with true labels, and one whose label is far off."""
    drive = Drive("keep", "car", seed=1)
    entries = []
    for index, shift in enumerate((0, 0, 90)):
        cv2.imwrite(str(tmp_path / f"{index}.png"), drive.frame(index).image)
        entries.append(label_line([line + (shift, 0) for line in drive.truth(index).lines], f"{index}.png"))  # noqa: RUF005
    (tmp_path / "labels.jsonl").write_text("\n".join(entries))
    return tmp_path


def test_the_score_is_the_share_of_frames_and_the_worst_are_drawn(labelled, capsys):
    assert main(["evaluate", str(labelled), "--json", "--worst", str(labelled / "worst")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result == {"model": "tracer", "metric": "own-lane", "frames": 3, "own_lane": pytest.approx(2 / 3)}
    assert len(list((labelled / "worst").glob("worst-*.jpg"))) == 3


@pytest.mark.parametrize(("metric", "headline"), [("tusimple", "accuracy"), ("culane", "f1")])
def test_any_metric_scores_the_lines_format(labelled, capsys, metric, headline):
    assert main(["evaluate", str(labelled), "--json", "--metric", metric]) == 0
    assert 0.3 < json.loads(capsys.readouterr().out)[headline] < 0.95


@pytest.mark.parametrize(("worst", "cause"), [(".", "is an input"), ("1.png/worst", "cannot be written")])
def test_a_wrong_place_for_the_worst_is_refused_before_any_picture_is_read(tmp_path, capsys, worst, cause):
    for name in ("1.png", "worst-01.jpg"):
        (tmp_path / name).write_text("not a picture")
    (tmp_path / "labels.jsonl").write_text(label_line([], "worst-01.jpg"))
    assert main(["evaluate", str(tmp_path), "--worst", str(tmp_path / worst)]) == 2
    assert cause in capsys.readouterr().err


def test_a_missing_picture_is_named(labelled, capsys):
    (labelled / "1.png").unlink()
    assert main(["evaluate", str(labelled)]) == 2
    assert "1.png: this labelled image does not exist" in capsys.readouterr().err


def test_the_area_metric_needs_a_model_with_an_area(labelled, capsys):
    assert main(["evaluate", str(labelled), "--metric", "area"]) == 2
    assert "gives no lane area" in capsys.readouterr().err


def test_the_default_model_scores_what_its_card_says(real_data, capsys):
    assert main(["models", "tracer"]) == 0
    stated = json.loads(capsys.readouterr().out)["origin"]["scores"]["tusimple"]
    assert main(["evaluate", str(real_data / "tusimple"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["accuracy"] == pytest.approx(stated["accuracy"], abs=0.003)


def test_models_lists_the_default(capsys):
    assert main(["models"]) == 0
    assert any(line.split()[:2] == ["tracer", "detector"] for line in capsys.readouterr().out.splitlines())
