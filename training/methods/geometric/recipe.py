"""How the geometrically constrained network is trained (section 3.5)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from torch import Tensor

from lane_perception.arrays import Array
from lane_perception.errors import InputError, import_extra
from training.data.kitti import AreaScene
from training.data.maps import area_maps
from training.data.pool import ScenePool
from training.data.scene import Scene
from training.engine.method import Batch, Losses, Preset, Stage
from training.methods.geometric.losses import area_aware_loss, boundary_aware_loss, cells_served
from training.methods.geometric.network import GeometricNetwork
from training.parts.map_method import COMPACT, MapMethod, MapPreset, cross_entropy

BOUNDARY_LEVEL = 0.8
"""Cells of the line target above this are the set B of equation 7."""


@dataclass(frozen=True, kw_only=True)
class GeometricPreset(MapPreset):
    width: int = 320
    height: int = 160
    batch_size: int = 3
    learning_rate: float = 1e-3
    linked_learning_rate: float = 1e-4
    channels: tuple[int, ...] = (64, 128, 256, 512, 512)
    depths: tuple[int, ...] = (2, 2, 3, 3, 3)
    """Convolutions in each stage of the encoder."""
    pretrained: str = "vgg16_bn.tv_in1k"
    """The timm model that the encoder starts from; empty for none."""
    link_channels: int = 128
    dropout: float = 0.2
    area_stride: int = 1
    """As `stride`, for the area decoder."""
    skips: bool = False
    """Whether the decoders add the encoder's features of each size."""
    boundary_aware_weight: float = 0.5
    area_aware_weight: float = 1.0
    boundary_weight: float = 1.0
    """Of the boundaries' cross-entropy."""
    area_steps: int = 30_000
    joint_steps: int = 60_000
    linked_steps: int = 60_000
    links: bool = True
    """Whether the exported network uses its link encoders (Table 1)."""


class Recipe(MapMethod[GeometricPreset]):
    description = "lane area and boundaries, each constraining the other"
    presets: ClassVar[Mapping[str, Preset]] = {
        "compact": GeometricPreset(
            **COMPACT,
            linked_learning_rate=1e-3,
            channels=(16, 32, 48, 64, 96),
            depths=(1, 1, 2, 3, 3),
            pretrained="",
            link_channels=32,
            dropout=0.1,
            area_stride=8,
            skips=True,
            boundary_weight=8.0,
            area_steps=200,
            joint_steps=5000,
            linked_steps=1000,
        ),
        "paper": GeometricPreset(every_frame=True),
    }
    network: GeometricNetwork

    def __init__(self, preset: GeometricPreset) -> None:
        super().__init__(preset, 2 ** len(preset.channels))
        if len(preset.channels) != len(preset.depths) or len(preset.depths) < 4:
            raise InputError("channels and depths need the same number of entries, at least four")
        if min(*preset.channels, *preset.depths, preset.link_channels) < 1 or preset.dropout >= 1:
            raise InputError("channels, depths and link_channels must be at least 1, and dropout below 1")
        if preset.area_stride not in (1, 2, 4, 8) or preset.area_stride < preset.stride:
            raise InputError("area_stride must be 1, 2, 4 or 8, and at least stride")
        if preset.skips and preset.stride == 1:
            raise InputError("skips needs a stride of 2 or 4: the encoder gives no features at full size")
        strides = (preset.stride, preset.area_stride, preset.map_stride)
        self.network = GeometricNetwork(
            preset.channels,
            preset.depths,
            preset.link_channels,
            preset.dropout,
            preset.skips,
            strides,
            preset.links,
        )

    def load_pretrained(self) -> None:
        if name := self.preset.pretrained:
            timm = import_extra("timm", "training")
            try:
                self.network.encoder.copy_from(timm.create_model(name, pretrained=True))
            except Exception as error:  # the hub's errors have no common base
                cause = str(error).strip().partition("\n")[0]
                raise InputError(
                    f"pretrained={name}: cannot be loaded ({cause}); --set pretrained= starts without it"
                ) from error

    def stages(self) -> Sequence[Stage]:
        preset, network = self.preset, self.network
        area = [*network.encoder.parameters(), *network.area_decoder.parameters()]
        both = [*area, *network.boundary_decoder.parameters()]
        joint, linked = partial(self._both, links=False), partial(self._both, links=True)
        update = partial(self.adam_update, "network")
        return [
            Stage("area", preset.area_steps, [update(area, self._area_alone, preset.learning_rate)]),
            Stage("joint", preset.joint_steps, [update(both, joint, preset.learning_rate)]),
            Stage(
                "linked",
                preset.linked_steps,
                [update(self.parameters(), linked, preset.linked_learning_rate)],
            ),
        ]

    def view(self, rng: np.random.Generator, scene: Scene, pool: ScenePool) -> Scene:
        """Augmentation moves lines and not areas, so a frame with a labelled area is only resized."""
        return (
            scene.resized(self.preset.size)
            if isinstance(scene, AreaScene)
            else super().view(rng, scene, pool)
        )

    def targets(self, scene: Scene) -> dict[str, Array]:
        maps = super().targets(scene) | area_maps(scene, self.preset.grid)
        served = cells_served(maps["lines"] > BOUNDARY_LEVEL, maps["area"] * maps["area_known"] > 0)
        return maps | {"served": served * maps["known"]}

    def _area_alone(self, batch: Batch) -> Losses:
        return self._area_losses(self.network.area_decoder(*self.network.encode(batch["image"])), batch)

    def _area_losses(self, logits: Tensor, batch: Batch) -> Losses:
        """Equation 3."""
        truth = batch["area"], batch["area_known"]
        return {
            "area": cross_entropy(logits, *truth),
            "boundary_aware": self.preset.boundary_aware_weight
            * boundary_aware_loss(logits.sigmoid(), *truth),
        }

    def _both(self, batch: Batch, links: bool) -> Losses:
        """Equation 9."""
        boundary, area = self.network.logits(batch["image"], links)
        return self._area_losses(area, batch) | {
            "boundary": self.preset.boundary_weight
            * cross_entropy(boundary, batch["lines"], batch["weight"]),
            "area_aware": self.preset.area_aware_weight
            * area_aware_loss(boundary.sigmoid(), batch["served"]),
        }
