"""The two losses of a slot network. What a label does not tell counts in neither."""

from __future__ import annotations

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits


def segmentation_loss(logits: Tensor, classes: Tensor, known: Tensor, background_weight: float) -> Tensor:
    """The weighted mean negative log likelihood: L_seg in Better-CycleGAN's Eq. 4, and Lane-GAN's Eq. 8."""
    weights = classes * known[:, None]
    weights[:, 0] *= background_weight
    return -(weights * logits.float().log_softmax(dim=1)).sum() / weights.sum().clamp(min=1e-6)


def existence_loss(logits: Tensor, exists: Tensor, known: Tensor) -> Tensor:
    """The mean binary cross entropy: L_exist in Better-CycleGAN's Eq. 4, and Lane-GAN's Eq. 9."""
    total = binary_cross_entropy_with_logits(logits.float(), exists, weight=known, reduction="sum")
    return total / known.sum().clamp(min=1)
