"""From a torch network to a model folder."""

from __future__ import annotations

import copy
import hashlib
import io
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import nn

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_folder
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import CARD_FILE, INT8_FILE, NETWORK_FILE, ModelCard
from training.engine.byte_input import with_byte_input
from training.engine.quantise import quantised, with_half_kernels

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


def export(
    network: nn.Module, card: ModelCard, folder: Path, example: Array, calibration: Sequence[Array] = ()
) -> None:
    """Write the folder, once ONNX Runtime agrees with torch on noise and on a preprocessed `example`.

    With `calibration`, more such pictures, the folder gets an integer form for the CPU too.
    """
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
    int8 = with_byte_input(quantised(graph, calibration)) if calibration else b""
    if int8:
        graph = with_half_kernels(graph)
    card = replace(card, sha256=_sha256(graph), int8_sha256=_sha256(int8) if int8 else "")
    with atomic_folder(folder) as partial:
        (partial / NETWORK_FILE).write_bytes(graph)
        if int8:
            (partial / INT8_FILE).write_bytes(int8)
        (partial / CARD_FILE).write_text(card.to_json())


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
