import json
import os
import shutil
import socket
import subprocess
import sys
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from lane_perception.detection.detector import Detector
from lane_perception.detection.preprocess import preprocess
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import find_model, read_card, read_int8, read_network, shipped_models
from training.commands import memory
from training.commands.ship import SHIPPED_WEIGHTS, ship
from training.commands.train import main
from training.data.pool import ScenePool, open_data
from training.engine import trainer as trainer_module
from training.engine.checkpoint import initialise, read_saved
from training.engine.export import run_network
from training.engine.hardware import Hardware
from training.engine.recipes import build_method, following
from training.engine.run import Run, train
from training.engine.trainer import Trainer

ROOT = Path(__file__).parents[2]
CPU = Hardware(torch.device("cpu"))
TINY = {"width": "64", "height": "64", "batch_size": "2"}
TRACER = TINY | {"channels": "2,2,2,2,2", "steps": "3", "int8_frames": "0"}
RIPPLE = TINY | {"width": "128", "accumulation": "2", "steps": "4"}
RIPPLE |= {"refiner_steps": "3", "refiner_batch_size": "2"}


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


def arguments(method, data, out, changes, *more):
    settings = [f"{name}={value}" for name, value in changes.items()]
    return [method, "--data", str(data), "--out", str(out), "--set", *settings, "--full-precision", *more]


def test_a_batch_in_parts_gives_the_gradients_of_the_whole(painted_set, tmp_path):
    pool, gradients = ScenePool(open_data([painted_set], None, []), 64), []
    for parts in (1, 2, 9):
        torch.manual_seed(0)
        method = build_method("rilld", "compact", TINY | {"batch_size": 3, "steps": 1, "accumulation": parts})
        trainer = Trainer(method, CPU, tmp_path / "checkpoint", {"seed": 0})
        trainer.stages[0] = replace(trainer.stages[0], frozen=[method])  # a norm's statistics go by the part
        ((_, losses),) = trainer.run(pool)
        gradients.append((losses, [parameter.grad for parameter in method.parameters()]))
    for other in gradients[1:]:
        torch.testing.assert_close(other, gradients[0], rtol=1e-4, atol=1e-8)


def test_a_large_checkpoint_is_written_less_often(painted_set, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer_module, "CHECKPOINT_SECONDS", 1e-4)
    pool, written = ScenePool(open_data([painted_set], None, []), 64), []
    for limit in (1e9, 1e-6):
        monkeypatch.setattr(trainer_module, "CHECKPOINT_BYTES", limit)
        trainer = Trainer(build_method("tracer", changes=TRACER), CPU, tmp_path / str(limit), {"seed": 0})
        written.append([(tmp_path / str(limit)).exists() for _ in trainer.run(pool)])
    assert written == [[True, True, True], [False, False, True]]


@pytest.mark.parametrize("name", ["erfnet", "resa", "rilld", "ripple_gan", "lane_gan"])
def test_a_paper_run_of_the_last_release_keeps_that_releases_networks(name):
    stored = json.loads((ROOT / "test" / "samples" / "paper-runs-0.1.0.json").read_text())[name]
    header = {"method": name, "preset": "paper", "settings": stored["settings"]}
    ways = [
        ("paper", stored["settings"]),
        *(following(header, name, "paper", {}, on) for on in (True, False)),
    ]
    for preset, changes in ways:
        with torch.device("meta"):
            tensors = build_method(name, preset, changes).state_dict()
        shapes = str(
            [(key, tuple(value.shape)) for key, value in tensors.items() if key.startswith("network.")]
        )
        assert zlib.crc32(shapes.encode()) == stored["layers_crc32"]


def test_the_memory_of_a_preset_falls_with_accumulation(capsys):
    for parts in (1, 4):
        assert memory.main(["rilld", "--set", f"accumulation={parts}", "height=128", "channels=64,64"]) == 0
    whole, quarter = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines())
    assert whole == pytest.approx(4 * quarter, abs=0.3) and whole > 1


def test_tracer_learns_a_users_labels_and_the_folder_serves(painted_set, tmp_path):
    changes = {"width": "96", "height": "64", "steps": "80", "augmentation": "none", "batch_size": "4"}
    changes["int8_frames"] = "8"
    scores = train(Run("tracer", [painted_set], tmp_path, changes=changes), CPU)
    assert scores == {f"{painted_set.name}/own_lane": 1.0}
    assert read_int8(tmp_path, read_card(tmp_path))
    origin = Detector(str(tmp_path)).card.origin
    assert (origin["step"], origin["data"][0]["frames"], origin["data"][0]["terms"]) == (80, 9, "not stated")
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    tags = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Tags()
    assert "train/network/dice" in tags["scalars"]
    assert tags["images"] == [painted_set.name]
    ship(tmp_path, [painted_set], tmp_path / "models", tmp_path / "weights")
    assert read_card(tmp_path / "models" / "tracer").origin["scores"][painted_set.name]["own_lane"] >= 0.9


@pytest.fixture(scope="module")
def unbroken_run(painted_set, tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    torch.set_num_threads(1)
    train(Run("ripple_gan", [painted_set], out, changes=RIPPLE), CPU)
    return read_saved(out / "checkpoint.safetensors")


@pytest.mark.parametrize("stop", [2, 4, 5])
def test_a_run_stopped_at_any_step_resumes_to_the_same_state(
    unbroken_run, painted_set, tmp_path, monkeypatch, stop
):
    take_step = Trainer._take_step

    def interrupted(self, *args):
        if self.step == stop:
            raise KeyboardInterrupt
        return take_step(self, *args)

    command = arguments("ripple_gan", painted_set, tmp_path, RIPPLE, "--resume")
    with monkeypatch.context() as patch:
        patch.setattr(trainer_module, "CHECKPOINT_SECONDS", 0)
        patch.setattr(Trainer, "_take_step", interrupted)
        assert main(command) == 130
    assert read_saved(tmp_path / "checkpoint.safetensors").header["step"] == stop
    assert main(command) == 0
    resumed = read_saved(tmp_path / "checkpoint.safetensors")
    assert resumed.tensors.keys() == unbroken_run.tensors.keys()
    assert resumed.under("optimiser.segment.critics.")
    assert all(torch.equal(value, unbroken_run.tensors[key]) for key, value in resumed.tensors.items())


RANK_SCRIPT = """
import os, sys, torch
from training.commands.train import main
from training.engine.trainer import Trainer
save = Trainer.save
def save_on_each_rank(self):
    torch.save([p.detach() for p in self.method.parameters()], f"{sys.argv[1]}/rank{os.environ['RANK']}.pt")
    save(self)
Trainer.save = save_on_each_rank
sys.exit(main(sys.argv[2:]))
"""


def test_two_gloo_ranks_train_one_adversarial_model(unbroken_run, painted_set, tmp_path):
    (tmp_path / "rank.py").write_text(RANK_SCRIPT)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    torchrun = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
    ]
    command = [*torchrun, f"--master-port={port}", str(tmp_path / "rank.py"), str(tmp_path)]
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "GLOO_SOCKET_IFNAME": "lo",
        "CUDA_VISIBLE_DEVICES": "",
    }
    command += arguments("ripple_gan", painted_set, tmp_path / "out", RIPPLE)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    first, second = (torch.load(tmp_path / f"rank{rank}.pt") for rank in range(2))
    assert all(map(torch.equal, first, second))
    together = read_saved(tmp_path / "out" / "checkpoint.safetensors").under("model.critics.")
    alone = unbroken_run.under("model.critics.")
    assert not all(torch.allclose(together[key], alone[key]) for key in alone), (
        "the second rank's frames count"
    )
    assert Detector(str(tmp_path / "out")).card.name == "ripple_gan"


def test_a_loss_that_is_not_finite_stops_the_run_and_keeps_the_last_good_checkpoint(
    painted_set, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(trainer_module, "CHECKPOINT_SECONDS", 0)
    assert main(arguments("tracer", painted_set, tmp_path, TRACER | {"steps": 9, "learning_rate": 1e30})) == 2
    assert "is not finite" in capsys.readouterr().err
    assert all(
        tensor.isfinite().all() for tensor in read_saved(tmp_path / "checkpoint.safetensors").tensors.values()
    )
    assert not (tmp_path / "model.onnx").exists()


def test_the_stored_checkpoint_resumes(painted_set, tmp_path):
    shutil.copy(ROOT / "test" / "samples" / "checkpoint.safetensors", tmp_path)
    assert read_saved(tmp_path / "checkpoint.safetensors").header["step"] == 2
    assert main(arguments("tracer", painted_set, tmp_path, TRACER, "--resume")) == 0
    assert read_card(tmp_path).origin["step"] == 3


class Explosive:
    def __reduce__(self):
        return (os.mkdir, (os.environ["LANE_TEST_MARKER"],))


def test_bad_input_stops_in_one_line_before_training(
    unbroken_run, painted_set, tmp_path, capsys, monkeypatch
):
    monkeypatch.setenv("LANE_TEST_MARKER", str(tmp_path / "ran"))
    torch.save(Explosive(), tmp_path / "pickle.pt")
    (tmp_path / "labels.jsonl").write_text(json.dumps({"image": "gone.jpg", "lines": []}))
    out, earlier = tmp_path / "out", unbroken_run.path.parent
    for command, cause in [
        (arguments("tracr", painted_set, out, TRACER), "unknown method 'tracr'"),
        (arguments("tracer", tmp_path, out, TRACER), "gone.jpg"),
        (arguments("tracer", painted_set, out, {"step": 1}), "no setting 'step'"),
        (arguments("tracer", painted_set, out, {"steps": "many"}), "steps=many"),
        (
            arguments("tracer", painted_set, out, TRACER, "--init", str(unbroken_run.path)),
            "weights of ripple_gan",
        ),
        (
            arguments("tracer", painted_set, out, TRACER, "--init", str(tmp_path / "pickle.pt")),
            "not a safetensors",
        ),
        (arguments("tracer", painted_set, earlier, TRACER), "holds an earlier run"),
        (arguments("tracer", painted_set, earlier, TRACER, "--resume"), "method ripple_gan, not tracer"),
    ]:
        assert main(command) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert not out.exists()
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", shipped_models())
def test_the_weights_to_fine_tune_from_are_those_of_the_shipped_model(name, painted_set):
    folder, saved = find_model(name), read_saved(SHIPPED_WEIGHTS / f"{name}.safetensors")
    card, method = read_card(folder), build_method(saved.header["method"])
    initialise(method, saved)
    image = ScenePool(open_data([painted_set], None, []), 192).draw(np.random.default_rng(0)).image
    batch = preprocess(image, card.size, card.normalisation)[None]
    served = open_backend(read_network(folder, card), "cpu", 1, name).run(batch)
    for one, other in zip(served, run_network(method.network.eval(), batch), strict=True):
        assert np.abs(one - other).max() < 0.02 * max(np.ptp(one), 1)
