import cv2
import numpy as np
import pytest
import torch

from lane_perception.evaluation.datasets import label_line, read_labels
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.geometry.lines import own_pair
from lane_perception.simulation.scenarios import Drive
from training.commands import teach
from training.commands.ship import SHIPPED_WEIGHTS
from training.engine.checkpoint import initialise, read_saved
from training.engine.recipes import build_method
from training.methods.tracer.teacher import timm_weights

ROWS = np.linspace(359, 170, 20)
OUTER, LEFT, RIGHT = (np.column_stack([320 + slope * (ROWS - 150), ROWS]) for slope in (-3, -1, 1))


def test_the_teacher_starts_as_the_small_network_that_it_is_given():
    weights, image = read_saved(SHIPPED_WEIGHTS / "tracer.safetensors"), torch.randn(1, 3, 64, 96)
    outputs = []
    for preset in ("compact", "teacher"):
        method = build_method("tracer", preset).eval()
        initialise(method, weights)
        with torch.no_grad():
            outputs.append(method.network(image))
    assert torch.allclose(*outputs, atol=1e-4)


def test_published_attention_weights_are_joined_in_timms_order():
    parts = {"query": 1.0, "key": 2.0, "value": 3.0}
    published = {f"encoder.layer.3.attention.attention.{k}.bias": torch.tensor([v]) for k, v in parts.items()}
    assert timm_weights(published)["blocks.3.attn.qkv.bias"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("other_view", "verdict"),
    [
        ([np.add(RIGHT, (2, 0)), LEFT, OUTER], (3, False)),
        ([LEFT, RIGHT], (2, True)),
        ([OUTER, LEFT], None),
        ([OUTER, LEFT, RIGHT, (LEFT + RIGHT) / 2], None),
    ],
)
def test_only_what_every_view_shows_becomes_a_label(other_view, verdict):
    agreed = teach.agreed([[OUTER, LEFT, RIGHT], other_view], 640)
    assert (agreed and (len(agreed[0]), agreed[1])) == verdict


@pytest.fixture(scope="module")
def road():
    drive = Drive("keep", "car", seed=1)
    return drive.frame(1.0).image, list(drive.truth(1.0).lines)


def test_pictures_become_a_model_labelled_set_without_the_blank_one(road, tmp_path):
    (tmp_path / "pictures" / "day").mkdir(parents=True)
    cv2.imwrite(str(tmp_path / "pictures" / "day" / "road.png"), road[0])
    cv2.imwrite(str(tmp_path / "pictures" / "blank.png"), np.zeros_like(road[0]))
    command = [str(tmp_path / "pictures"), "--teacher", "tracer", "--out", str(tmp_path / "set")]
    assert teach.main(command) == 0
    (label,) = read_labels(tmp_path / "set")
    assert label.name == "day/road.jpg"
    assert own_lane_hit(road[1], label.lines, road[0].shape[1])
    assert (tmp_path / "set" / "TERMS.txt").read_text().startswith("Model-labelled by tracer")
    assert teach.main(command) == 2


def test_labels_are_completed_only_where_the_teacher_agrees_and_never_when_held_out(road, tmp_path):
    pair = own_pair(road[1], road[0].shape[1])
    entries = {"right.png": pair, "wrong.png": [np.add(line, (90, 0)) for line in pair], "held.png": pair}
    for name in entries:
        cv2.imwrite(str(tmp_path / name), road[0])
    lines = [label_line(lines, name, own_only=True) for name, lines in entries.items()]
    (tmp_path / "labels.jsonl").write_text("\n".join(lines))
    options = ["--complete", "--hold-out", "held*", "--teacher", "tracer", "--out", str(tmp_path / "set")]
    assert teach.main([str(tmp_path), *options]) == 0
    (label,) = read_labels(tmp_path / "set")
    assert (label.name, label.own_only) == ("right.jpg", False)
    assert len(label.lines) > 2
