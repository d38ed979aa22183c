"""How Tracer is trained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import torch

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from training.data.credit import stated_terms
from training.data.props import Props
from training.data.scene import Scene
from training.engine.method import Batch, Losses, Method, Preset, Stage, Update, cosine, decay_groups
from training.methods.tracer import teacher
from training.methods.tracer.maps import map_losses, target_maps
from training.methods.tracer.network import COARSEST_STRIDE, STRIDE, TracerNetwork


@dataclass(frozen=True, kw_only=True)
class TracerPreset(Preset):
    channels: tuple[int, ...] = (16, 32, 48, 80, 128, 48, 32, 16)
    steps: int = 20_000
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    backbone: bool = False
    """Whether DINOv2 advises the network, as it does the teacher."""
    props: str = ""
    """A folder of real vehicles and bonnets to paste over the roads."""


class Recipe(Method[TracerPreset]):
    description = "any number of lines, from any camera; the default and the fastest"
    horizon = 0.35
    sized_by = ("channels",)
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": TracerPreset(
            width=384, height=224, augmentation="any_camera", averaging=0.998, int8_frames=128
        ),
        "teacher": TracerPreset(
            width=384,
            height=224,
            augmentation="any_camera",
            averaging=0.99,
            steps=1400,
            learning_rate=1.5e-3,
            backbone=True,
        ),
    }
    network: TracerNetwork

    def __init__(self, preset: TracerPreset) -> None:
        super().__init__(preset)
        if any(side % COARSEST_STRIDE for side in preset.size) or len(preset.channels) not in (5, 8):
            raise InputError(f"tracer needs 5 or 8 channel counts, and sides that {COARSEST_STRIDE} divides")
        self.props = Props.read(Path(preset.props)) if preset.props else None
        if preset.backbone:
            self.network = teacher.TeacherNetwork(preset.channels)
        else:
            self.network = TracerNetwork(preset.channels)

    def load_pretrained(self) -> None:
        if isinstance(self.network, teacher.TeacherNetwork):
            self.network.load_backbone()

    def added_layers(self) -> tuple[str, ...]:
        return ("network.backbone.", "network.hints.") if self.preset.backbone else ()

    def other_data(self) -> list[dict[str, Any]]:
        data = [{"name": teacher.REPOSITORY, "terms": teacher.TERMS}] if self.preset.backbone else []
        if self.preset.props:
            folder = Path(self.preset.props)
            data.append({"name": folder.name, "terms": stated_terms(folder) or "not stated"})
        return data

    def stages(self) -> Sequence[Stage]:
        trained = [parameter for parameter in self.network.parameters() if parameter.requires_grad]
        groups = decay_groups(trained, self.preset.weight_decay)
        optimiser = torch.optim.AdamW(groups, self.preset.learning_rate, fused=True)
        update = Update("network", optimiser, self._losses, cosine, max_gradient_norm=5.0)
        return [Stage("train", self.preset.steps, [update])]

    def targets(self, scene: Scene) -> dict[str, Array]:
        return target_maps(scene, (self.preset.width // STRIDE, self.preset.height // STRIDE))

    def decoder(self) -> tuple[str, dict[str, Any]]:
        ends = {"end_threshold": 0.3, "run_on": 0.7, "min_length": 0.2}
        return "traces", {"threshold": 0.6, "point_threshold": 0.2, **ends}

    def _losses(self, batch: Batch) -> Losses:
        return map_losses(self.network.raw(batch["image"]), batch)
