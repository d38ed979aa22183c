"""Equations 1 to 3."""

from __future__ import annotations

from torch import Tensor
from torch.nn.functional import l1_loss, softplus


def discriminator_loss(real_logits: Tensor, fake_logits: Tensor) -> Tensor:
    """Equation 1, negated: -log D(y) - log(1 - D(G(x)))."""
    return softplus(-real_logits.float()).mean() + softplus(fake_logits.float()).mean()


def generator_loss(fake_logits: Tensor) -> Tensor:
    """Equation 1 for the generator, as -log D(G(x)), which keeps its slope while the discriminator wins."""
    return softplus(-fake_logits.float()).mean()


def cycle_loss(day: Tensor, day_again: Tensor, night: Tensor, night_again: Tensor) -> Tensor:
    """Equation 2."""
    return l1_loss(day_again.float(), day) + l1_loss(night_again.float(), night)
