"""Every method can learn: its targets hold its labels, and it overfits a few frames."""

from statistics import fmean

import numpy as np
import pytest
import torch

from lane_perception.detection.decoders import find_decoder
from lane_perception.evaluation.datasets import Label, read_labels
from lane_perception.evaluation.scoring import score_frame, summarise
from lane_perception.inference.card import read_card
from training.data.pool import DataSet, ScenePool
from training.data.scene import Scene, rescaled, vanishing_point
from training.engine.batches import Batches
from training.engine.export import export
from training.engine.hardware import Hardware
from training.engine.recipes import build_method, method_names, preset_fields
from training.engine.trainer import Trainer

CPU = Hardware(torch.device("cpu"))
PAPER_METHODS = [name for name in method_names() if name != "tracer"]
DETECTORS = [name for name in method_names() if name not in ("lane_gan", "better_cyclegan")]
FULL_SIZE = [(name, "paper") for name in PAPER_METHODS] + [("resa", "culane")]
SMALL = {"width": 96, "height": 64, "batch_size": 3, "augmentation": "none", "averaging": 0}
SHORT = {
    "el_gan": {"generator_steps": 70, "discriminator_steps": 4, "adversarial_steps": 12, "generator_turn": 4}
    | {"discriminator_turn": 2, "learning_rate": 0.01},
    "geometric": {"area_steps": 5, "joint_steps": 70, "linked_steps": 10, "learning_rate": 0.01},
    "ripple_gan": {"height": 64, "width": 64, "steps": 70, "refiner_steps": 10, "learning_rate": 0.01}
    | {"refiner_batch_size": 3},
    "rilld": {"height": 64, "width": 64, "steps": 80, "learning_rate": 0.01},
    "erfnet": {"steps": 100, "learning_rate": 0.01},
    "resa": {"steps": 100, "learning_rate": 0.01},
    "tracer": {"steps": 80},
    "lane_gan": {"crop": "96,64", "warm_up_steps": 80, "steps": 3},
    "better_cyclegan": {"batch_size": 2, "steps": 40, "learning_rate": 0.002},
}


@pytest.fixture(autouse=True)
def one_thread_and_no_checkpoints(monkeypatch):
    torch.set_num_threads(1)
    torch.manual_seed(0)
    monkeypatch.setattr(Trainer, "save", lambda self: None)  # a paper's checkpoint has gigabytes


def highway_labels():
    """Four lines on TuSimple's rows, straight and bending, that end on different rows."""
    rows = np.arange(160.0, 720, 10)
    for bend, horizon, far, aside in [
        (0, 235, 270, 0),
        (900, 250, 290, 0.2),
        (-700, 220, 260, -0.3),
        (300, 260, 300, 0.4),
    ]:
        below = rows[rows >= far][::-1] - horizon
        columns = (640 + (place + aside) * below + bend / below for place in (-3.5, -1.1, 1.1, 3.5))
        lines = tuple(np.column_stack([u, below + horizon])[(u >= 0) & (u < 1280)] for u in columns)
        yield Label(None, None, lines, layout="tusimple", rows=rows)


def own_targets_score(name, preset, labels):
    with torch.device("meta"):
        method = build_method(name, preset)
    (decoder, options), size, frames = method.decoder(), method.preset.size, []
    for label in labels:
        lines = tuple(rescaled(line, (1280, 720), size) for line in label.lines)
        maps = method.targets(
            Scene(np.zeros((*size[::-1], 3), np.uint8), lines, vanishing_point(lines, size))
        )
        if decoder == "traces":
            outputs = [np.stack([maps["chance"], maps["distance"], maps["angle"]])]
        else:
            outputs = [maps["classes"], maps["exists"]] if decoder == "slots" else [maps["lines"]]
        detection = find_decoder(decoder)(outputs, (1280, 720), **options)
        frames.append(score_frame(label, detection, (1280, 720), "tusimple"))
    return 100 * summarise(frames, "tusimple")["accuracy"]


@pytest.mark.parametrize(
    ("name", "preset"),
    [(name, "compact") for name in DETECTORS] + [each for each in FULL_SIZE if each[0] in DETECTORS],
)
def test_a_methods_own_targets_decode_to_its_labels(name, preset):
    assert own_targets_score(name, preset, highway_labels()) > 99


@pytest.mark.parametrize(
    ("name", "preset"), [("el_gan", "paper"), ("el_gan", "compact"), ("resa", "compact")]
)
def test_so_do_those_of_real_labels(name, preset, real_data):
    labels = [
        label for label in read_labels(real_data / "tusimple", "train") if min(map(len, label.lines)) > 1
    ]
    assert own_targets_score(name, preset, labels[:: 40 if preset == "paper" else 3]) > 99


def trained(method, pool, folder):
    """Each step's losses, once every step has been seen to move a weight."""

    def fingerprint():
        return sum(parameter.detach().double().sum().item() for parameter in method.parameters())

    trainer, history, before = Trainer(method, CPU, folder / "checkpoint", {"seed": 0}), [], fingerprint()
    for _, losses in trainer.run(pool):
        assert before != (before := fingerprint())
        history.append(losses)
    assert trainer.step == trainer.total_steps
    return trainer.average, history


def overfitted(name, painted_set, folder, monkeypatch, **changes):
    """The method, its network after training on one batch, that batch's frames, and the batch."""
    method = build_method(name, "compact", SMALL | SHORT[name] | changes)
    labels = read_labels(painted_set)[:3]
    data = DataSet(painted_set, labels, labels, 1.0)
    pool = ScenePool([data], method.preset.width)
    batch = Batches(method, pool, method.preset.batch_size, 0, 0)[0]
    if name not in DETECTORS:  # their examples are cut and blurred at random
        monkeypatch.setattr(Batches, "__getitem__", lambda self, step: batch)
    network, history = trained(method, pool, folder)
    export(network, method.card(), folder / "model", batch["image"][0].numpy())
    assert read_card(folder / "model").name == name
    return method, network, data, batch, history


def fall(history, term):
    """The last losses that end in `term`, as a share of the first."""
    values = [value for losses in history for key, value in losses.items() if key.endswith(term)]
    return fmean(values[-3:]) / fmean(values[:3])


MAIN_TERMS = {"el_gan": "fit", "geometric": "boundary", "erfnet": "segmentation", "resa": "segmentation"}
MAIN_TERMS |= {"rilld": "squared_error", "ripple_gan": "dice", "tracer": "dice"}


@pytest.mark.parametrize("name", DETECTORS)
def test_a_detector_overfits_three_frames(name, painted_set, tmp_path, monkeypatch):
    method, network, data, _, history = overfitted(name, painted_set, tmp_path, monkeypatch)
    assert fall(history, MAIN_TERMS[name]) < 0.5
    assert method.validate(network, [data])[0] == {f"{data.name}/own_lane": 1.0}


@pytest.mark.parametrize("changes", [{}, {"batch_norm": False, "full_width": 8}])
def test_the_deblurrer_overfits_three_frames(changes, painted_set, tmp_path, monkeypatch):
    _, network, _, batch, history = overfitted("lane_gan", painted_set, tmp_path, monkeypatch, **changes)
    assert fall(history[:-3], "pixel") < 0.7
    before, after = (
        (picture - batch["sharp"]).square().mean() for picture in (batch["image"], network(batch["image"]))
    )
    assert after < 0.5 * before


def test_the_translator_learns_the_way_back_and_keeps_the_lines(
    painted_set, culane_set, tmp_path, monkeypatch
):
    night = str(culane_set / "b")
    method, network, data, _, history = overfitted(
        "better_cyclegan", painted_set, tmp_path, monkeypatch, night=night
    )
    assert fall(history, "cycle") < 0.7
    scores = method.validate(network, [data])[0]
    assert scores[f"{data.name}/paint_kept"] > 0.9 and scores[f"{data.name}/grey_level"] < 40


@pytest.mark.papers
@pytest.mark.parametrize(("name", "preset"), [*FULL_SIZE, ("tracer", "teacher")])
def test_a_full_preset_takes_a_step_in_every_stage(name, preset, painted_set, tmp_path):
    fields = preset_fields(name, preset)
    changes = {field: 1 for field in fields if field.endswith("steps")} | {"width": 64, "height": 64}
    changes |= {field: 2 for field in fields if field.endswith("batch_size")}
    changes |= {
        key: value for key, value in [("night", str(painted_set)), ("crop", "64,64")] if key in fields
    }
    method = build_method(name, preset, changes)
    data = DataSet(painted_set, read_labels(painted_set), [], 1.0)
    assert trained(method, ScenePool([data], 64), tmp_path)[1]


@pytest.mark.papers
@pytest.mark.parametrize(("name", "preset"), FULL_SIZE)
def test_a_network_exports_at_its_published_size(name, preset, tmp_path):
    method = build_method(name, preset)
    width, height = method.preset.size
    image = torch.rand(2, 3, height, width) * 2 - 1
    if getattr(method.preset, "mean_subtracted", False):  # untrained, its norms would let grey levels through
        torch.optim.swa_utils.update_bn([image], method.network)
    export(method.network, method.card(), tmp_path, image[0].numpy())
    assert read_card(tmp_path).size == (width, height)
