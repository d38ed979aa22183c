from pathlib import Path

from lane_perception.detection.detector import Detector
from training import WEIGHTS_FILE
from training.__main__ import main

CHECKPOINT = Path(__file__).parents[1] / "samples" / "checkpoint.safetensors"


def test_a_checkpoint_and_then_its_weights_give_one_model_and_none_is_overwritten(
    painted_set, tmp_path, capsys
):
    def export(weights, out):
        return main(["export", str(weights), "--data", str(painted_set), "--out", str(tmp_path / out)])

    assert export(CHECKPOINT, "first") == export(tmp_path / "first", "second") == 0
    assert Detector(str(tmp_path / "first")).card == Detector(str(tmp_path / "second")).card
    assert export(tmp_path / "first" / WEIGHTS_FILE, "first") == 2
    assert "already exists" in capsys.readouterr().err
