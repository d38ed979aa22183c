"""The Dice distance and the critics' loss (section III-B)."""

from __future__ import annotations

from collections.abc import Callable

import torch
from torch import Tensor


def dice_distance(chances: Tensor, truth: Tensor) -> Tensor:
    """One minus equation 3, averaged over the targets of (batch, targets, rows, columns) maps.

    Sizes are sums of squares. That counts the cells of a binary map, and lets a smooth one match itself.
    """
    cells = (0, 2, 3)
    sizes = (chances**2 + truth**2).sum(cells)
    return (((chances - truth) ** 2).sum(cells) / sizes.clamp(min=1.0)).mean()


def critic_losses(critic: Callable[[Tensor], Tensor], real: Tensor, fake: Tensor) -> tuple[Tensor, Tensor]:
    """Equations 6 to 9: the Wasserstein term, and the gradient penalty without its weight."""
    share = torch.rand(len(real), 1, 1, 1, device=real.device)
    between = torch.lerp(real, fake, share).requires_grad_()
    (slope,) = torch.autograd.grad(critic(between).sum(), between, create_graph=True)
    penalty = ((torch.linalg.vector_norm(slope, dim=(1, 2, 3)) - 1) ** 2).mean()
    return critic(fake).mean() - critic(real).mean(), penalty
