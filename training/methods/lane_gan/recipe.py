"""How Lane-GAN's generator is trained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from lane_perception.arrays import Array, Image
from lane_perception.detection.preprocess import preprocess, resize
from lane_perception.enhancement.deblur import restore
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import picture_of
from lane_perception.sources.pictures import read_picture
from training.data import lighting
from training.data.augmentation import Augmentation, augment
from training.data.derived import frame_rng
from training.data.pool import DataSet, ScenePool
from training.data.scene import Scene
from training.data.shake import TRAINING_SPAN_PX, shaken
from training.engine.export import run_network
from training.engine.method import Batch, Losses, Method, Preset, Stage, Update, cosine, held_then_linear
from training.engine.validation import Validation
from training.methods.lane_gan.backbones import SmallBackbone, TimmBackbone
from training.methods.lane_gan.generator import Generator
from training.methods.lane_gan.guide import DetectorDistance
from training.methods.lane_gan.losses import (
    PerceptualDistance,
    TwoScaleDiscriminator,
    generator_losses,
    log_error,
)
from training.methods.lane_gan.quality import psnr

SHARP_SHARE = 0.06
"""Of the examples, so that the generator learns to leave sharp frames alone."""
VALIDATION_FRAMES = 24
_FULL_LOSS_SCALE = 0.005
"""The pixel term of the paper's loss, over that of the warm-up's, at a usual error."""
_GUIDED_VIEWS = Augmentation(viewpoint=0.3, clutter=0.0, light=0.0, night=0.0, no_road=0.0)


@dataclass(frozen=True, kw_only=True)
class LaneGanPreset(Preset):
    crop: tuple[int, ...]
    """Width and height of the pieces that are trained on."""
    backbone: str
    """A model of timm, or `small`."""
    widths: tuple[int, ...]
    """Channels of the pyramid's levels, fine to coarse."""
    critic_width: int
    perceptual: str
    """A model of timm."""
    perceptual_level: int
    warm_up_steps: int
    """With the pixel error alone."""
    warm_up_rate: float = 3e-3
    steps: int
    learning_rate: float
    critic_rate: float = 1e-4
    guide: str = ""
    """Weights of `resa` or `erfnet`. With them, whole frames are trained on, and its view of them counts."""
    guide_weight: float = 40.0
    batch_norm: bool = True
    """Batches of one crop give no statistics. Without it the backbone keeps its pretrained ones."""
    full_width: int = 0
    """Channels of a last layer at the picture's own size; 0 for none."""


_EARLIER_PAPER = LaneGanPreset(
    width=1280,
    height=736,
    batch_size=1,
    crop=(256, 256),
    backbone="inception_resnet_v2",
    widths=(64, 128, 128, 128, 128),
    critic_width=64,
    perceptual="vgg19",
    perceptual_level=2,
    warm_up_steps=0,
    steps=600_000,
    learning_rate=1e-4,
)


class Recipe(Method[LaneGanPreset]):
    description = "undoes motion blur before any detector"
    kind = "deblurrer"
    normalisation = "symmetric"
    presets: ClassVar[Mapping[str, Preset]] = {
        "paper": replace(_EARLIER_PAPER, batch_norm=False, full_width=32, every_frame=True),
        "paper-0.1": _EARLIER_PAPER,
        "compact": LaneGanPreset(
            width=384,
            height=224,
            averaging=0.99,
            crop=(160, 96),
            backbone="small",
            widths=(32, 64, 96),
            critic_width=16,
            perceptual="resnet18.a1_in1k",
            perceptual_level=1,
            warm_up_steps=13_000,
            steps=150,
            learning_rate=1e-5,
        ),
    }
    network: Generator

    def __init__(self, preset: LaneGanPreset) -> None:
        super().__init__(preset)
        backbone = (
            SmallBackbone(preset.widths) if preset.backbone == "small" else TimmBackbone(preset.backbone)
        )
        stride = backbone.finest_stride * 2 ** (len(preset.widths) - 1)
        if len(preset.widths) != len(backbone.channels):
            raise InputError(f"lane_gan needs {len(backbone.channels)} widths with {preset.backbone}")
        if len(preset.crop) != 2 or any(side % stride or not side for side in preset.size + preset.crop):
            raise InputError(
                f"lane_gan needs a width, a height and two sides of a crop that {stride} divides"
            )
        self.network = Generator(backbone, preset.widths, preset.batch_norm, preset.full_width)
        self.discriminator = TwoScaleDiscriminator(preset.critic_width)
        self.perceptual = PerceptualDistance(preset.perceptual, preset.perceptual_level)
        self.guide = DetectorDistance(Path(preset.guide)) if preset.guide else None

    def load_pretrained(self) -> None:
        self.perceptual.load_pretrained()
        if isinstance(self.network.backbone, TimmBackbone):
            self.network.backbone.load_pretrained()

    def added_layers(self) -> tuple[str, ...]:
        return ("perceptual.",) if self.preset.steps else ()

    def stages(self) -> Sequence[Stage]:
        preset = self.preset
        adam = partial(torch.optim.AdamW, betas=(0.9, 0.99), weight_decay=0.01, fused=True)
        fixed: list[nn.Module] = [self.guide] if self.guide else []
        if not preset.batch_norm:
            fixed.append(self.network.backbone)
        warm_up = adam(self.network.parameters(), preset.warm_up_rate)
        critic = adam(self.discriminator.parameters(), preset.critic_rate)
        generator = adam(self.network.parameters(), preset.learning_rate)
        return [
            Stage(
                "warm_up",
                preset.warm_up_steps,
                [Update("generator", warm_up, self._warm_up_losses, cosine, max_gradient_norm=1.0)],
                frozen=fixed,
            ),
            Stage(
                "adversarial",
                preset.steps,
                [
                    Update("discriminator", critic, self._discriminator_losses, held_then_linear),
                    Update("generator", generator, self._generator_losses, held_then_linear),
                ],
                frozen=[self.perceptual, *fixed],
            ),
        ]

    def example(self, rng: np.random.Generator, pool: ScenePool) -> dict[str, Array]:
        if self.guide:
            scene = pool.draw(rng)
            sharp = augment(rng, scene, scene, _GUIDED_VIEWS, self.preset.size).image
        else:
            sharp = self._piece(rng, pool.draw(rng))
        if rng.random() < 0.3:
            sharp = lighting.recoloured(rng, sharp)
        blurred = sharp
        if rng.random() >= SHARP_SHARE:
            blurred = shaken(rng, sharp, TRAINING_SPAN_PX, frame_size=self.preset.size)
            if rng.random() < 0.3:
                blurred = lighting.sensor_noise(rng, blurred, rng.uniform(0.3, 2.0))
        size = (sharp.shape[1], sharp.shape[0])
        pictures = {"image": blurred, "sharp": sharp}
        return {name: preprocess(picture, size, self.normalisation) for name, picture in pictures.items()}

    def _piece(self, rng: np.random.Generator, scene: Scene) -> Image:
        """A crop at about the scale that is served, mostly of the horizon and the road below it."""
        crop = np.minimum(self.preset.crop, self.preset.size)
        window = crop / self.preset.size * scene.size * rng.uniform(0.8, 1.25)
        wide, tall = np.clip(window, 1, scene.size).astype(int)
        left = rng.integers(scene.size[0] - wide + 1)
        top = int(np.clip(scene.vanishing[1] + rng.normal(0, 0.5) * tall, 0, scene.size[1] - tall))
        piece = resize(scene.image[top : top + tall, left : left + wide], (int(crop[0]), int(crop[1])))
        return cv2.flip(piece, 1) if rng.random() < 0.5 else piece

    def targets(self, scene: Scene) -> dict[str, Array]:
        return {}

    def decoder(self) -> tuple[str, dict[str, Any]]:
        return "picture", {}

    def validate(self, network: nn.Module, sets: Sequence[DataSet]) -> Validation:
        """On whole frames, blurred at the camera's size."""
        scores, pictures, size = {}, {}, self.preset.size
        run = partial(run_network, network)
        for data in sets:
            gains, unharmed = [], []
            for label in data.validation[:: len(data.validation) // VALIDATION_FRAMES + 1]:
                image = read_picture(picture_of(label))
                sharp, blurred = resize(image, size), resize(shaken(frame_rng(0, label.name), image), size)
                restored = restore(run, size, blurred, size)
                gains.append(psnr(restored, sharp) - psnr(blurred, sharp))
                unharmed.append(psnr(restore(run, size, sharp, size), sharp))
                pictures[data.name] = np.vstack([blurred, restored, sharp])
            if gains:
                scores[f"{data.name}/gain_db"] = float(np.mean(gains))
                scores[f"{data.name}/sharp_psnr_db"] = float(np.mean(unharmed))
        return scores, pictures

    def _warm_up_losses(self, batch: Batch) -> Losses:
        restored, sharp = self.network(batch["image"]), batch["sharp"]
        return {"pixel": log_error(restored, sharp), **self._guidance(restored, sharp, 1.0)}

    def _guidance(self, restored: Tensor, sharp: Tensor, scale: float) -> Losses:
        return {"guide": scale * self.preset.guide_weight * self.guide(restored, sharp)} if self.guide else {}

    def _discriminator_losses(self, batch: Batch) -> Losses:
        return {"relativistic": self.discriminator(batch["sharp"], self.network(batch["image"]).detach())}

    def _generator_losses(self, batch: Batch) -> Losses:
        restored, sharp = self.network(batch["image"]), batch["sharp"]
        perceptual, adversarial = self.perceptual(restored, sharp), self.discriminator(restored, sharp)
        guidance = self._guidance(restored, sharp, _FULL_LOSS_SCALE)
        return generator_losses(restored, sharp, perceptual, adversarial) | guidance
