import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.evaluation.datasets import label_line, read_labels
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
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


def test_another_tool_s_labels_score_as_the_true_lines_do(capsys):
    samples = Path(__file__).parents[1] / "samples" / "formats"
    for arguments in (["true.jsonl"], ["coco_polygons.json", "--classes", "solid-line", "dashed-line"]):
        assert main(["evaluate", str(samples / arguments[0]), *arguments[1:], "--json"]) == 0
    true, read = capsys.readouterr().out.splitlines()
    assert true == read


@pytest.fixture
def tasks(labelled):
    rows = list(range(200, 330, 10))
    entries = [{"lanes": [], "h_samples": rows, "raw_file": f"{n}.png", "run_time": 1000} for n in range(2)]
    (labelled / "test_tasks_0627.json").write_text("\n".join(map(json.dumps, entries)))
    return labelled / "test_tasks_0627.json"


def test_labels_without_any_lane_are_refused(tasks, capsys):
    assert main(["evaluate", str(tasks)]) == 2
    assert "hold no lane at all" in capsys.readouterr().err


def test_tasks_get_a_submission_that_fits_the_truth(tasks):
    out = tasks.parent / "submission.json"
    assert main(["evaluate", str(tasks), "--predictions", str(out)]) == 0
    assert all(0 < json.loads(line)["run_time"] != 1000 for line in out.read_text().splitlines())
    for written, true in zip(read_labels(out), read_labels(tasks.parent)[:2], strict=True):
        assert written.name == true.name and own_lane_hit(written.lines, true.lines, 640)


def test_an_unlabelled_culane_list_gets_a_file_for_each_picture(labelled):
    (labelled / "list.txt").write_text("/0.png\n/1.png\n")
    assert main(["evaluate", str(labelled / "list.txt"), "--predictions", str(labelled / "out")]) == 0
    rows = (labelled / "out" / "1.lines.txt").read_text().splitlines()
    found = [np.array(row.split(), float).reshape(-1, 2) for row in rows]
    assert own_lane_hit(read_labels(labelled)[1].lines, found, 640)


@pytest.mark.parametrize(("dataset", "out"), [("list.txt", "."), (".", "labels.jsonl")])
def test_predictions_never_replace_labels(labelled, capsys, dataset, out):
    (labelled / "list.txt").write_text("/0.png\n")
    assert main(["evaluate", str(labelled / dataset), "--predictions", str(labelled / out)]) == 2
    assert "is an input" in capsys.readouterr().err
