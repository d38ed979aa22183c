"""Tracer, fine-tuned on a short leash, for those who lack the data that it was trained on."""

from __future__ import annotations

import copy
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from lane_perception.arrays import Array
from lane_perception.detection.preprocess import preprocess
from lane_perception.evaluation.datasets import Label
from training.data.pool import ScenePool
from training.engine.method import Batch, Losses, Stage, Update, cosine
from training.methods.tracer.maps import map_losses
from training.methods.tracer.recipe import Recipe

PULL = 10.0
"""Times the learning rate: the share of its way back to the start that each weight goes at every step."""
HOLD = 60.0
"""The weight of the starting network's answers, where no label speaks."""


class Anchored(Recipe):
    """Three things keep other roads from being forgotten.

    Where there is no label, the network must answer as it did (Li and Hoiem, Learning without Forgetting).
    Its weights decay towards their start, and not towards zero. Its normalisations keep their statistics.
    """

    rehearsed: Collection[Label] = ()
    """Frames that stand for other roads. Their labels steer the augmentation, and are not learnt."""

    def example(self, rng: np.random.Generator, pool: ScenePool) -> dict[str, Array]:
        label = pool.pick(rng)
        scene = self.view(rng, pool.load(label), pool)
        targets = self.targets(scene)
        if label in self.rehearsed:
            targets = {name: np.zeros_like(target) for name, target in targets.items()}
        return {"image": preprocess(scene.image, self.preset.size, self.normalisation), **targets}

    def stages(self) -> Sequence[Stage]:
        """The network as it is now is the anchor."""
        anchor = copy.deepcopy(self.network).eval().requires_grad_(False)

        @torch.no_grad()
        def pull(optimiser: torch.optim.Optimizer, *_: Any) -> None:
            for weight, start in zip(self.network.parameters(), anchor.parameters(), strict=True):
                weight.lerp_(start, min(PULL * optimiser.param_groups[0]["lr"], 1.0))

        def losses(batch: Batch) -> Losses:
            raw = self.network.raw(batch["image"])
            return map_losses(raw, batch) | _held(raw.float(), anchor.raw(batch["image"]).float(), batch)

        trained = [weight for weight in self.network.parameters() if weight.requires_grad]
        optimiser = torch.optim.Adam(trained, self.preset.learning_rate, fused=True)
        optimiser.register_step_post_hook(pull)
        update = Update("network", optimiser, losses, cosine, max_gradient_norm=5.0)
        statistics = [module for module in self.network.modules() if isinstance(module, nn.BatchNorm2d)]
        return [Stage("adapt", self.preset.steps, [update], frozen=statistics)]


def _held(raw: torch.Tensor, before: torch.Tensor, batch: Batch) -> Losses:
    unknown, chance = 1 - batch["known"], before[:, 0].sigmoid()
    shapes = smooth_l1_loss(raw[:, 1:], before[:, 1:], reduction="none", beta=0.1).sum(1)
    return {
        "held_chance": HOLD * binary_cross_entropy_with_logits(raw[:, 0], chance, weight=unknown),
        "held_shape": HOLD * (shapes * chance * unknown).mean(),
    }
