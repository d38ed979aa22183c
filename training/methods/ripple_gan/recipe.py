"""How Ripple-GAN is trained: first RG-S against its critics, then RG-F (section IV-A)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from training.data.maps import area_maps
from training.data.scene import Scene
from training.engine.method import Batch, Losses, Preset, Stage, Update
from training.methods.rilld.recipe import COMPACT_CHANNELS, RilldPreset, coarsest_stride, squared_error
from training.methods.ripple_gan.losses import critic_losses, dice_distance
from training.methods.ripple_gan.networks import LINE, Critic, RippleGanNetwork, three_targets
from training.parts.map_method import COMPACT, MapMethod


@dataclass(frozen=True, kw_only=True)
class RippleGanPreset(RilldPreset):
    batch_size: int = 8
    gradient_input: bool = False
    noise: float = 0.07
    """The deviation of the noise on the normalised image, in training."""
    squared_error_weight: float = 100.0
    dice_weight: float = 100.0
    adversarial_weight: float = 1.0
    penalty_weight: float = 10.0
    critic_channels: tuple[int, ...] = (64, 128, 256, 512, 512)
    critic_learning_rate: float = 1e-4
    refiner_channels: tuple[int, ...] = RilldPreset.channels
    refiner_learning_rate: float = 1e-4
    refiner_batch_size: int = 16
    refiner_steps: int = 20_000
    one_target: bool = False
    """Whether RG-S learns the lines alone, without lane and background (Table II)."""
    refiner_gradient: bool = True
    """Whether RG-F sees the gradient map (Table V)."""


class Recipe(MapMethod[RippleGanPreset]):
    description = "Ripple-GAN: RiLLD-Net trained against two critics, with a refiner"
    starts_from = ("rilld",)
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": RippleGanPreset(
            **{**COMPACT, "learning_rate": 1e-3},
            channels=COMPACT_CHANNELS,
            gradient_input=True,
            adversarial_weight=0.1,
            critic_channels=(16, 16, 32, 32),
            critic_learning_rate=5e-4,
            refiner_channels=(16, 16, 32, 48),
            refiner_learning_rate=2e-3,
            refiner_batch_size=8,
            steps=1000,
            refiner_steps=400,
        ),
        "paper": RippleGanPreset(preactivated=True, every_frame=True),
        "paper-0.1": RippleGanPreset(),
    }
    network: RippleGanNetwork

    def __init__(self, preset: RippleGanPreset) -> None:
        strides = (
            coarsest_stride(counts, preset.stride) for counts in (preset.channels, preset.refiner_channels)
        )
        super().__init__(preset, math.lcm(*strides))
        if min(*preset.critic_channels, preset.refiner_batch_size) < 1:
            raise InputError("critic_channels and refiner_batch_size must be at least 1")
        self.network = RippleGanNetwork(
            preset.channels,
            preset.refiner_channels,
            preset.stride,
            preset.map_stride,
            preset.gradient_input,
            preset.preactivated,
            preset.refiner_gradient,
        )
        self._learnt = slice(LINE if preset.one_target else 0, None)
        planes = {"scene": 4 if preset.one_target else 6, "line": 1}
        self.critics = nn.ModuleDict(
            {
                name: Critic(count, preset.critic_channels, preset.preactivated)
                for name, count in planes.items()
            }
        )

    def stages(self) -> Sequence[Stage]:
        preset, segmenter, refiner = self.preset, self.network.segmenter(), self.network.refiner
        segment = self.adam_update(
            "segmenter", segmenter.parameters(), self._segmenter_losses, preset.learning_rate
        )
        optimiser = torch.optim.Adam(
            self.critics.parameters(), preset.critic_learning_rate, (0.0, 0.9), fused=True
        )
        refine = self.adam_update(
            "refiner", refiner.parameters(), self._refiner_losses, preset.refiner_learning_rate
        )
        return [
            Stage("segment", preset.steps, [segment, Update("critics", optimiser, self._critic_losses)]),
            Stage("refine", preset.refiner_steps, [refine], [segmenter], preset.refiner_batch_size),
        ]

    def targets(self, scene: Scene) -> dict[str, Array]:
        return super().targets(scene) | area_maps(scene, self.preset.grid)

    def _segmenter_losses(self, batch: Batch) -> Losses:
        """Equations 2, 4 and 5."""
        preset, image = self.preset, batch["image"]
        noisy = image + preset.noise * torch.randn(image.shape, device=image.device)
        chances = (self.network.segment(noisy) * _known(batch))[:, self._learnt]
        truth = _truth(batch)[:, self._learnt]
        fakes = self._shown(image, chances)
        # The critics' turn on this batch follows, and need not make them again.
        batch |= {f"fake_{name}": fake.detach() for name, fake in fakes.items()}
        return {
            "squared_error": preset.squared_error_weight
            * squared_error(chances, truth, batch["weight"][:, None]),
            "dice": preset.dice_weight * dice_distance(chances, truth),
            "adversarial": -preset.adversarial_weight
            * torch.stack([self.critics[name](fake).mean() for name, fake in fakes.items()]).sum(),
        }

    def _critic_losses(self, batch: Batch) -> Losses:
        losses: Losses = {}
        for name, real in self._shown(batch["image"], _truth(batch)[:, self._learnt]).items():
            distance, penalty = critic_losses(self.critics[name], real, batch[f"fake_{name}"])
            losses |= {name: distance, f"{name}_penalty": self.preset.penalty_weight * penalty}
        return losses

    def _shown(self, image: Tensor, targets: Tensor) -> dict[str, Tensor]:
        """What each critic sees: the image with all three targets, and the lines alone."""
        scene = torch.cat([avg_pool2d(image, self.preset.map_stride), targets], 1)
        return {"scene": scene.contiguous(memory_format=torch.channels_last), "line": targets[:, -1:]}

    def _refiner_losses(self, batch: Batch) -> Losses:
        return {"squared_error": squared_error(self.network(batch["image"]), batch["lines"], batch["weight"])}


def _known(batch: Batch) -> Tensor:
    return torch.stack([batch["area_known"], batch["area_known"], batch["known"]], 1)


def _truth(batch: Batch) -> Tensor:
    """The three targets, blank where the road is not labelled."""
    return three_targets(batch["lines"], batch["area"]) * _known(batch)
