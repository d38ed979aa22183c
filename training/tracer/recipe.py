"""How Tracer is trained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import torch

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from training.data.scene import Scene
from training.method import Batch, Losses, Method, Preset, Stage, Update, cosine, decay_groups
from training.tracer.maps import map_losses, target_maps
from training.tracer.network import COARSEST_STRIDE, STRIDE, TracerNetwork


@dataclass(frozen=True, kw_only=True)
class TracerPreset(Preset):
    channels: tuple[int, ...] = (16, 32, 48, 80, 128)
    steps: int = 20_000
    learning_rate: float = 3e-3
    weight_decay: float = 0.05


class Recipe(Method[TracerPreset]):
    description = "any number of lines, from any camera; the default and the fastest"
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": TracerPreset(width=384, height=224, augmentation="any_camera", averaging=0.998)
    }
    network: TracerNetwork

    def __init__(self, preset: TracerPreset) -> None:
        super().__init__(preset)
        if any(side % COARSEST_STRIDE for side in preset.size) or len(preset.channels) != 5:
            raise InputError(f"tracer needs five channel counts, and sides that {COARSEST_STRIDE} divides")
        self.network = TracerNetwork(preset.channels)

    def stages(self) -> Sequence[Stage]:
        groups = decay_groups(self.network.parameters(), self.preset.weight_decay)
        optimiser = torch.optim.AdamW(groups, self.preset.learning_rate, fused=True)
        update = Update("network", optimiser, self._losses, cosine, max_gradient_norm=5.0)
        return [Stage("train", self.preset.steps, [update])]

    def targets(self, scene: Scene) -> dict[str, Array]:
        return target_maps(scene, (self.preset.width // STRIDE, self.preset.height // STRIDE))

    def decoder(self) -> tuple[str, dict[str, Any]]:
        return "traces", {"threshold": 0.6, "point_threshold": 0.2, "end_threshold": 0.3, "min_length": 0.2}

    def _losses(self, batch: Batch) -> Losses:
        return map_losses(self.network.raw(batch["image"]), batch)
