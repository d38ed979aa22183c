"""How a slot network is trained."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import torch

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.inference.card import ModelCard
from training.data.plain_view import below, turned
from training.data.pool import ScenePool
from training.data.scene import Scene
from training.engine.method import (
    Batch,
    Losses,
    Method,
    Preset,
    Stage,
    Update,
    cosine,
    decay_groups,
    polynomial,
)
from training.parts.slots.layers import SlotNetwork
from training.parts.slots.losses import dice_loss, existence_loss, segmentation_loss
from training.parts.slots.targets import slot_targets

MAX_TOP_CROP = 0.75


@dataclass(frozen=True, kw_only=True)
class SlotPreset(Preset):
    steps: int
    learning_rate: float
    slots: int
    line_width: float
    """Of the lines in the targets, in cells of the output."""
    optimiser: str = "sgd"
    """`sgd`, with momentum and a polynomial decay, or `adamw`, with a cosine."""
    weight_decay: float = 1e-4
    dropout: float = 0.1
    background_weight: float = 0.4
    segmentation_weight: float = 1.0
    existence_weight: float = 0.1
    dice: bool = False
    """Whether the maps learn by their overlap, in place of the cross entropy."""
    top_crop: float = 0.0
    """The share of a frame's rows that is cut off above, in training and in use."""
    flip: bool = False
    rotation: float = 0.0
    """Half the frames are turned by up to these degrees. Any `augmentation` replaces this and `flip`."""
    mean_subtracted: bool = False
    """Whether the network takes grey levels less a fixed mean, and not each image normalised by itself."""


SHARED_COMPACT: dict[str, Any] = {
    "width": 384,
    "height": 192,
    "slots": 6,
    "line_width": 1.6,
    "dropout": 0.0,
    "augmentation": "mild",
    "averaging": 0.99,
    "optimiser": "adamw",
    "steps": 6_000,
    "learning_rate": 4e-3,
    "weight_decay": 0.05,
}
"""What every `compact` preset sets."""

S = TypeVar("S", bound=SlotPreset)


class SlotMethod(Method[S]):
    network: SlotNetwork

    def __init__(self, preset: S, encoder_stride: int, output_stride: int) -> None:
        super().__init__(preset)
        if any(side % encoder_stride or side < 2 * encoder_stride for side in preset.size):
            raise InputError(
                f"{self.name} needs sides of at least {2 * encoder_stride} that {encoder_stride} divides"
            )
        if preset.slots < 2 or preset.slots % 2:
            raise InputError(f"slots={preset.slots}: must be even, and at least 2")
        if preset.optimiser not in ("sgd", "adamw"):
            raise InputError(f"optimiser={preset.optimiser}: must be sgd or adamw")
        if preset.dropout >= 1 or not preset.line_width:
            raise InputError("dropout must be below 1, and line_width above 0")
        if preset.top_crop > MAX_TOP_CROP:
            raise InputError(f"top_crop={preset.top_crop}: must be a share of {MAX_TOP_CROP} at most")
        self.normalisation = "symmetric" if preset.mean_subtracted else "per_image"
        self.encoder_grid = (preset.width // encoder_stride, preset.height // encoder_stride)
        self.output_grid = (preset.width // output_stride, preset.height // output_stride)

    def stages(self) -> Sequence[Stage]:
        groups = decay_groups(self.network.parameters(), self.preset.weight_decay)
        rate = self.preset.learning_rate
        if self.preset.optimiser == "sgd":
            update = Update("network", torch.optim.SGD(groups, rate, momentum=0.9), self.losses, polynomial)
        else:
            optimiser = torch.optim.AdamW(groups, rate, betas=(0.9, 0.99), fused=True)
            update = Update("network", optimiser, self.losses, cosine, max_gradient_norm=1.0)
        return [Stage("train", self.preset.steps, [update])]

    def view(self, rng: np.random.Generator, scene: Scene, pool: ScenePool) -> Scene:
        preset = self.preset
        if preset.top_crop:
            scene = below(scene, preset.top_crop)
        if preset.augmentation == "none" and (preset.flip or preset.rotation):
            return turned(rng, scene, preset.size, preset.flip, preset.rotation)
        return super().view(rng, scene, pool)

    def targets(self, scene: Scene) -> dict[str, Array]:
        return slot_targets(scene, self.output_grid, self.preset.slots, self.preset.line_width)

    def decoder(self) -> tuple[str, dict[str, Any]]:
        return "slots", {"threshold": 0.5, "point_threshold": 0.2, "end_threshold": 0.4, "min_length": 0.1}

    def card(self) -> ModelCard:
        return replace(super().card(), top=self.preset.top_crop)

    def losses(self, batch: Batch) -> Losses:
        """Better-CycleGAN's Eq. 4."""
        classes, exists = self.network.logits(batch["image"])
        preset = self.preset
        maps = classes, batch["classes"], batch["known"]
        segmentation = dice_loss(*maps) if preset.dice else segmentation_loss(*maps, preset.background_weight)
        existence = existence_loss(exists, batch["exists"], batch["exists_known"])
        return {
            "segmentation": preset.segmentation_weight * segmentation,
            "existence": preset.existence_weight * existence,
        }
