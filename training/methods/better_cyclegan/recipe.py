"""How Better-CycleGAN is trained: `--data` is the day, and the preset's `night` is a folder of pictures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

import cv2
import numpy as np
import torch
from torch import nn

from lane_perception.arrays import Array, Image
from lane_perception.detection.preprocess import preprocess, resize
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of, read_labels
from lane_perception.sources.folders import pictures_in
from training.data.credit import stated_terms
from training.data.loading import load_scene
from training.data.pool import DataSet, ScenePool
from training.data.scene import Scene
from training.engine.method import Batch, Losses, Method, Preset, Stage, Update, held_then_linear
from training.engine.validation import Validation
from training.methods.better_cyclegan.losses import cycle_loss, discriminator_loss, generator_loss
from training.methods.better_cyclegan.networks import RelightingGenerator, discriminator, painting_generator
from training.methods.better_cyclegan.translation import paint_kept, translate

FIRST_LOG_GAIN = -1.2
"""A relighting generator starts by dimming the day to this."""
MIN_SIDE = 32
VALIDATION_FRAMES = 12


@dataclass(frozen=True, kw_only=True)
class BetterCycleGanPreset(Preset):
    night: str = ""
    """The folder of real night pictures, which need no labels, or a label file that names them."""
    night_terms: str = ""
    """Their credit and terms, unless the folder has a TERMS.txt."""
    relighting: bool
    channels: int
    blocks: int
    discriminator_channels: int
    least_crop: float
    """Each picture is cut to between this share of its sides and all of them."""
    cycle_weight: float = 10.0
    steps: int
    learning_rate: float
    scale_matching: bool = True
    """Without it this is plain CycleGAN: a picture is squeezed to this size, and stretched back."""


class Recipe(Method[BetterCycleGanPreset]):
    description = "turns day pictures into night ones, to train on"
    kind = "translator"
    normalisation = "symmetric"
    presets: ClassVar[Mapping[str, Preset]] = {
        "paper": BetterCycleGanPreset(
            width=820,
            height=295,
            batch_size=1,
            relighting=False,
            channels=64,
            blocks=9,
            discriminator_channels=64,
            least_crop=1.0,
            steps=100 * 2400,
            learning_rate=2e-4,
            every_frame=True,
        ),
        "compact": BetterCycleGanPreset(
            width=192,
            height=112,
            batch_size=2,
            averaging=0.995,
            relighting=True,
            channels=16,
            blocks=3,
            discriminator_channels=16,
            least_crop=0.7,
            steps=3500,
            learning_rate=4e-4,
        ),
    }

    def __init__(self, preset: BetterCycleGanPreset) -> None:
        super().__init__(preset)
        if min(preset.size) < MIN_SIDE or not 0 < preset.least_crop <= 1:
            raise InputError(
                f"better_cyclegan needs sides of {MIN_SIDE} px or more, and a least_crop up to 1"
            )
        self.network, self.to_day = self._generator(FIRST_LOG_GAIN), self._generator(-FIRST_LOG_GAIN)
        self.night_critic = discriminator(preset.discriminator_channels)
        self.day_critic = discriminator(preset.discriminator_channels)

    def _generator(self, first_log_gain: float) -> nn.Module:
        preset = self.preset
        if not preset.relighting:
            return painting_generator(preset.channels, preset.blocks)
        half = (preset.width // 2, preset.height // 2)
        return RelightingGenerator(preset.channels, preset.blocks, half, first_log_gain)

    @cached_property
    def _nights(self) -> list[Label]:
        folder = Path(self.preset.night).expanduser()
        if not self.preset.night:
            raise InputError("better_cyclegan needs real night pictures: add --set night=FOLDER")
        if folder.is_file():
            return [Label(picture_of(label), None, ()) for label in read_labels(folder)]
        if not folder.is_dir() or not (files := pictures_in(folder)):
            raise InputError(f"night={folder}: is no folder of pictures")
        return [Label(file, None, ()) for file in files]

    def other_data(self) -> list[dict[str, Any]]:
        frames, named = len(self._nights), Path(self.preset.night).expanduser().resolve()
        folder = named.parent if named.is_file() else named
        terms = self.preset.night_terms or stated_terms(folder) or "not stated"
        return [{"name": folder.name, "frames": frames, "terms": terms}]

    def stages(self) -> Sequence[Stage]:
        adam = partial(torch.optim.Adam, lr=self.preset.learning_rate, betas=(0.5, 0.999), fused=True)
        generators = adam([*self.network.parameters(), *self.to_day.parameters()])
        critics = adam([*self.night_critic.parameters(), *self.day_critic.parameters()])
        updates = [
            Update("generators", generators, self._generator_losses, held_then_linear),
            Update("discriminators", critics, self._discriminator_losses, held_then_linear),
        ]
        return [Stage("train", self.preset.steps, updates)]

    def example(self, rng: np.random.Generator, pool: ScenePool) -> dict[str, Array]:
        night = pool.load(self._nights[rng.integers(len(self._nights))]).image
        return {"image": self._cut(rng, pool.draw(rng).image), "night": self._cut(rng, night)}

    def _cut(self, rng: np.random.Generator, image: Image) -> Array:
        sides = np.array(image.shape[:2])
        tall, wide = np.ceil(sides * rng.uniform(self.preset.least_crop, 1)).astype(int)
        top, left = rng.integers(sides - (tall, wide) + 1)
        piece = image[top : top + tall, left : left + wide]
        piece = cv2.flip(piece, 1) if rng.random() < 0.5 else piece
        return preprocess(piece, self.preset.size, self.normalisation)

    def targets(self, scene: Scene) -> dict[str, Array]:
        return {}

    def decoder(self) -> tuple[str, dict[str, Any]]:
        return "picture", {}

    def translate(self, network: nn.Module, image: Image) -> Image:
        """The night picture, of the same size."""
        preset = self.preset
        given = image if preset.scale_matching else resize(image, preset.size)
        return resize(translate(network, preset.width, given), (image.shape[1], image.shape[0]))

    def validate(self, network: nn.Module, sets: Sequence[DataSet]) -> Validation:
        scores, pictures = {}, {}
        for data in sets:
            kept, levels = [], []
            for label in data.validation[:: len(data.validation) // VALIDATION_FRAMES + 1]:
                scene = load_scene(label, max(self.preset.width, 640))
                night = self.translate(network, scene.image)
                if scene.lines:
                    kept.append(paint_kept(scene.image, night, scene.lines))
                    levels.append(night.mean())
                    pictures[data.name] = np.vstack([scene.image, night])
            if kept:
                scores[f"{data.name}/paint_kept"] = float(np.mean(kept))
                scores[f"{data.name}/grey_level"] = float(np.mean(levels))
        return scores, pictures

    def _generator_losses(self, batch: Batch) -> Losses:
        """Equation 3."""
        day, night = batch["image"], batch["night"]
        as_night, as_day = self.network(day), self.to_day(night)
        cycle = cycle_loss(day, self.to_day(as_night), night, self.network(as_day))
        return {
            "to_night": generator_loss(self.night_critic(as_night)),
            "to_day": generator_loss(self.day_critic(as_day)),
            "cycle": self.preset.cycle_weight * cycle,
        }

    def _discriminator_losses(self, batch: Batch) -> Losses:
        day, night = batch["image"], batch["night"]
        as_night, as_day = self.network(day).detach(), self.to_day(night).detach()
        return {
            "night": discriminator_loss(self.night_critic(night), self.night_critic(as_night)),
            "day": discriminator_loss(self.day_critic(day), self.day_critic(as_day)),
        }
