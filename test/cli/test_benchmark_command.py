import json
from pathlib import Path

import pytest

from lane_perception.cli.main import main
from lane_perception.drawing.video import VideoWriter
from lane_perception.evaluation.stage_times import STAGES
from lane_perception.inference.card import NETWORK_FILE, find_model
from lane_perception.simulation.scenarios import Drive

BENCHMARK = ["benchmark", "--backend", "cpu", "--threads", "1", "--turns", "2"]
NETWORK = str(find_model("tracer") / NETWORK_FILE)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("benchmark") / "drive.mp4"
    drive = Drive("keep", detail=0)
    with VideoWriter(path) as writer:
        for stamp in (0.0, 0.1, 0.2):
            writer.write(drive.frame(stamp).image, stamp)
    return str(path)


def test_without_a_source_it_times_a_simulated_720p_video(capsys, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    assert main([*BENCHMARK, "--frames", "2", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["size"], figures["frames"], figures["against"]) == ([1280, 720], 4, None)
    assert tuple(figures["stages"]) == STAGES
    assert 30 < figures["peak_memory_mb"] < 30_000


def test_the_table_counts_a_short_videos_frames_and_has_the_other_network(video, capsys):
    assert main([*BENCHMARK, video, "--against", NETWORK]) == 0
    table = capsys.readouterr().out
    assert "640x360: 6 frames timed" in table
    assert all(f"\n{row} " in table for row in (*STAGES, "whole frame", "other network", "times as fast as"))
    assert all(words in table for words in ("the bare decoder", "multiply-adds", "4K against", "1080p JPEG"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--against", "absent.onnx"], "absent.onnx: --against needs an ONNX file"),
        (["--against", __file__], "cannot load it"),
        (["--frames", "0"], "not a whole number"),
        (["--model", "absent"], "unknown model"),
    ],
)
def test_bad_input_exits_2_with_one_line(video, words, cause, capsys):
    assert main([*BENCHMARK, video, *words]) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and cause in err
