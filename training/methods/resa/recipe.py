"""RESA's sizes and settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import timm
from torch import nn

from lane_perception.errors import InputError
from training.engine.method import Preset
from training.methods.resa.backbone import inherit, resnet
from training.methods.resa.network import BilateralUpsampler, aggregator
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


PAPER = ResaPreset(
    width=640, height=368, slots=6, line_width=8.0, batch_size=4, steps=80_000, learning_rate=0.02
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
    presets: ClassVar[Mapping[str, Preset]] = {"compact": COMPACT, "paper": PAPER}

    def __init__(self, preset: ResaPreset) -> None:
        _check(preset)
        upsamplers, channels = len(preset.decoder_blocks), preset.aggregator_channels
        super().__init__(preset, preset.stride, preset.stride >> upsamplers)
        encoder = nn.Sequential(
            resnet(preset.channels, preset.blocks, preset.stride),
            nn.Conv2d(preset.channels[-1], channels, 1, bias=False),
            aggregator(channels, preset.aggregator_kernel, self.encoder_grid, preset.max_iterations),
            # The aggregator only ever adds; unnormalised, its sums saturate the existence head's softmax.
            nn.BatchNorm2d(channels),
        )
        decoder = (BilateralUpsampler(channels >> i, count) for i, count in enumerate(preset.decoder_blocks))
        self.network = SlotNetwork(
            encoder,
            nn.Sequential(*decoder),
            nn.Conv2d(channels >> upsamplers, 1 + preset.slots, 1),
            existence_head(channels, preset.slots, self.encoder_grid, nn.AvgPool2d(2), preset.dropout),
        )

    def load_pretrained(self) -> None:
        name = self.preset.pretrained
        if not name:
            return
        try:
            inherit(self.network.encoder.get_submodule("0"), timm.create_model(name, pretrained=True))
        except (OSError, RuntimeError, AttributeError, IndexError) as error:
            raise InputError(
                f"pretrained={name}: cannot be fetched, or is no ResNet of basic blocks that holds the "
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
