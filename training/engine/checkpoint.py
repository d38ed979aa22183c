"""Weights and checkpoints, as safetensors: opening one never runs code."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file
from training.engine.method import Method

CHECKPOINT_VERSION = 1
_HEADER_KEY = "lane_perception"


@dataclass(frozen=True)
class Saved:
    """Tensors under `model.`, and in a checkpoint also under `average.` and `optimiser.`."""

    path: Path
    tensors: dict[str, Tensor]
    header: dict[str, Any]

    def under(self, prefix: str) -> dict[str, Tensor]:
        return {key[len(prefix) :]: value for key, value in self.tensors.items() if key.startswith(prefix)}


def prefixed(prefix: str, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {prefix + key: value for key, value in tensors.items()}


def write_saved(path: Path, tensors: Mapping[str, Tensor], header: Mapping[str, Any]) -> None:
    copies = {
        key: value.detach().cpu().clone(memory_format=torch.contiguous_format)
        for key, value in tensors.items()
    }
    with atomic_file(path) as partial:
        partial.write_bytes(
            save(copies, {_HEADER_KEY: json.dumps({"version": CHECKPOINT_VERSION, **header})})
        )


def read_saved(path: Path) -> Saved:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with safe_open(path, framework="pt") as file:
            header = json.loads((file.metadata() or {})[_HEADER_KEY])
            tensors = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118 (it is no mapping)
        version, _ = header["version"], header["method"]
    except (SafetensorError, OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a safetensors file that this trainer wrote") from error
    if version != CHECKPOINT_VERSION:
        raise InputError(
            f"{path}: version {version} is unknown; this release reads version {CHECKPOINT_VERSION}"
        )
    return Saved(path, tensors, header)


def initialise(method: Method[Any], saved: Saved) -> None:
    """Start from saved weights. Networks that they lack, such as critics, stay as they are."""
    source = saved.header["method"]
    if source != method.name and source not in method.starts_from:
        raise InputError(f"{saved.path}: holds weights of {source}, not of {method.name}")
    own, weights = method.state_dict(), saved.under("model.")
    shared = {key: value for key, value in weights.items() if key in own}
    needed = [key for key in own if key.startswith("network.") and not key.startswith(method.added_layers())]
    lacking = [key for key in needed if key not in weights and source == method.name]
    misfits = [key for key, value in shared.items() if value.shape != own[key].shape]
    if lacking or misfits or not shared:
        where = next(iter(misfits + lacking), "every layer")
        raise InputError(f"{saved.path}: is of another preset; it differs at {where}")
    method.load_state_dict(shared, strict=False)


def optimiser_tensors(optimiser: torch.optim.Optimizer) -> dict[str, Tensor]:
    state = optimiser.state_dict()["state"]
    return {
        f"{index}.{key}": value for index in state for key, value in state[index].items() if value is not None
    }


def restore_optimiser(optimiser: torch.optim.Optimizer, tensors: Mapping[str, Tensor]) -> None:
    parameters = [parameter for group in optimiser.param_groups for parameter in group["params"]]
    state: dict[int, dict[str, Tensor]] = {}
    for name, value in tensors.items():
        index, key = name.split(".", 1)
        parameter = parameters[int(index)]
        # Fused optimisers walk a parameter and its state in memory order, so the layouts must agree.
        laid_out = torch.empty_like(parameter).copy_(value) if value.shape == parameter.shape else value
        state.setdefault(int(index), {})[key] = laid_out
    optimiser.load_state_dict({"state": state, "param_groups": optimiser.state_dict()["param_groups"]})
