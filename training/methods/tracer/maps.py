"""Tracer's targets and the loss on them."""

from __future__ import annotations

import numpy as np
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from lane_perception.arrays import Array
from training.data.maps import nearest_line
from training.data.scene import Scene
from training.engine.method import Batch, Losses

ON_LINE = 1.4
"""Cells from a line at which its chance reaches 0. It is 1 up to half of that."""
NEAR_LINE = 2.0
"""Cells from a line within which distance and angle are trained."""
ROUGH_LABELS = 0.5
"""The weight of distances in own-lane labels, which were fitted to polygons."""


def target_maps(scene: Scene, grid: tuple[int, int]) -> dict[str, Array]:
    """Each (rows, columns), about the nearest line. Distances are normal, positive to its left."""
    distance, angle, cover = nearest_line(scene, grid)
    known = scene.known_on(grid)
    near = (np.abs(distance) < NEAR_LINE) * known * (ROUGH_LABELS if scene.own_only else 1.0)
    chance = np.clip(2 - 2 * np.abs(distance) / ON_LINE, 0, 1) * cover
    return {
        "chance": chance,
        "distance": distance,
        "angle": angle,
        "known": known,
        "near": near.astype(np.float32),
    }


def map_losses(raw: Tensor, batch: Batch) -> Losses:
    logit, distance, angle = raw.float().unbind(1)
    known, near, truth = batch["known"], batch["near"], batch["chance"]
    entropy = binary_cross_entropy_with_logits(logit, truth, weight=known, reduction="sum")
    chance = logit.sigmoid() * known
    overlap = (2 * (chance * truth).sum() + 1) / ((chance**2).sum() + (truth**2 * known).sum() + 1)

    def near_lines(predicted: Tensor, key: str, beta: float) -> Tensor:
        return (smooth_l1_loss(predicted, batch[key], reduction="none", beta=beta) * near).sum() / (
            near.sum() + 1
        )

    return {
        "entropy": 8 * entropy / known.numel(),
        "dice": 1 - overlap,
        "distance": near_lines(distance, "distance", 0.2),
        "angle": 2 * near_lines(angle, "angle", 0.05),
    }
