"""What a method gives the trainer: its networks, its losses and its stages."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from lane_perception.arrays import Array
from lane_perception.detection.preprocess import preprocess
from lane_perception.inference.card import ModelCard
from training.data.augmentation import AUGMENTATIONS, augment
from training.data.pool import DataSet, ScenePool
from training.data.props import Props
from training.data.scene import Scene
from training.data.shake import TRAINING_SPAN_PX, shaken
from training.engine.validation import Validation, validate_detector

Batch: TypeAlias = dict[str, Tensor]
Losses: TypeAlias = dict[str, Tensor]
"""Weighted terms by name. Their sum is minimised."""


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A method's sizes and settings. Each method adds its own fields; `--set` changes any of them."""

    width: int
    height: int
    batch_size: int = 8
    augmentation: str = "none"
    blur: float = 0.0
    """The share of frames that are blurred by camera shake."""
    averaging: float = 0.0
    """Decay of the weights' running average, which is validated and exported; 0 takes the last weights."""
    int8_frames: int = 0
    """How many training frames set the ranges of an integer form for the CPU; 0 exports none."""
    accumulation: int = 1
    """The parts that a batch is taken in, one after another, to save memory. Their gradients are added up."""
    every_frame: bool = False
    """Whether each frame is drawn as often as any other, and none is held out unasked, as in the papers."""

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height


def constant(progress: float) -> float:
    return 1.0


def cosine(progress: float) -> float:
    """A short warm-up, then half a cosine down to nearly nothing."""
    return min(0.05 + progress / 0.02, 1.0) * (0.01 + 0.495 * (1 + math.cos(math.pi * progress)))


def held_then_linear(progress: float) -> float:
    """Constant for the first half, then straight down to nothing."""
    return min(2 * (1 - progress), 1.0)


def polynomial(progress: float) -> float:
    return float((1 - progress) ** 0.9)


def decay_groups(parameters: Iterable[nn.Parameter], weight_decay: float) -> list[dict[str, Any]]:
    """An optimiser's groups: kernels decay, biases and normalisations do not."""
    parameters = list(parameters)
    return [
        {"params": [p for p in parameters if p.ndim > 1], "weight_decay": weight_decay},
        {"params": [p for p in parameters if p.ndim <= 1], "weight_decay": 0.0},
    ]


@dataclass(frozen=True)
class Update:
    """One optimiser's turn in a step. Only its parameters get gradients."""

    name: str
    optimiser: torch.optim.Optimizer
    losses: Callable[[Batch], Losses]
    schedule: Callable[[float], float] = constant
    """The factor on the learning rate, from the share of the stage that is done."""
    due: Callable[[int], bool] = lambda step: True
    """Whether it takes its turn at this step of the stage."""
    max_gradient_norm: float = math.inf


@dataclass(frozen=True)
class Stage:
    name: str
    steps: int
    updates: Sequence[Update]
    frozen: Sequence[nn.Module] = ()
    """Modules that stay in evaluation mode."""
    batch_size: int | None = None
    """If not the preset's."""


P = TypeVar("P", bound=Preset)


class Method(nn.Module, ABC, Generic[P]):
    """Subclass it as `Recipe` in `training/methods/NAME/recipe.py`. Networks are attributes, to be saved."""

    presets: ClassVar[Mapping[str, Preset]]
    description: ClassVar[str]
    kind: ClassVar[str] = "detector"
    normalisation: str = "per_image"
    horizon: ClassVar[float | None] = None
    """If set, a drive's frames are cropped so that the horizon lies this far down."""
    starts_from: ClassVar[tuple[str, ...]] = ()
    """Other methods whose weights `--init` may take."""
    sized_by: ClassVar[tuple[str, ...]] = ()
    """Fields of the preset that follow the weights of `--init`, unless `--set` names them."""

    network: nn.Module
    """What is exported: from a (batch, 3, height, width) image to what the decoder reads."""
    props: Props | None = None
    """What augmentation pastes over the road."""

    def __init__(self, preset: P) -> None:
        super().__init__()
        self.preset = preset

    @property
    def name(self) -> str:
        return type(self).__module__.split(".")[-2]

    @abstractmethod
    def stages(self) -> Sequence[Stage]:
        """Called once, when the networks are on their device. Stages of no steps are passed over."""

    @abstractmethod
    def targets(self, scene: Scene) -> dict[str, Array]:
        """What the losses need besides `image`, from an augmented scene of the preset's size."""

    @abstractmethod
    def decoder(self) -> tuple[str, dict[str, Any]]:
        """The name of a module in `lane_perception.detection.decoders`, and its keywords."""

    def example(self, rng: np.random.Generator, pool: ScenePool) -> dict[str, Array]:
        """One entry of a batch."""
        size = self.preset.size
        scene = self.view(rng, pool.draw(rng), pool)
        if self.preset.blur and rng.random() < self.preset.blur:
            scene = replace(scene, image=shaken(rng, scene.image, TRAINING_SPAN_PX))
        return {"image": preprocess(scene.image, size, self.normalisation), **self.targets(scene)}

    def view(self, rng: np.random.Generator, scene: Scene, pool: ScenePool) -> Scene:
        """A drawn scene as it is trained on: augmented, and of the preset's size."""
        plan, lender = AUGMENTATIONS[self.preset.augmentation], pool.pick(rng)
        other = pool.load(lender) if plan.clutter or plan.light else scene
        return augment(rng, scene, other, plan, self.preset.size, self.props)

    def load_pretrained(self) -> None:
        """Fetch a backbone's weights. Not called when `--init` or a checkpoint gives the whole network."""

    def added_layers(self) -> tuple[str, ...]:
        """Prefixes of the weights that `--init` may lack, and `load_pretrained` then gives."""
        return ()

    def other_data(self) -> list[dict[str, Any]]:
        """Name and terms of what the method learns from besides `--data`, for the card."""
        return []

    def validate(self, network: nn.Module, sets: Sequence[DataSet]) -> Validation:
        """Score `network`, a copy of the method's own in evaluation mode."""
        return validate_detector(network, self.card(), sets)

    def card(self) -> ModelCard:
        decoder, options = self.decoder()
        return ModelCard(
            self.name,
            self.preset.size,
            self.normalisation,
            decoder,
            options,
            kind=self.kind,
            description=self.description,
            horizon=self.horizon,
        )

    def forward(self, update: Update, batch: Batch) -> Losses:
        """Losses are computed in here so that DistributedDataParallel sees them."""
        return update.losses(batch)
