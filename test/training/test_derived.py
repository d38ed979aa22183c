"""The commands that write night and blurred sets, and the experiments that score on such frames."""

import json
import re
import shutil

import cv2
import numpy as np
import pytest

from lane_perception.evaluation.datasets import label_line, read_labels
from lane_perception.inference.card import SHIPPED, TWIN_FOLDER, read_card
from lane_perception.simulation.scenarios import Drive
from lane_perception.sources.pictures import read_picture
from training.commands import blur_experiment, blurred_set, night_experiment, night_set, train
from training.methods.better_cyclegan.translation import paint_kept


def run(command, *arguments):
    return command.main([str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    folder, drive = tmp_path_factory.mktemp("days"), Drive("keep", seed=1)
    entries = []
    for stamp, name in enumerate(["a/0.png", "a/1.png", "b/0.png"]):
        (folder / name).parent.mkdir(exist_ok=True)
        cv2.imwrite(str(folder / name), drive.frame(stamp).image)
        entries.append(label_line(drive.truth(stamp).lines, name))
    (folder / "labels.jsonl").write_text("\n".join(entries))
    (folder / "TERMS.txt").write_text("Day terms.")
    return folder


def test_a_night_set_has_the_ratio_the_labels_and_none_of_the_held_out(days, tmp_path):
    assert run(night_set, days, "--darken", "--ratio", 2, "--hold-out", "b/*", "--out", tmp_path) == 0
    nights, day = read_labels(tmp_path), read_labels(days)[0]
    assert [label.name for label in nights] == ["a/0.jpg", "a/0-2.jpg", "a/1.jpg", "a/1-2.jpg"]
    np.testing.assert_equal(nights[1].lines, day.lines)
    first, second, original = (read_picture(label.image) for label in (*nights[:2], day))
    assert first.mean() < original.mean() / 2
    assert not np.array_equal(first, second)


def test_frames_that_are_night_already_are_not_darkened_again(culane_set, tmp_path):
    assert run(night_set, culane_set, "--darken", "--out", tmp_path) == 0
    assert [label.name for label in read_labels(tmp_path)] == ["a/0.jpg", "a/1.jpg", "a/2.jpg"]


def test_a_deblurred_set_is_nearer_to_the_sharp_one(days, tmp_path):
    sharp, ratios = read_picture(read_labels(days)[0].image), []
    for name, more in (("blurred", []), ("deblurred", ["--deblur", "lane_gan"])):
        assert run(blurred_set, days, "--out", tmp_path / name, *more) == 0
        ratios.append(cv2.PSNR(read_picture(read_labels(tmp_path / name)[0].image), sharp))
    assert ratios[1] > ratios[0]


def test_a_trained_translator_keeps_the_paint_and_hands_on_the_terms(days, tmp_path):
    changes = [f"night={days / 'b'}", "night_terms=Night terms.", "steps=2", "width=64", "height=48"]
    assert run(train, "better_cyclegan", "--data", days, "--out", tmp_path / "run", "--set", *changes) == 0
    assert read_card(tmp_path / "run").kind == "translator"
    assert run(night_set, days, "--translator", tmp_path / "run", "--real", 3, "--out", tmp_path / "set") == 0
    assert re.search("Day terms.*Night terms", (tmp_path / "set" / "TERMS.txt").read_text())
    night, day = read_labels(tmp_path / "set")[0], read_labels(days)[0]
    assert paint_kept(read_picture(day.image), read_picture(night.image), night.lines) > 0.8


def test_a_blurred_copy_keeps_tusimples_rows_and_gaps_and_stays_in_its_folder(days, tmp_path):
    shutil.copy(days / "a/0.png", tmp_path / "outside.png")
    entry = {
        "raw_file": "../outside.png",
        "h_samples": [200, 210, 220],
        "lanes": [[90, -2, 70], [-2, -2, -2]],
    }
    (tmp_path / "set").mkdir()
    (tmp_path / "set/test_label.json").write_text(json.dumps(entry))
    for out in ("one", "two"):
        assert run(blurred_set, tmp_path / "set", "--out", tmp_path / out) == 0
    assert json.loads((tmp_path / "one/labels.jsonl").read_text()) == entry | {"raw_file": "outside.jpg"}
    one, two = (read_picture(read_labels(tmp_path / out)[0].image) for out in ("one", "two"))
    assert np.array_equal(one, two)
    assert cv2.PSNR(one, read_picture(tmp_path / "outside.png")) < 33


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        (night_set, ["--darken", "--ratio", "nan"], "--ratio"),
        (night_set, ["--darken", "--hold-out", "c/*"], "matches no image"),
        (night_set, ["--translator", "nowhere"], "no such file"),
        (blurred_set, ["--span", 60, 35], "--span"),
        (blurred_set, ["--seed", -1], "--seed"),
    ],
)
def test_bad_options_get_one_line_and_write_nothing(days, tmp_path, capsys, command, options, cause):
    assert run(command, days, "--out", tmp_path / "out", *options) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_a_set_is_never_written_over_another(days, capsys):
    assert run(blurred_set, days, "--out", days) == 2
    assert "is not empty" in capsys.readouterr().err


def table(capsys):
    rows = [re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines()]
    return {name: cells for name, *cells in rows}


def test_the_night_experiment_scores_the_twin_apart_from_its_model(days, tmp_path, capsys):
    model = shutil.copytree(
        SHIPPED / "erfnet", tmp_path / "model", ignore=shutil.ignore_patterns(TWIN_FOLDER)
    )
    twin = shutil.copytree(model, model / TWIN_FOLDER)
    card = read_card(twin)
    card.options["threshold"] = 1.1
    (twin / "card.json").write_text(card.to_json())
    assert (
        run(night_experiment, days, "--night", days, "--drives", "b/*", "--models", model, "--threads", 1)
        == 0
    )
    rows = table(capsys)
    assert "3 day frames, 1 real night frames" in rows
    assert rows["day: off"][0] == rows["day: auto"][0] == "100.00"
    assert rows["darkened: on"] == ["0.00", "(-)", ">= 90", "MISSED"]


def test_the_blur_experiment_prints_its_measures_and_targets(days, capsys):
    assert run(blur_experiment, days, "--models", "resa", "--retrained", "resa", "--threads", 1) == 0
    rows = table(capsys)
    assert rows["shake: retrained"] == rows["shake: alone"]
    assert rows["shake: % treated by auto"] == ["100.00", ">= 90", "met"]
    assert float(rows["shake: PSNR restored, dB"][0]) > float(rows["shake: PSNR blurred, dB"][0])
