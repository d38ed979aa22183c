"""How EL-GAN is trained (section 4.2, appendix A)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d

from lane_perception.errors import InputError
from training.engine.method import Batch, Losses, Preset, Stage, Update
from training.methods.el_gan.losses import embedding_loss, fooling_loss, telling_loss
from training.methods.el_gan.networks import Discriminator, Generator
from training.parts.map_method import COMPACT, MapMethod, MapPreset, cross_entropy

ADVERSARIAL_LOSSES = ("embedding", "cross_entropy")


@dataclass(frozen=True, kw_only=True)
class ElGanPreset(MapPreset):
    width: int = 1280
    height: int = 720
    binary_lines: bool = False
    polylines: str = "basic++"
    first_channels: int = 48
    depths: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 8)
    """Layers in each dense block."""
    growth: int = 18
    dropout: float = 0.1
    discriminator_depths: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 8)
    discriminator_growth: int = 8
    discriminator_stride: int = 1
    embedding_block: int = 7
    generator_loss: str = "embedding"
    discriminator_loss: str = "cross_entropy"
    adversarial_weight: float = 1.0
    """Lambda. At 0 the discriminator rests; the generator gets the same batches, with no second loss."""
    learning_rate: float = 5e-4
    adversarial_learning_rate: float = 5e-4
    weight_decay: float = 1e-4
    discriminator_learning_rate: float = 1e-5
    generator_steps: int = 100_000
    discriminator_steps: int = 10_000
    adversarial_steps: int = 150_000
    generator_turn: int = 300
    discriminator_turn: int = 200


def exponential(steps: int, period: float) -> Callable[[float], float]:
    """A factor of 0.99 for each `period` of a stage's `steps`."""
    return lambda progress: float(0.99 ** (progress * steps / period))


class Recipe(MapMethod[ElGanPreset]):
    description = "EL-GAN: a dense network trained with an embedding loss"
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": ElGanPreset(
            **COMPACT,
            polylines="ridges",
            first_channels=32,
            depths=(1, 2, 3, 4),
            growth=16,
            dropout=0.0,
            discriminator_depths=(1, 1, 2, 3),
            discriminator_stride=2,
            embedding_block=4,
            adversarial_weight=0.05,
            adversarial_learning_rate=1e-3,
            discriminator_learning_rate=1e-3,
            generator_steps=5000,
            discriminator_steps=100,
            adversarial_steps=1000,
            generator_turn=30,
            discriminator_turn=10,
        ),
        "paper": ElGanPreset(accumulation=4, every_frame=True),
    }
    network: Generator

    def __init__(self, preset: ElGanPreset) -> None:
        super().__init__(preset, preset.stride)
        _check(preset)
        self.network = Generator(
            preset.first_channels,
            preset.depths,
            preset.growth,
            preset.dropout,
            preset.stride,
            preset.map_stride,
        )
        self.discriminator = Discriminator(
            preset.discriminator_depths, preset.discriminator_growth, preset.discriminator_stride
        )

    def stages(self) -> Sequence[Stage]:
        preset = self.preset
        cycle = preset.generator_turn + preset.discriminator_turn
        own_steps = preset.adversarial_steps * preset.generator_turn // cycle

        def generator(losses: Callable[[Batch], Losses], rate: float, steps: int) -> Update:
            return self.adam_update(
                "generator", self.network.parameters(), losses, rate, exponential(steps, 200)
            )

        def generators_turn(step: int) -> bool:
            return step % cycle < preset.generator_turn

        alone = [generator(self._fit_alone, preset.learning_rate, preset.generator_steps)]
        telling = [self._discriminator_update(preset.discriminator_steps)]
        turns = [
            replace(
                generator(self._generator_losses, preset.adversarial_learning_rate, own_steps),
                due=generators_turn,
            ),
            replace(
                self._discriminator_update(preset.adversarial_steps - own_steps),
                due=lambda step: not generators_turn(step),
            ),
        ]
        if not preset.adversarial_weight:
            telling, turns = [], turns[:1]
        return [
            Stage("generator", preset.generator_steps, alone),
            Stage("discriminator", preset.discriminator_steps, telling, frozen=[self.network]),
            Stage("adversarial", preset.adversarial_steps, turns),
        ]

    def _discriminator_update(self, steps: int) -> Update:
        parameters, rate = self.discriminator.parameters(), self.preset.discriminator_learning_rate
        if self.preset.short_run:
            return self.adam_update("discriminator", parameters, self._discriminator_losses, rate)
        optimiser = torch.optim.SGD(parameters, rate, weight_decay=1e-5)
        return Update("discriminator", optimiser, self._discriminator_losses, exponential(steps, 800))

    def _fit_alone(self, batch: Batch) -> Losses:
        return {"fit": cross_entropy(self.network.logits(batch["image"]), batch["lines"], batch["weight"])}

    def _generator_losses(self, batch: Batch) -> Losses:
        """Equation 3, or equation 1."""
        if not self.preset.adversarial_weight:
            return self._fit_alone(batch)
        logits, kind = self.network.logits(batch["image"]), self.preset.generator_loss
        predicted, label = self._judged(logits.sigmoid(), batch, kind)
        adversarial = embedding_loss(predicted, label) if kind == "embedding" else fooling_loss(predicted)
        return {
            "fit": cross_entropy(logits, batch["lines"], batch["weight"]),
            kind: self.preset.adversarial_weight * adversarial,
        }

    def _discriminator_losses(self, batch: Batch) -> Losses:
        """Equation 2, or equation 5."""
        kind = self.preset.discriminator_loss
        with torch.no_grad():
            chance = self.network(batch["image"])
        judged = self._judged(chance, batch, kind)
        return {kind: -embedding_loss(*judged) if kind == "embedding" else telling_loss(*judged)}

    def _judged(self, chance: Tensor, batch: Batch, kind: str) -> Sequence[Tensor]:
        """The embeddings, or the patches' logits, of the prediction and the label. Unknown road is blank."""
        image = avg_pool2d(batch["image"], self.preset.map_stride)
        maps = chance * batch["known"], batch["lines"] * batch["known"]
        if kind == "embedding":
            return self.discriminator.embed(image, *maps, self.preset.embedding_block).chunk(2)
        last = self.discriminator.embed(image, *maps, len(self.preset.discriminator_depths))
        return self.discriminator.classifier(last).chunk(2)


def _check(preset: ElGanPreset) -> None:
    if not {preset.generator_loss, preset.discriminator_loss} <= set(ADVERSARIAL_LOSSES):
        raise InputError(
            f"generator_loss and discriminator_loss must each be {' or '.join(ADVERSARIAL_LOSSES)}"
        )
    if not Discriminator.HEAD_BLOCKS < preset.embedding_block <= len(preset.discriminator_depths):
        raise InputError("embedding_block must be at least 3, and at most the number of discriminator_depths")
    counts = (preset.growth, preset.discriminator_growth, preset.discriminator_stride, preset.generator_turn)
    if min(*counts, *preset.depths, *preset.discriminator_depths, preset.first_channels // 2) < 1:
        raise InputError("growths, depths, strides and generator_turn must be at least 1, first_channels 2")
    if preset.dropout >= 1:
        raise InputError("dropout must be below 1")
