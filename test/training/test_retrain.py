from pathlib import Path

import pytest

from lane_perception.inference.card import SHIPPED, read_card
from training.commands import retrain
from training.commands.train import _parser


@pytest.mark.parametrize(("model", "run"), [("tracer", "second"), ("tracer_open", "first")])
def test_the_plan_is_what_the_shipped_card_says_was_done(model, run, tmp_path):
    (step,) = (step for step in retrain.plan(tmp_path, Path("runs")) if step.result.parent.name == run)
    planned, origin = _parser("").parse_args(step.arguments), read_card(SHIPPED / model).origin
    assert (planned.seed, planned.hold_out) == (origin["seed"], origin["held_out"])
    shares = {data["name"]: data["share"] for data in origin["data"] if "share" in data}
    assert dict(zip((data.name for data in planned.data), planned.shares, strict=True)) == shares
    assert all(value == str(origin["settings"][name]) for name, value in planned.set)


def test_only_the_default_weights_learnt_from_pictures_for_non_commercial_use():
    cards = {name: (SHIPPED / name / "card.json").read_text() for name in ("tracer", "tracer_open")}
    assert "BDD100K" in cards["tracer"] and "BDD100K" not in cards["tracer_open"]


def test_missing_data_is_named_before_anything_is_rendered(tmp_path, capsys):
    assert retrain.main([str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert "tusimple: no such folder" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
