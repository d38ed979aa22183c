"""The names of the layers in the checkpoints of ERFNet's authors, and of those who gave it a lane branch."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from torch import Tensor, nn

from training.parts.foreign import Source, copy_layers, non_bottleneck_sources
from training.parts.slots.layers import NonBottleneck, SlotNetwork

_EPSILON = 1e-3
_HEADS = (
    "decoder.output_conv",
    *(f"lane_exist.{name}" for name in ("layers.0", "layers.1", "layers_final.1", "linear1", "linear2")),
)


def is_erfnet(tensors: Mapping[str, Tensor]) -> bool:
    return "encoder.initial_block.conv.weight" in tensors


def copy_trunk(network: SlotNetwork, tensors: Mapping[str, Tensor]) -> None:
    """The encoder and the decoder, which the Cityscapes network has too."""
    _, first, *others = network.encoder.children()
    copy_layers(first, _sources(first, "encoder.initial_block"), tensors)
    for part, blocks in (("encoder", others), ("decoder", network.decoder.children())):
        for index, block in enumerate(blocks):
            copy_layers(block, _sources(block, f"{part}.layers.{index}"), tensors)


def copy_erfnet(network: SlotNetwork, tensors: Mapping[str, Tensor]) -> None:
    copy_trunk(network, tensors)
    heads = nn.ModuleList([network.classifier, network.existence])
    copy_layers(heads, (Source(name, _EPSILON) for name in _HEADS), tensors)


def _sources(block: nn.Module, name: str) -> Iterator[Source]:
    if isinstance(block, NonBottleneck):
        yield from non_bottleneck_sources(name)
    else:
        yield from (Source(f"{name}.conv"), Source(f"{name}.bn", _EPSILON))
