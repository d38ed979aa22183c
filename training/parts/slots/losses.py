"""The losses of a slot network. What a label does not tell counts in neither."""

from __future__ import annotations

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits


def segmentation_loss(logits: Tensor, classes: Tensor, known: Tensor, background_weight: float) -> Tensor:
    """The weighted mean negative log likelihood: L_seg in Better-CycleGAN's Eq. 4, and Lane-GAN's Eq. 8."""
    weights = classes * known[:, None]
    weights[:, 0] *= background_weight
    return -(weights * logits.float().log_softmax(dim=1)).sum() / weights.sum().clamp(min=1e-6)


def dice_loss(logits: Tensor, classes: Tensor, known: Tensor) -> Tensor:
    """One minus each frame's overlap with all its lines at once, which RESA's authors use on CULane."""
    found, truth = (maps[:, 1:] * known[:, None] for maps in (logits.float().softmax(dim=1), classes))
    cells = (1, 2, 3)
    return (1 - 2 * (found * truth).sum(cells) / ((found**2 + truth**2).sum(cells) + 2e-3)).mean()


def existence_loss(logits: Tensor, exists: Tensor, known: Tensor) -> Tensor:
    """The mean binary cross entropy: L_exist in Better-CycleGAN's Eq. 4, and Lane-GAN's Eq. 9."""
    total = binary_cross_entropy_with_logits(logits.float(), exists, weight=known, reduction="sum")
    return total / known.sum().clamp(min=1)
