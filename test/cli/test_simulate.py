import json
import resource
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.evaluation.datasets import read_labels
from lane_perception.files.camera_file import read_camera
from lane_perception.simulation.cameras import named_camera
from lane_perception.sources.opening import open_source

SHORT = ["--size", "160x90", "--duration", "0.2", "--fps", "30"]


def frames_of(path):
    with closing(open_source(path)) as source:
        return list(source)


@pytest.mark.parametrize("name", ["drive.mp4", "drive.mcap", "drive.db3", "drive"])
def test_frames_truth_and_labels_share_their_stamps(tmp_path, name):
    assert main(["simulate", "drift", "--out", str(tmp_path / name), "--start-offset", "0.3", *SHORT]) == 0
    truths = [json.loads(line) for line in (tmp_path / "drive.truth.jsonl").read_text().splitlines()]
    labels = read_labels(tmp_path / "drive.labels.jsonl")
    stamps = [
        [x.stamp for x in frames_of(tmp_path / name)],
        [x.stamp for x in labels],
        [x["stamp"] for x in truths],
    ]
    np.testing.assert_allclose(stamps, [np.arange(6) / 30] * 3, atol=1e-4)
    assert truths[0]["offset"] == 0.3 and len(labels[0].lines) >= 2
    assert len(list(tmp_path.iterdir())) == 4


def test_a_bag_and_its_camera_file_hold_the_lens_and_the_speed(tmp_path):
    main(["simulate", "keep", "--out", str(tmp_path / "a.mcap"), "--camera", "wide", "--speed", "20", *SHORT])
    lens, frame = named_camera("wide", size=(160, 90)).intrinsics, frames_of(tmp_path / "a.mcap")[0]
    assert (frame.intrinsics, frame.vehicle.speed) == (lens, 20)
    assert read_camera(tmp_path / "a.camera.yaml").intrinsics == lens


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.gif", [], "--out takes"),
        ("a.mp4", ["--size", "161x90"], "even sides"),
        ("a.mp4", ["--size", "big"], "1280x720"),
        ("a.mp4", ["--speed", "100"], "m/s"),
        ("a.mp4", ["--camera", "front.yaml"], "car, lorry, wide"),
    ],
)
def test_bad_input_gives_one_line_and_keeps_earlier_files(tmp_path, capsys, name, options, cause):
    (earlier := tmp_path / "a.camera.yaml").write_text("earlier")
    assert main(["simulate", "keep", "--out", str(tmp_path / name), *SHORT, *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (list(tmp_path.iterdir()), earlier.read_text()) == ([earlier], "earlier")


@pytest.mark.parametrize("name", ["drive.db3", "drive.mcap"])
def test_a_disk_that_fills_is_told_by_the_outputs_name_and_leaves_the_earlier_one(tmp_path, name):
    (tmp_path / name).write_text("earlier")
    words = ["simulate", "keep", "--size=320x180", "--duration=0.2", f"--out={tmp_path / name}"]
    result = subprocess.run(
        [sys.executable, "-m", "lane_perception", *words],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and f"{name}: cannot be written" in line
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
