"""What the methods that segment a line map share: its target, its decoder and the choice of optimiser."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from lane_perception.arrays import Array
from lane_perception.detection.decoders.line_map import POLYLINES
from lane_perception.errors import InputError
from training.data.maps import line_map
from training.data.scene import Scene
from training.engine.method import Batch, Losses, Method, Preset, Update, constant, cosine, decay_groups


@dataclass(frozen=True, kw_only=True)
class MapPreset(Preset):
    """The defaults are the papers'."""

    learning_rate: float
    weight_decay: float = 0.0
    short_run: bool = False
    """AdamW with a warm-up and a cosine, in place of the paper's optimisers and schedules."""
    stride: int = 1
    """Pixels in a cell of the finest features."""
    map_stride: int = 1
    """Pixels in a cell of the output."""
    line_sigma: float = 1.0
    """The width of a line in the target, in cells."""
    binary_lines: bool = True
    """Whether the target is cut at a half. Left smooth, it says where within a cell the line runs."""
    line_emphasis: float = 0.0
    """A cell on a line counts 1 + this many times."""
    polylines: str = "ridges"
    """How the decoder goes from the map to lines."""

    @property
    def grid(self) -> tuple[int, int]:
        return self.width // self.map_stride, self.height // self.map_stride


COMPACT: dict[str, Any] = {
    "width": 320,
    "height": 192,
    "batch_size": 8,
    "augmentation": "mild",
    "averaging": 0.99,
    "learning_rate": 4e-3,
    "weight_decay": 0.05,
    "short_run": True,
    "stride": 4,
    "map_stride": 2,
    "binary_lines": False,
    "line_emphasis": 2.0,
}
"""What every `compact` preset sets."""

M = TypeVar("M", bound=MapPreset)


class MapMethod(Method[M]):
    def __init__(self, preset: M, coarsest_stride: int) -> None:
        super().__init__(preset)
        if preset.stride not in (1, 2, 4) or preset.map_stride not in (1, 2, 4):
            raise InputError("stride and map_stride must each be 1, 2 or 4")
        if preset.map_stride > preset.stride or not preset.line_sigma:
            raise InputError("map_stride must be at most stride, and line_sigma above 0")
        if any(side % coarsest_stride for side in preset.size):
            raise InputError(f"{self.name} needs a width and a height that {coarsest_stride} divides")
        if preset.polylines not in POLYLINES:
            raise InputError(f"polylines={preset.polylines}: must be one of {', '.join(POLYLINES)}")

    def targets(self, scene: Scene) -> dict[str, Array]:
        preset = self.preset
        lines, known = line_map(scene, preset.grid, preset.line_sigma), scene.known_on(preset.grid)
        if preset.binary_lines:
            lines = (lines > 0.5).astype(np.float32)
        return {"lines": lines, "known": known, "weight": known * (1 + preset.line_emphasis * lines)}

    def decoder(self) -> tuple[str, dict[str, Any]]:
        return "line_map", {"threshold": 0.5, "polylines": self.preset.polylines}

    def adam_update(
        self,
        name: str,
        parameters: Iterable[nn.Parameter],
        losses: Callable[[Batch], Losses],
        rate: float,
        schedule: Callable[[float], float] = constant,
    ) -> Update:
        """Adam on the paper's `schedule`, or what `short_run` puts in its place."""
        groups = decay_groups(parameters, self.preset.weight_decay)
        kind = torch.optim.AdamW if self.preset.short_run else torch.optim.Adam
        update = Update(name, kind(groups, rate, fused=True), losses, schedule)
        return replace(update, schedule=cosine) if self.preset.short_run else update


def cross_entropy(logits: Tensor, truth: Tensor, weight: Tensor) -> Tensor:
    """The weighted mean over all cells."""
    return binary_cross_entropy_with_logits(logits, truth, weight=weight)
