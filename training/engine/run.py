"""One training run, from data on disk to a model folder."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter
from tqdm import tqdm

from lane_perception.detection.preprocess import preprocess
from lane_perception.errors import InputError
from training import WEIGHTS_FILE
from training.data import kitti
from training.data.credit import terms_of
from training.data.pool import DataSet, ScenePool, open_data
from training.engine.checkpoint import Saved, initialise, prefixed, read_saved, write_saved
from training.engine.export import export
from training.engine.hardware import Hardware
from training.engine.method import Method
from training.engine.recipes import EARLIER, build_method, following
from training.engine.trainer import Trainer

CHECKPOINT_FILE = "checkpoint.safetensors"
LOG_EVERY = 20
VALIDATIONS = 8


@dataclass(frozen=True)
class Run:
    method: str
    data: Sequence[Path]
    out: Path
    preset: str = "compact"
    changes: Mapping[str, str] = field(default_factory=dict)
    shares: Sequence[float] | None = None
    hold_out: Sequence[str] = ()
    terms: Mapping[str, str] = field(default_factory=dict)
    seed: int = 0
    resume: bool = False
    init: Path | None = None
    workers: int = 0


def train(run: Run, hardware: Hardware, watch: Callable[[Trainer], None] | None = None) -> dict[str, float]:
    """Leave the checkpoint, the weights and the model in `run.out`, and return the validation scores.

    `watch` is called after each step.
    """
    checkpoint = run.out / CHECKPOINT_FILE
    resuming = run.resume and checkpoint.exists()
    if not resuming and any(run.out.glob("*.safetensors")) | (run.out / "card.json").exists():
        advice = "add --resume to go on with it, or" if checkpoint.exists() else "it has no checkpoint, so"
        raise InputError(f"{run.out}: holds an earlier run; {advice} choose another --out")
    saved = read_saved(checkpoint) if resuming else None
    weights = read_saved(run.init) if run.init and not saved else None
    if start := saved or weights:
        preset, changes = following(start.header, run.method, run.preset, run.changes, resuming)
        run = replace(run, preset=preset, changes=changes)
    torch.manual_seed(run.seed)
    method = build_method(run.method, run.preset, run.changes)
    sets = open_data(run.data, run.shares, run.hold_out, method.preset.every_frame)
    origin = _origin(run, method, sets)
    if saved:
        _check_same_run(saved, origin)
        origin["init"] = saved.header.get("init")
    elif weights:
        if not all(weights.under(f"model.{prefix}") for prefix in method.added_layers()):
            method.load_pretrained()
        initialise(method, weights)
        origin["init"] = {
            key: value for key, value in weights.header.items() if key not in ("scaler", "version")
        }
    else:
        method.load_pretrained()
    trainer = Trainer(method, hardware, checkpoint, origin)
    if saved:
        trainer.restore(saved)
    del saved, weights, start  # they may hold gigabytes
    pool = ScenePool(sets, method.preset.width, method.preset.every_frame)
    if hardware.rank:
        for _ in trainer.run(pool, run.workers):
            pass
        return {}
    with SummaryWriter(run.out / "tensorboard", purge_step=trainer.step + 1) as board:
        _follow(trainer, pool, sets, board, run.workers, watch)
        scores = _validate(trainer, sets, board)
    origin |= {"step": trainer.step, "validation": {name: round(score, 4) for name, score in scores.items()}}
    rng = np.random.default_rng(run.seed)
    example = preprocess(pool.draw(rng).image, method.preset.size, method.normalisation)
    calibration = [method.example(rng, pool)["image"] for _ in range(method.preset.int8_frames)]
    export(trainer.average, replace(method.card(), origin=origin), run.out, example, calibration)
    tensors = prefixed("model.", method.state_dict()) | prefixed(
        "model.network.", trainer.average.state_dict()
    )
    write_saved(run.out / WEIGHTS_FILE, tensors, origin)
    return scores


def _origin(run: Run, method: Method[Any], sets: Sequence[DataSet]) -> dict[str, Any]:
    total = sum(data.share for data in sets)
    described = [
        {
            "name": data.name,
            "frames": len(data.train),
            "share": round(data.share / total, 3),
            "terms": run.terms.get(data.name)
            or (kitti.TERMS if kitti.kitti_folder(data.folder) else terms_of(data)),
        }
        for data in sets
    ]
    origin = {
        "method": run.method,
        "preset": run.preset,
        "settings": asdict(method.preset),
        "seed": run.seed,
        "data": described + method.other_data(),
        "held_out": list(run.hold_out),
        "init": None,
    }
    return dict(json.loads(json.dumps(origin)))  # tuples become lists, as they are in a checkpoint


def _check_same_run(saved: Saved, origin: Mapping[str, Any]) -> None:
    header = saved.header
    if "scaler" not in header:
        raise InputError(f"{saved.path}: holds weights, not a run to resume; give it to --init")
    before = {key: header[key] for key in ("method", "preset", "seed", "held_out")} | header["settings"]
    before.pop("accumulation", None)  # so that a run can move to a smaller GPU
    now = {**origin, **origin["settings"]}
    if now["preset"] == before["preset"] + EARLIER:
        del before["preset"]
    for key, value in before.items():
        if now.get(key) != value:
            raise InputError(f"{saved.path}: is a run with {key} {value}, not {now.get(key)}")


def _follow(
    trainer: Trainer,
    pool: ScenePool,
    sets: Sequence[DataSet],
    board: SummaryWriter,
    workers: int,
    watch: Callable[[Trainer], None] | None,
) -> None:
    """Train, with a progress bar, logged losses and validation along the way."""
    recent: dict[str, list[float]] = defaultdict(list)
    validate_every = max(trainer.total_steps // VALIDATIONS, 100)
    with tqdm(total=trainer.total_steps, initial=trainer.step, unit="step", mininterval=2) as bar:
        for stage, losses in trainer.run(pool, workers):
            for name, value in losses.items():
                recent[f"{stage.name}/{name}"].append(value)
            if trainer.step % LOG_EVERY == 0 or trainer.step == trainer.total_steps:
                means = {name: fmean(values) for name, values in recent.items()}
                for name, mean in means.items():
                    board.add_scalar(name, mean, trainer.step)
                bar.set_description(stage.name, refresh=False)
                bar.set_postfix({name.split("/")[-1]: mean for name, mean in means.items()}, refresh=False)
                recent.clear()
            if trainer.step % validate_every == 0 and trainer.step < trainer.total_steps:
                bar.write(f"step {trainer.step}: {describe(_validate(trainer, sets, board))}")
            if watch:
                watch(trainer)
            bar.update()


def _validate(trainer: Trainer, sets: Sequence[DataSet], board: SummaryWriter) -> dict[str, float]:
    scores: dict[str, float]
    scores, pictures = trainer.method.validate(trainer.average, sets)
    for name, score in scores.items():
        board.add_scalar(f"validation/{name}", score, trainer.step)
    for name, picture in pictures.items():
        board.add_image(name, picture[..., ::-1], trainer.step, dataformats="HWC")
    return scores


def describe(scores: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {score:.4g}" for name, score in scores.items()) or "no validation scores"
