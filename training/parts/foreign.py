"""Other projects' PyTorch checkpoints: their tensors, and copying those into our layers."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from lane_perception.errors import InputError

_STATISTICS = ("weight", "bias", "running_mean", "running_var")


class Source(NamedTuple):
    """A layer of the other network."""

    name: str
    epsilon: float = 1e-5
    """If it is a batch normalisation."""


class _Unread:
    """Takes the place of a NumPy number, such as the best score, which is stored as a call of NumPy's."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        pass


_NUMPY_CALLS = ("numpy.core.multiarray.scalar", "numpy._core.multiarray.scalar", "numpy.dtype")


def read_foreign(path: Path) -> dict[str, Tensor]:
    """The network's tensors, without DataParallel's prefix. No code that the file names is run."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with (
            warnings.catch_warnings(),
            torch.serialization.safe_globals([(_Unread, n) for n in _NUMPY_CALLS]),
        ):
            warnings.simplefilter("ignore")
            stored = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # a damaged pickle fails in any way
        raise InputError(f"{path}: is no PyTorch checkpoint, or needs code to be run to open it") from error
    if isinstance(stored, dict):
        stored = stored.get("state_dict", stored.get("net", stored))
    entries = stored.items() if isinstance(stored, dict) else ()
    tensors = {str(key).removeprefix("module."): value for key, value in entries if isinstance(value, Tensor)}
    if not tensors:
        raise InputError(f"{path}: holds no network's weights")
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"{path}: holds weights that are not finite")
    return tensors


def non_bottleneck_sources(name: str) -> list[Source]:
    """The layers of ERFNet's residual block, which RESA's decoder has too."""
    layers = ("conv3x1_1", "conv1x3_1", "bn1", "conv3x1_2", "conv1x3_2", "bn2")
    return [Source(f"{name}.{layer}", 1e-3) for layer in layers]


@torch.no_grad()
def copy_layers(network: nn.Module, sources: Iterable[Source], tensors: Mapping[str, Tensor]) -> None:
    """Fill each layer of `network` that has weights from the next of `sources`, or raise ValueError.

    A bias that our convolution lacks, and another epsilon, go into the statistics of the norm that follows.
    """
    layers = [layer for layer in network.modules() if list(layer.parameters(recurse=False))]
    spare_bias = torch.zeros(0)
    for layer, source in zip(layers, sources, strict=True):
        own = {key: value for key in _STATISTICS if (value := getattr(layer, key, None)) is not None}
        for key, value in own.items():
            name = f"{source.name}.{key}"
            theirs = tensors.get(name, torch.zeros_like(value) if key == "bias" else None)
            if theirs is None or theirs.shape != value.shape:
                found = "is missing" if theirs is None else f"has the shape {tuple(theirs.shape)}"
                raise ValueError(f"{name} {found}, where {tuple(value.shape)} is expected")
            value.copy_(theirs)
        if isinstance(layer, nn.BatchNorm2d):
            own["running_mean"] -= pad(spare_bias, (0, layer.num_features - len(spare_bias)))
            own["running_var"] += source.epsilon - layer.eps
        spare_bias = torch.zeros(0) if "bias" in own else tensors.get(f"{source.name}.bias", torch.zeros(0))
