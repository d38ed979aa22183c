import json

import pytest

from lane_perception.inference.card import SHIPPED, TWIN_FOLDER
from training.commands import retrain
from training.commands.train import _parser


@pytest.mark.parametrize("folder", ["tracer", f"tracer/{TWIN_FOLDER}"])
def test_the_plan_is_what_the_shipped_card_says_was_done(folder, tmp_path):
    (step,) = (step for step in retrain.plan(tmp_path, tmp_path) if step.result.parent == tmp_path / folder)
    planned = _parser().parse_args(step.arguments)
    origin = json.loads((SHIPPED / folder / "card.json").read_text())["origin"]
    assert (planned.seed, planned.hold_out) == (origin["seed"], origin["held_out"])
    shares = {data["name"]: data["share"] for data in origin["data"]}
    assert dict(zip((data.name for data in planned.data), planned.shares, strict=True)) == shares
    assert all(float(value) == origin["settings"][name] for name, value in planned.set)


def test_missing_data_is_named_before_anything_is_rendered(tmp_path, capsys):
    assert retrain.main([str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert "tusimple: no such folder" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
