"""From a torch network to a model folder."""

from __future__ import annotations

import copy
import hashlib
import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import nn

from lane_perception.arrays import Array
from lane_perception.atomic import atomic_folder
from lane_perception.errors import InputError
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import CARD_FILE, NETWORK_FILE, ModelCard

OPSET = 17
TOLERANCE = 2e-3
"""How far ONNX Runtime may differ from torch, as a share of an output's range, or of 1 if that is more."""


def run_network(network: nn.Module, batch: Array) -> list[Array]:
    """A torch network's outputs, as a back end gives them."""
    with torch.no_grad():
        outputs = network(torch.from_numpy(batch).to(next(network.parameters()).device))
    return [
        output.float().cpu().numpy() for output in (outputs if isinstance(outputs, tuple) else (outputs,))
    ]


def export(network: nn.Module, card: ModelCard, folder: Path, example: Array) -> None:
    """Write the folder, once ONNX Runtime agrees with torch on noise and on a preprocessed `example`."""
    network = copy.deepcopy(network).cpu().float().eval()
    file = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but writes the plain opset 17 that older runtimes read.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network,
            (torch.from_numpy(example[None]),),
            file,  # type: ignore[arg-type]
            input_names=["image"],
            opset_version=OPSET,
            dynamo=False,
        )
    graph = file.getvalue()
    backend = open_backend(graph, "cpu", 1, NETWORK_FILE)
    for batch in (example[None], np.random.default_rng(0).standard_normal((1, *example.shape), np.float32)):
        for served, trained in zip(backend.run(batch), run_network(network, batch), strict=True):
            difference = float(np.abs(served - trained).max())
            if not difference <= TOLERANCE * max(float(np.ptp(trained)), 1.0):
                raise InputError(f"{folder}: not written, as ONNX and torch differ by {difference:.3g}")
    with atomic_folder(folder) as partial:
        (partial / NETWORK_FILE).write_bytes(graph)
        (partial / CARD_FILE).write_text(replace(card, sha256=hashlib.sha256(graph).hexdigest()).to_json())
