"""The training in `adapt`: which frames are learnt from, which are held back, and what they then show."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from lane_perception.detection.detector import Detector
from lane_perception.detection.preprocess import preprocess
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label
from lane_perception.evaluation.scoring import score_frames
from lane_perception.inference.card import SHIPPED, ModelCard, find_model, read_card
from training import WEIGHTS_FILE
from training.commands.ship import SHIPPED_WEIGHTS
from training.data.credit import terms_of
from training.data.pool import DataSet, ScenePool
from training.engine.checkpoint import Saved, initialise, read_saved
from training.engine.export import export
from training.engine.hardware import open_hardware
from training.engine.recipes import stored_method
from training.engine.run import CHECKPOINT_FILE
from training.engine.trainer import Trainer
from training.methods.tracer.anchored import Anchored

HELD_BACK = 0.2
_MOST_SCORED = 200
_TOLERATED_LOSS = 0.03
"""Of the frames of other roads."""


@dataclass(frozen=True)
class Comparison:
    """Held-back frames in which the own lane was found."""

    frames: int
    before: int
    after: int
    changed: int

    @property
    def better(self) -> bool:
        """By more than chance would give: the gain exceeds its standard deviation."""
        return self.after - self.before > math.sqrt(self.changed)

    @property
    def worse(self) -> bool:
        return self.before - self.after > max(math.sqrt(self.changed), _TOLERATED_LOSS * self.frames)


def starting_weights(model: str) -> Saved:
    folder = find_model(model)
    weights = (
        SHIPPED_WEIGHTS / f"{folder.name}.safetensors" if folder.parent == SHIPPED else folder / WEIGHTS_FILE
    )
    if read_card(folder).decoder != "traces" or not weights.is_file():
        raise InputError(
            f"{model}: adapt starts from tracer, or from a tracer run's folder with its {WEIGHTS_FILE}; "
            "for another method, train on what `lane-perception label` writes"
        )
    return read_saved(weights)


def hold_back(labels: Sequence[Label]) -> tuple[list[Label], list[Label]]:
    """(to train on, to score on): the end of each drive, less the frame that joins it to the rest."""
    train: list[Label] = []
    held: list[Label] = []
    owed = 0.0
    for _, group in groupby(labels, key=lambda label: label.recording):
        frames = list(group)
        owed += HELD_BACK * len(frames)
        count = min(round(owed), len(frames))
        owed -= count
        held += frames[len(frames) - count :]
        train += frames[: max(len(frames) - count - bool(count), 0)]
    return train, held


def fine_tune(
    start: Saved, card: ModelCard, sets: Sequence[DataSet], steps: int, rate: float, seed: int, work: Path
) -> tuple[Anchored, dict[str, Any]]:
    """Leave the model in `work`/model, resuming a checkpoint in `work`. Returns the method and its origin.

    Of the `sets`, the second only stands for other roads, and its labels are not learnt. The decoder stays
    as the old `card` has it, so that scores keep their meaning.
    """
    changes: dict[str, Any] = {"steps": steps, "learning_rate": rate, "averaging": 0.98}
    if "props" in start.header["settings"]:
        changes["props"] = ""
    method = Anchored(stored_method(start, changes).preset)
    initialise(method, start)
    method.rehearsed = set(sets[1].train)
    total = sum(data.share for data in sets)
    origin = {
        "method": method.name,
        "preset": start.header["preset"],
        "settings": asdict(method.preset),
        "seed": seed,
        "data": [
            {
                "name": data.name,
                "frames": len(data.train),
                "share": round(data.share / total, 3),
                "terms": terms_of(data),
            }
            for data in sets
        ],
        "held_out": [],
        "init": {key: value for key, value in start.header.items() if key not in ("scaler", "version")},
    }
    pool, checkpoint = ScenePool(sets, method.preset.width), work / CHECKPOINT_FILE
    with open_hardware() as hardware:
        trainer = Trainer(method, hardware, checkpoint, origin)
        if checkpoint.exists():
            trainer.restore(read_saved(checkpoint))
        workers = 4 * (hardware.device.type == "cuda")
        for _ in tqdm(trainer.run(pool, workers), "training", steps, initial=trainer.step, disable=None):
            pass
    method.network.load_state_dict(trainer.average.state_dict())
    rng = np.random.default_rng(seed)
    example = preprocess(pool.draw(rng).image, method.preset.size, method.normalisation)
    calibration = [method.example(rng, pool)["image"] for _ in range(method.preset.int8_frames)]
    card = replace(method.card(), options=card.options, origin=origin)
    export(trainer.average, card, work / "model", example, calibration)
    return method, origin


def compare(labels: Sequence[Label], old: Detector, new: Detector) -> Comparison:
    labels = labels[:: len(labels) // _MOST_SCORED + 1]
    before, after = (
        [bool(frame.terms[0]) for frame in score_frames(labels, model.detect, "own-lane") if frame.terms]
        for model in (old, new)
    )
    changed = sum(one != other for one, other in zip(before, after, strict=True))
    return Comparison(len(before), sum(before), sum(after), changed)
