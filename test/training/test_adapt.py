import json
from dataclasses import replace
from pathlib import Path

import pytest
import torch

from lane_perception.cli.main import main as lane_perception
from lane_perception.evaluation.datasets import Label
from lane_perception.inference.card import read_card
from training.commands import adapt
from training.commands.adaptation import Comparison, hold_back, starting_weights
from training.engine.checkpoint import read_saved
from training.engine.trainer import Trainer

SAMPLE = Path(__file__).parents[1] / "samples" / "adapt_report.json"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    path = tmp_path_factory.mktemp("drive") / "drive.mp4"
    assert lane_perception(["simulate", "keep", "--duration", "2.5", "--fps", "6", "--out", str(path)]) == 0
    return str(path)


def test_an_interrupted_run_resumes_and_ends_in_a_model_near_its_start(drive, tmp_path, monkeypatch, capsys):
    start = starting_weights("tracer")
    small = start.header["settings"] | {"batch_size": 2, "int8_frames": 0}
    monkeypatch.setattr(
        adapt, "starting_weights", lambda _: replace(start, header=start.header | {"settings": small})
    )
    monkeypatch.setattr(adapt, "LEAST_FRAMES", 3)
    out = tmp_path / "model"
    words = [drive, "--out", str(out), "--steps", "2"]
    save = Trainer.save

    def save_then_stop(trainer):
        save(trainer)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Trainer, "save", save_then_stop)
        assert adapt.main(words) == 130
    monkeypatch.delattr(adapt, "label_drives")
    monkeypatch.delattr(Trainer, "_take_step")
    assert adapt.main(words) == 0
    assert "no better" in capsys.readouterr().out
    report, sample = (json.loads(file.read_text()) for file in (out / "report.json", SAMPLE))
    assert report.keys() >= sample.keys() and report["held_back"][0].keys() >= sample["held_back"][0].keys()
    assert report["held_back"][0]["frames"] >= 1
    assert "model-labelled" in read_card(out).origin["data"][0]["terms"]
    assert (out / "labels" / "sheet.jpg").is_file() and not (out / ".unfinished").exists()

    before, after = start.tensors, read_saved(out / "weights.safetensors").tensors
    moved = {name: float((after[name] - before[name]).abs().max()) for name in before}
    assert 0 < max(moved.values()) < 0.01
    assert all(torch.equal(before[name], after[name]) for name in before if "running_" in name)
    assert starting_weights(str(out)).header["method"] == "tracer"
    assert adapt.main(words) == 2 and "never written over" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--end", "0.6"], "too short"),
        (["--model", "erfnet"], "starts from tracer"),
        (["--steps", "0"], "--steps"),
        (["--fps", "nan"], "--fps"),
    ],
)
def test_what_cannot_work_is_refused_in_one_line_and_leaves_nothing(drive, tmp_path, capsys, options, cause):
    assert adapt.main([drive, "--out", str(tmp_path / "model"), *options]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "model").exists()


def test_the_end_of_each_drive_is_held_back_with_a_gap_before_it():
    labels = [Label(None, None, (), name=f"{drive}/{frame}") for drive in "ab" for frame in range(10)]
    train, held = ([label.name for label in part] for part in hold_back(labels))
    assert held == ["a/8", "a/9", "b/8", "b/9"] and len(train) == 14 and "a/7" not in train


def test_a_gain_within_chance_is_not_called_better():
    assert Comparison(50, 30, 40, changed=12).better
    assert not Comparison(50, 30, 33, changed=15).better and not Comparison(50, 49, 50, changed=1).better
