import json
import shutil
import subprocess
import sys

import cv2
import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.evaluation.datasets import read_labels
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.labelling import stretches
from lane_perception.labelling.excerpts import excerpts
from lane_perception.labelling.folder import LabelFolder
from lane_perception.sources.opening import open_source
from lane_perception.sources.span import Span


def label(*words):
    return main(["label", *map(str, words), "--threads", "1"])


def entries(folder):
    return [json.loads(row) for row in (folder / "labels.jsonl").read_text().splitlines()]


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    path = tmp_path_factory.mktemp("drive") / "drive.mp4"
    assert main(["simulate", "keep", "--duration", "3", "--fps", "6", "--out", str(path)]) == 0
    return path


@pytest.fixture(scope="module")
def labelled(drive):
    """Made in a process of its own, which must not import torch."""
    out = drive.parent / "labels"
    program = (
        "import sys; from lane_perception.cli.main import main; sys.exit(main() or 'torch' in sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", program, "label", drive, "--out", out, "--threads", "1"], check=True
    )
    return out


def test_the_labels_are_right_spaced_and_say_that_a_model_made_them(drive, labelled):
    truth = {round(each.stamp, 2): each.lines for each in read_labels(drive.with_suffix(".labels.jsonl"))}
    labels, stamps = read_labels(labelled), [entry["stamp"] for entry in entries(labelled)]
    assert len(labels) >= 3 and np.diff(stamps).min() > 0.49
    for each, stamp in zip(labels, stamps, strict=True):
        assert own_lane_hit(truth[round(stamp, 2)], each.lines, 640)
        assert each.by == "model: tracer" and each.image.is_file()
    assert {path.name for path in labelled.iterdir()} == {"labels.jsonl", "sheet.jpg", "cvat.xml", "drive"}


@pytest.mark.parametrize("export", ["cvat.xml", "drive"])
def test_the_exports_read_back_as_the_same_labels(labelled, export):
    for ours, theirs in zip(read_labels(labelled), read_labels(labelled / export), strict=True):
        assert ours.image.samefile(theirs.image) and len(ours.ignored) == len(theirs.ignored)
        assert len(ours.lines) == len(theirs.lines) and own_lane_hit(ours.lines, theirs.lines, 640)


def test_a_folder_that_holds_anything_is_left_alone(drive, labelled, capsys):
    before = (labelled / "labels.jsonl").stat().st_mtime_ns
    for out in (labelled, drive.parent, drive):
        assert label(drive, "--out", out) == 2
        assert len(capsys.readouterr().err.splitlines()) == 1
    assert (labelled / "labels.jsonl").stat().st_mtime_ns == before


def test_footage_without_a_lane_is_refused_and_leaves_nothing(tmp_path, capsys):
    cv2.imwrite(str(tmp_path / "wall.png"), np.tile(np.arange(200, dtype=np.uint8), (120, 1)))
    assert label(tmp_path / "wall.png", "--out", tmp_path / "out") == 2
    assert "no frame shows a lane" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_an_interrupted_run_resumes_with_the_same_options_only(drive, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(stretches, "_MOST_LOOKS", 6)
    assert label(drive, "--end", 2, "--out", tmp_path / "whole") == 0
    add = LabelFolder.add

    def add_then_stop(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    out = tmp_path / "resumed"
    with monkeypatch.context() as patch:
        patch.setattr(LabelFolder, "add", add_then_stop)
        assert label(drive, "--end", 2, "--out", out) == 130
    first = min(out.glob("drive/*.jpg"))
    written = first.stat().st_mtime_ns
    assert label(drive, "--out", out) == 2 and "other drives or options" in capsys.readouterr().err
    assert label(drive, "--end", 2, "--out", out) == 0
    assert entries(out) == entries(tmp_path / "whole") and first.stat().st_mtime_ns == written


def test_unrelated_pictures_keep_their_names_and_a_copy_is_left_out(labelled, tmp_path):
    (tmp_path / "stills").mkdir()
    for name in ("a.jpg", "b.jpg"):
        shutil.copy(read_labels(labelled)[0].image, tmp_path / "stills" / name)
    assert label(tmp_path / "stills", "--out", tmp_path / "out") == 0
    assert [entry["image"] for entry in entries(tmp_path / "out")] == ["stills/a.jpg"]


def test_a_long_drive_is_cut_to_excerpts_and_a_short_one_is_not(drive, monkeypatch):
    monkeypatch.setattr("lane_perception.labelling.excerpts._EXCERPT_SECONDS", 0.25)

    def open_part(span):
        return open_source(drive, start=span.start, end=span.end)

    spans = excerpts(open_part, Span(), 1.0)
    assert sum(span.end - span.start for span in spans) == pytest.approx(1.0) and 2 < spans[-1].start < 2.75
    assert excerpts(open_part, Span(), 5.0) == [Span()]
