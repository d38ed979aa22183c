"""How RiLLD-Net is trained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from torch import Tensor

from lane_perception.errors import InputError
from training.engine.method import Batch, Losses, Preset, Stage
from training.methods.rilld.network import RilldNetwork
from training.parts.map_method import COMPACT, MapMethod, MapPreset

COMPACT_CHANNELS = (32, 48, 64, 64, 96)


@dataclass(frozen=True, kw_only=True)
class RilldPreset(MapPreset):
    width: int = 256
    height: int = 256
    batch_size: int = 16
    learning_rate: float = 1e-4
    channels: tuple[int, ...] = (64, 128, 256, 512, 1024, 1024)
    """Of the input layer, then of each residual module on the way down."""
    gradient_input: bool = True
    steps: int = 40_000
    preactivated: bool = False
    """Whether the residual modules are WGAN-GP's, or cheaper ones that halve before they convolve."""


def coarsest_stride(channels: Sequence[int], stride: int) -> int:
    if len(channels) < 2 or min(channels) < 2:
        raise InputError("a RiLLD-Net needs at least two channel counts, each of 2 or more")
    return stride << (len(channels) - 1)


def squared_error(chance: Tensor, truth: Tensor, weight: Tensor) -> Tensor:
    """Equation 1, with a weight for each cell."""
    return ((chance - truth) ** 2 * weight).mean()


class Recipe(MapMethod[RilldPreset]):
    description = "RiLLD-Net: a residual U-Net on colour and gradients"
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": RilldPreset(**COMPACT, channels=COMPACT_CHANNELS, steps=6000),
        "paper": RilldPreset(preactivated=True, every_frame=True),
        "paper-0.1": RilldPreset(),
    }

    def __init__(self, preset: RilldPreset) -> None:
        super().__init__(preset, coarsest_stride(preset.channels, preset.stride))
        self.network = RilldNetwork(
            preset.channels, preset.stride, preset.map_stride, preset.gradient_input, preset.preactivated
        )

    def stages(self) -> Sequence[Stage]:
        update = self.adam_update("network", self.parameters(), self._losses, self.preset.learning_rate)
        return [Stage("train", self.preset.steps, [update])]

    def _losses(self, batch: Batch) -> Losses:
        return {"squared_error": squared_error(self.network(batch["image"]), batch["lines"], batch["weight"])}
