"""ERFNet's sizes and settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar

from torch import nn

from lane_perception.errors import InputError
from training.engine.method import Preset
from training.methods.erfnet.network import decoder, encoder, existence_branch
from training.methods.erfnet.published import copy_trunk
from training.parts.foreign import read_foreign
from training.parts.slots.layers import SlotNetwork
from training.parts.slots.method import SHARED_COMPACT, SlotMethod, SlotPreset


@dataclass(frozen=True, kw_only=True)
class ErfnetPreset(SlotPreset):
    stem: int = 0
    """Channels of a strided convolution before the encoder; 0 for none."""
    channels: tuple[int, ...] = (16, 64, 128)
    blocks: int = 5
    dilations: tuple[int, ...] = (2, 4, 8, 16, 2, 4, 8, 16)
    decoder_channels: tuple[int, ...] = (64, 16)
    decoder_blocks: int = 2
    segmentation_weight: float = 0.9
    pretrained: str = ""
    """A checkpoint of ERFNet on Cityscapes, which the encoder and the decoder start from."""


_EARLIER_PAPER = ErfnetPreset(
    width=824, height=296, slots=4, line_width=8.0, batch_size=12, steps=88_880, learning_rate=0.01
)
PAPER = replace(
    _EARLIER_PAPER,
    width=976,
    height=208,
    top_crop=240 / 590,
    rotation=1.0,
    mean_subtracted=True,
    every_frame=True,
)
COMPACT = ErfnetPreset(
    **SHARED_COMPACT,
    stem=16,
    channels=(32, 48, 96),
    blocks=1,
    dilations=(1, 2, 4, 2),
    decoder_channels=(48,),
    decoder_blocks=1,
)


class Recipe(SlotMethod[ErfnetPreset]):
    description = "ERFNet with a lane existence branch"
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": COMPACT,
        "paper": PAPER,
        "paper-0.1": _EARLIER_PAPER,
    }

    def __init__(self, preset: ErfnetPreset) -> None:
        _check(preset)
        stride = 16 if preset.stem else 8
        super().__init__(preset, stride, stride >> (len(preset.decoder_channels) + 1))
        widest = preset.channels[-1]
        self.network = SlotNetwork(
            encoder(preset.stem, preset.channels, preset.blocks, preset.dilations, preset.dropout),
            decoder((widest, *preset.decoder_channels), preset.decoder_blocks),
            nn.ConvTranspose2d(preset.decoder_channels[-1], 1 + preset.slots, 2, stride=2),
            existence_branch(widest, preset.slots, self.encoder_grid, preset.dropout),
            preset.mean_subtracted,
        )

    def load_pretrained(self) -> None:
        if self.preset.pretrained:
            try:
                copy_trunk(self.network, read_foreign(Path(self.preset.pretrained).expanduser()))
            except ValueError as error:
                raise InputError(f"pretrained={self.preset.pretrained}: {error}") from error

    def other_data(self) -> list[dict[str, Any]]:
        terms = "ERFNet's weights, by Romera et al., trained on Cityscapes (non-commercial use)."
        return [{"name": Path(self.preset.pretrained).name, "terms": terms}] if self.preset.pretrained else []


def _check(preset: ErfnetPreset) -> None:
    if len(preset.channels) != 3 or any(a >= b for a, b in pairwise((preset.stem or 3, *preset.channels))):
        raise InputError("erfnet needs three channel counts that rise, from above the stem's")
    if len(preset.decoder_channels) > 2 or 0 in preset.decoder_channels + preset.dilations:
        raise InputError("erfnet needs one or two decoder_channels, and no 0 in them or in dilations")
