"""`reproduce`, on made-up data in the layouts of the papers' data sets."""

import importlib
import json
import re
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest

from lane_perception.evaluation.datasets import read_labels
from lane_perception.evaluation.scoring import score_frame
from lane_perception.geometry.lines import Detection, ImageLine
from training.commands import reproduce
from training.commands.ship import SHIPPED_WEIGHTS
from training.engine.checkpoint import read_saved
from training.reproduction import study
from training.reproduction.frames import open_frames
from training.reproduction.ledger import read_ledger
from training.reproduction.papers.ripple_gan import precision_of
from training.reproduction.pixel_metrics import boundary_counts, boundary_scores, mean_iou, with_f1
from training.reproduction.scoring import culane_scores
from training.reproduction.table import Column, Row, Table, render

SAMPLE = Path(__file__).parents[1] / "samples" / "results.json"
TINY = [
    "--scale",
    "1e-6",
    "--threads",
    "1",
    "--full-precision",
    "--set",
    "width=64",
    "height=64",
    "batch_size=2",
]


def run(paper, data, out, *more):
    return reproduce.main([paper, "--data", str(data), "--out", str(out), *TINY, *map(str, more)])


def tables_of(paper):
    return importlib.import_module(f"training.reproduction.papers.{paper}").TABLES


@pytest.fixture(scope="module")
def tusimple_set(painted_set, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tusimple")
    for index, label in enumerate(read_labels(painted_set)[:6]):
        name = f"clips/{['0313', '0601', '0530'][index // 2]}/{index}/20.png"
        (folder / name).parent.mkdir(parents=True)
        shutil.copy(label.image, folder / name)
        entry = {
            "raw_file": name,
            "h_samples": [127, 50],
            "lanes": [line[:, 0].tolist() for line in label.lines],
        }
        with (folder / ("label_data.json" if index < 4 else "test_label.json")).open("a") as file:
            print(json.dumps(entry), file=file)
    return folder


def test_kittis_tables_share_stages_and_go_on_after_a_break(kitti_set, tmp_path, capsys, monkeypatch):
    assert run("geometric", kitti_set, tmp_path, "--rows", "link_loss") == 0
    printed = capsys.readouterr().out
    assert "trained on 3 frames" in printed and "3 test frames" in printed
    assert re.search(r"\[link_loss\] +ours( +[01]\.\d{3}){4}\n +paper +0.933 +0.936 +0.930 +0.874\n", printed)
    assert "UMM IoU" in printed and "Table 5" in printed and "CULane" not in printed
    linked = read_saved(tmp_path / "seed-0" / "link_loss" / "weights.safetensors").header
    assert (linked["step"], linked["init"]["step"]) == (1, 2)
    assert "KITTI" in linked["data"][0]["terms"]

    monkeypatch.setattr(study, "train", lambda *_: pytest.fail("this row's stages are trained already"))
    assert run("geometric", kitti_set, tmp_path, "--rows", "loss", "link_loss") == 0
    assert set(read_ledger(tmp_path / "results.json")[1]["0"]) == {"loss", "link_loss"}
    assert run("geometric", kitti_set, tmp_path, "--scale", 0.5) == 2
    assert "was begun with scale 1e-06, not 0.5" in capsys.readouterr().err


@pytest.mark.papers
@pytest.mark.parametrize(
    ("paper", "data", "more"),
    [
        ("el_gan", "tusimple_set", []),
        (
            "ripple_gan",
            "tusimple_set",
            ["--rows", "rilld", "ripple_gan", "noise_0.0", "one_target", "no_gradient"],
        ),
        ("geometric", "culane_set", []),
        (
            "lane_gan",
            "tusimple_set",
            ["lane_gan.steps=0", "--init", SHIPPED_WEIGHTS / "lane_gan.safetensors"],
        ),
        ("better_cyclegan", "culane_set", []),
    ],
)
def test_every_row_of_a_paper_gets_its_figures(paper, data, more, request, tmp_path, capsys):
    assert run(paper, request.getfixturevalue(data), tmp_path, *more) == 0
    scores, printed = read_ledger(tmp_path / "results.json")[1]["0"], capsys.readouterr().out
    for table in (table for table in tables_of(paper) if data.startswith(table.data or "-")):
        assert table.title in printed
        for row in (row for row in table.rows if "--rows" not in more or row.key in more):
            assert all(
                column.key in scores[row.key] for column in table.columns[: len(row.published.split())]
            )


@pytest.mark.parametrize(
    ("paper", "more", "cause"),
    [
        ("el_gan", ["--scale", "nan"], "--scale"),
        ("el_gan", ["--rows", "best"], "must be one of val_baseline_basic"),
        ("el_gan", ["depth=3"], "depth: is no setting"),
        ("el_gan", ["growth=wide"], "growth=wide"),
        ("el_gan", ["--test-only", "night/*"], "matches no image"),
        ("el_gan", ["--init", SHIPPED_WEIGHTS / "resa.safetensors"], "each of el_gan"),
        ("better_cyclegan", [], "has no night frames"),
    ],
)
def test_bad_options_get_one_line_before_any_training(paper, more, cause, tusimple_set, tmp_path, capsys):
    assert run(paper, tusimple_set, tmp_path / "out", *more) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_frames_that_are_trained_on_are_not_scored(painted_set, tmp_path, capsys):
    assert run("el_gan", painted_set, tmp_path) == 2
    assert "add --hold-out or --test" in capsys.readouterr().err
    assert [label.name for label in open_frames(painted_set, ["[12].png"], None, []).test] == [
        "1.png",
        "2.png",
    ]


def test_stored_results_open_and_a_damaged_file_is_left_alone(tusimple_set, tmp_path, capsys):
    options, scores = read_ledger(SAMPLE)
    assert (options["paper"], scores["0"]["baseline"]["accuracy"]) == ("el_gan", 0.5)
    (tmp_path / "results.json").write_text(SAMPLE.read_text()[:-9])
    assert run("el_gan", tusimple_set, tmp_path) == 2
    assert "is damaged" in capsys.readouterr().err
    assert (tmp_path / "results.json").read_text() == SAMPLE.read_text()[:-9]


def test_a_table_gives_the_spread_over_seeds_and_the_gain_seed_by_seed():
    columns = [Column("Accuracy", "a", 100, 1), Column("Unmeasured", "b")]
    table = Table(
        "T", "", columns, [Row("old", "Old", "90.10 1"), Row("new", "New"), Row("x", "X")], ("new", "old")
    )
    seeds = [{"old": {"a": old}, "new": {"a": old + 0.01}} for old in (0.5, 0.7)]
    assert [" ".join(line.split()) for line in render(table, seeds).splitlines()] == [
        "T",
        "Accuracy",
        "Old [old] ours 60.0 +-14.1",
        "paper 90.10",
        "New [new] ours 61.0 +-14.1",
        "new less old ours +1.0 +-0.0",
    ]


@pytest.mark.parametrize("paper", reproduce.PAPERS)
def test_a_published_row_has_a_figure_for_each_of_the_papers_columns(paper):
    for table in tables_of(paper):
        columns = [column for column in table.columns if column.key != "own_lane"]
        assert {len(row.published.split()) for row in table.rows} <= {0, len(columns)}


def test_ripple_gans_precision_and_f1_follow_from_its_published_rates():
    for row in tables_of("ripple_gan")[0].rows:
        recall, _, false_positive, precision, _ = map(float, row.published.split())
        assert precision_of(recall, false_positive) == pytest.approx(precision, abs=5e-5)
    assert with_f1(0.9806, 0.9728)["f1"] == pytest.approx(0.9767, abs=5e-5)


def test_mean_iou_is_over_line_and_background():
    found, truth = np.array([[[1, 1, 0, 0, 0]], [[0, 1, 1, 0, 0]]], dtype=bool)
    assert mean_iou(found, truth) == pytest.approx((1 / 3 + 2 / 4) / 2)


@pytest.mark.parametrize(("aside", "precision", "recall"), [(7, 1.0, 0.5), (8, 0.0, 0.0)])
def test_a_boundary_pixel_counts_within_one_and_a_half_per_cent_of_the_diagonal(aside, precision, recall):
    found = np.zeros((300, 400), bool)  # 7.5 pixels
    found[:, 100 + aside] = True
    scores = boundary_scores([boundary_counts(found, [np.array([[u, 299], [u, 0]]) for u in (100, 300)])])
    assert (scores["precision"], scores["recall"]) == (precision, recall)


def test_culanes_categories_are_scored_apart_and_crossroads_by_their_false_lines(culane_set):
    frames = open_frames(culane_set, [], None, [])
    scored = []
    for label in frames.test:
        lines = (
            frames.test[0].lines if "cross" in label.name else () if "night" in label.name else label.lines
        )
        detection = Detection(tuple(ImageLine(line, 1.0) for line in lines))
        scored.append(score_frame(label, detection, cv2.imread(str(label.image)).shape[1::-1], "culane"))
    scores = culane_scores(scored, frames.groups)
    assert (scores["normal/f1"], scores["night/f1"], scores["cross/false_lines"]) == (1, 0, 2)
    assert scores["total/f1"] == pytest.approx(14 / 16)
