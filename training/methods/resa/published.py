"""The names of the layers in the checkpoints of RESA's authors (ZJULearning/resa)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import torch
from torch import Tensor

from training.parts.foreign import Source, copy_layers, non_bottleneck_sources
from training.parts.slots.layers import SlotNetwork

SHIFT_GAIN = 2.0
"""Their aggregator multiplies each message by this. It passes through the ReLU, so our kernels take it up."""
_EPSILON = 1e-3
_BACKBONE = "backbone.model."


def is_resa(tensors: Mapping[str, Tensor]) -> bool:
    return "resa.conv_d0.weight" in tensors


def resa_settings(tensors: Mapping[str, Tensor]) -> tuple[str, dict[str, Any]]:
    """Our preset for the data set that the checkpoint's classes are of, and how its layers differ from it."""

    def count(key: str) -> int:
        return next(index for index in range(len(tensors) + 1) if key.format(index) not in tensors)

    return "culane" if len(tensors.get("heads.fc10.weight", ())) == 4 else "paper", {
        "pretrained": "",
        "blocks": tuple(count(f"{_BACKBONE}layer{stage}.{{}}.conv1.weight") for stage in range(1, 5)),
        "bottleneck": f"{_BACKBONE}layer1.0.conv3.weight" in tensors,
        "max_iterations": count("resa.conv_d{}.weight"),
        "plain_decoder": "decoder.conv8.weight" in tensors,
    }


@torch.no_grad()
def copy_resa(network: SlotNetwork, tensors: Mapping[str, Tensor]) -> None:
    copy_layers(network, _sources(network), tensors)
    for kernel in network.encoder.get_submodule("2").parameters():
        kernel.mul_(SHIFT_GAIN)


def _sources(network: SlotNetwork) -> Iterator[Source]:
    backbone, _, aggregator = network.encoder.children()
    for name, _ in backbone.named_parameters():
        if name.endswith(".weight"):
            yield Source(_BACKBONE + name.removesuffix(".weight"))
    yield Source("backbone.out")
    iterations = len(list(aggregator.children())) // 4
    yield from (Source(f"resa.conv_{direction}{k}") for direction in "durl" for k in range(iterations))
    upsamplers = len(list(network.decoder.children()))
    for name in (f"decoder.layers.{index}" for index in range(upsamplers)):
        for layer in ("interpolate_conv", "interpolate_bn", "conv", "bn"):
            yield Source(f"{name}.{layer}", _EPSILON)
        for index in range(2):
            yield from non_bottleneck_sources(f"{name}.follows.{index}")
    yield Source("decoder.output_conv" if upsamplers else "decoder.conv8")
    yield from (Source(f"heads.{layer}") for layer in ("conv8", "fc9", "fc10"))
