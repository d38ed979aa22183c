"""A loss for what a lane detector misses in a restored picture. The paper has none such.

Pixel errors are dominated by trees and vehicles; a faint dash that the generator smooths away hardly counts.
"""

from __future__ import annotations

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, interpolate, kl_div

from lane_perception.detection.preprocess import DEVIATION_FLOOR
from lane_perception.errors import InputError
from training.engine.checkpoint import read_saved
from training.engine.recipes import stored_method
from training.parts.slots.method import SlotMethod

EXISTENCE_WEIGHT = 0.03


class DetectorDistance(nn.Module):
    """How far a fixed slot detector's view of a restored picture is from its view of the sharp one."""

    def __init__(self, weights: Path) -> None:
        super().__init__()
        method = stored_method(read_saved(weights))
        if not isinstance(method, SlotMethod):
            raise InputError(f"guide={weights}: holds weights of {method.name}, not of resa or erfnet")
        self._preset = method.preset
        self.name = method.name
        self.size = (method.preset.height, method.preset.width)
        self.detector = method.network.requires_grad_(False)

    def forward(self, restored: Tensor, sharp: Tensor) -> Tensor:
        with torch.no_grad():
            true_classes, true_exists = self._logits(sharp)
        classes, exists = self._logits(restored)
        cells = kl_div(classes.log_softmax(1), true_classes.log_softmax(1), reduction="none", log_target=True)
        chance = true_exists.sigmoid()
        lines = binary_cross_entropy_with_logits(exists, chance)
        least = binary_cross_entropy_with_logits(true_exists, chance)
        return cells.sum(1).mean() + EXISTENCE_WEIGHT * (lines - least)

    def _logits(self, picture: Tensor) -> tuple[Tensor, Tensor]:
        """From -1 to 1 to the detector's crop and normalisation, with a gradient."""
        top = round(self._preset.top_crop * picture.shape[2])
        picture = interpolate(picture[:, :, top:].float(), self.size, mode="bilinear")
        if not self._preset.mean_subtracted:
            centred = picture - picture.mean((2, 3), keepdim=True)
            deviation = (centred.square().mean((2, 3), keepdim=True) + 1e-8).sqrt().mean(1, keepdim=True)
            picture = centred / (deviation + DEVIATION_FLOOR / 127.5)
        classes, exists = self.detector.logits(picture)
        return classes.float(), exists.float()
