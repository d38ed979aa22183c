"""RESA's sizes and settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import timm
from torch import nn

from lane_perception.errors import InputError
from training.engine.method import Preset
from training.methods.resa.backbone import inherit, resnet
from training.methods.resa.network import BilateralUpsampler, PlainClassifier, aggregator
from training.parts.slots.layers import SlotNetwork, existence_head
from training.parts.slots.method import SHARED_COMPACT, SlotMethod, SlotPreset


@dataclass(frozen=True, kw_only=True)
class ResaPreset(SlotPreset):
    pretrained: str = "resnet34.a1_in1k"
    """The timm model that the backbone starts from; empty for none."""
    channels: tuple[int, ...] = (64, 128, 256, 512)
    blocks: tuple[int, ...] = (3, 4, 6, 3)
    stride: int = 8
    aggregator_channels: int = 128
    aggregator_kernel: int = 9
    max_iterations: int = 16
    decoder_blocks: tuple[int, ...] = (2, 2, 2)
    """For each bilateral upsampler, the blocks in its fine branch."""
    bottleneck: bool = False
    """Whether the backbone has the blocks of ResNet-50."""
    plain_decoder: bool = False
    """Whether the aggregator's features are classified and enlarged, with no upsamplers."""
    authors_layers: bool = False
    """Whether dilations, shifts and activations come in the order of the code of RESA's authors."""


_EARLIER_PAPER = ResaPreset(
    width=640, height=368, slots=6, line_width=8.0, batch_size=4, steps=80_000, learning_rate=0.02
)
PAPER = replace(
    _EARLIER_PAPER,
    top_crop=160 / 720,
    flip=True,
    rotation=10.0,
    max_iterations=5,
    authors_layers=True,
    mean_subtracted=True,
    every_frame=True,
)
CULANE = replace(
    PAPER,
    width=800,
    height=288,
    top_crop=240 / 590,
    rotation=2.0,
    slots=4,
    pretrained="resnet50.tv_in1k",
    bottleneck=True,
    max_iterations=4,
    plain_decoder=True,
    dice=True,
    segmentation_weight=2.0,
    batch_size=8,
    steps=12 * 88_880 // 8,
    learning_rate=0.025,
)
COMPACT = ResaPreset(
    **SHARED_COMPACT,
    pretrained="",
    channels=(16, 48, 96),
    blocks=(1, 1, 1),
    stride=16,
    aggregator_channels=64,
    aggregator_kernel=3,
    max_iterations=3,
    decoder_blocks=(1, 0),
)


class Recipe(SlotMethod[ResaPreset]):
    description = "ResNet with a recurrent feature-shift aggregator; the detector of Lane-GAN"
    sized_by = ("blocks", "bottleneck", "max_iterations", "plain_decoder")
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": COMPACT,
        "paper": PAPER,
        "culane": CULANE,
        "paper-0.1": _EARLIER_PAPER,
    }

    def __init__(self, preset: ResaPreset) -> None:
        _check(preset)
        blocks = () if preset.plain_decoder else preset.decoder_blocks
        channels, theirs = preset.aggregator_channels, preset.authors_layers
        super().__init__(preset, preset.stride, preset.stride >> len(blocks) if blocks else 1)
        grid, classes = self.encoder_grid, 1 + preset.slots
        encoder = nn.Sequential(
            resnet(preset.channels, preset.blocks, preset.stride, preset.bottleneck, theirs),
            nn.Conv2d(preset.channels[-1] * (4 if preset.bottleneck else 1), channels, 1, bias=False),
            aggregator(channels, preset.aggregator_kernel, grid, preset.max_iterations, 1 if theirs else -1),
        )
        if not theirs:
            # The aggregator only ever adds; unnormalised, its sums saturate the existence head's softmax.
            encoder.append(nn.BatchNorm2d(channels))
        self.network = SlotNetwork(
            encoder,
            nn.Sequential(
                *(BilateralUpsampler(channels >> i, count, theirs) for i, count in enumerate(blocks))
            ),
            nn.Conv2d(channels >> len(blocks), classes, 1)
            if blocks
            else PlainClassifier(channels, classes, preset.stride, preset.dropout),
            existence_head(channels, preset.slots, grid, nn.AvgPool2d(2), preset.dropout),
            preset.mean_subtracted,
        )

    def load_pretrained(self) -> None:
        name = self.preset.pretrained
        if not name:
            return
        try:
            inherit(self.network.encoder.get_submodule("0"), timm.create_model(name, pretrained=True))
        except (OSError, RuntimeError, AttributeError, IndexError) as error:
            raise InputError(
                f"pretrained={name}: cannot be fetched, or is no ResNet that holds the "
                f"backbone ({error}); `--set pretrained=` starts from scratch"
            ) from error

    def other_data(self) -> list[dict[str, Any]]:
        terms = "timm's weights, Apache-2.0, trained on ImageNet-1k (non-commercial research)."
        return [{"name": self.preset.pretrained, "terms": terms}] if self.preset.pretrained else []


def _check(preset: ResaPreset) -> None:
    stages, upsamplers = len(preset.channels), len(preset.decoder_blocks)
    if stages != len(preset.blocks) or 0 in preset.channels + preset.blocks:
        raise InputError("resa needs as many channels as blocks, and no 0 in either")
    if preset.stride not in [4 << stage for stage in range(stages)]:
        raise InputError(f"stride={preset.stride}: must be a power of 2 from 4 to {2 << stages}")
    if min(preset.stride, preset.aggregator_channels) < 2**upsamplers:
        raise InputError(f"{upsamplers} decoder_blocks are too many for the stride or aggregator_channels")
    if preset.aggregator_kernel % 2 == 0:
        raise InputError(f"aggregator_kernel={preset.aggregator_kernel}: must be odd")
