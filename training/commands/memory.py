"""Count the weights of a preset, and the memory that training it takes.

The steps are traced on torch's meta device in 32 bits. The count is of what the backward pass keeps, the
weights, their gradients and running average, and the optimisers' state. A GPU's workspaces come on top.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch
from torch import Tensor

from lane_perception.evaluation.datasets import Label
from training.commands.ending import guarded
from training.commands.train import pair
from training.data.pool import DataSet, ScenePool
from training.engine.batches import Batches, in_parts
from training.engine.method import Batch, Method, Update
from training.engine.recipes import build_method, preset_fields


def training_bytes(method: Method[Any], pool: ScenePool) -> int:
    """Of a method on the meta device, in its largest update."""
    weights = {id(parameter.untyped_storage()) for parameter in method.parameters()}
    held = sum(parameter.nbytes for parameter in (*method.parameters(), *method.network.parameters()))
    largest = 0
    for stage in (stage for stage in method.stages() if stage.steps):
        batch = Batches(method, pool, stage.batch_size or method.preset.batch_size, 0, 0)[0]
        part = in_parts({key: value.to("meta") for key, value in batch.items()}, method.preset.accumulation)[
            0
        ]
        for update in stage.updates:
            trained = [parameter for group in update.optimiser.param_groups for parameter in group["params"]]
            method.requires_grad_(False)
            size = sum(parameter.requires_grad_().nbytes for parameter in trained)
            defaults = update.optimiser.defaults
            held += size * (2 if "betas" in defaults else bool(defaults["momentum"]))
            largest = max(largest, size + _kept_bytes(update, part, weights))
    return held + largest


def _kept_bytes(update: Update, batch: Batch, weights: set[int]) -> int:
    storages = {}

    def keep(tensor: Tensor) -> Tensor:
        storage = tensor.untyped_storage()
        storages[id(storage)] = storage
        return tensor

    with torch.autograd.graph.saved_tensors_hooks(keep, lambda tensor: tensor):
        update.losses(batch)
    return sum(storage.nbytes() for key, storage in storages.items() if key not in weights)


def _count(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cv2.imwrite(str(folder / "blank.png"), np.zeros((720, 1280, 3), np.uint8))
        sets = [DataSet(folder, [Label(folder / "blank.png", None, ())], [], 1.0)]
        for each in args.methods:
            night = {"night": name} if "night" in preset_fields(each, args.preset) else {}
            with torch.device("meta"):
                method = build_method(each, args.preset, dict(args.set) | night)
            weights = sum(parameter.numel() for parameter in method.network.parameters())
            needed = training_bytes(method, ScenePool(sets, method.preset.width))
            print(f"{each}: {weights / 1e6:.1f} million weights; training takes {needed / 2**30:.1f} GiB")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training memory", description=__doc__)
    parser.add_argument("methods", nargs="+", metavar="METHOD")
    parser.add_argument("--preset", default="paper", help="(default: paper)")
    parser.add_argument(
        "--set", type=pair, nargs="+", default=[], metavar="NAME=VALUE", help="such as accumulation=2"
    )
    return guarded(_count, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
