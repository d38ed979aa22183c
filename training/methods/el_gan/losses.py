"""The adversarial losses of section 3. As in the paper, the discriminator says 1 for a prediction."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn.functional import softplus


def embedding_loss(predicted: Tensor, label: Tensor) -> Tensor:
    """Equation 4, for each frame, over the root of the embedding's length, so that size does not count."""
    difference = (predicted.float() - label.float()).flatten(1)
    return torch.linalg.vector_norm(difference, dim=1).mean() / difference.shape[1] ** 0.5


def fooling_loss(predicted_logits: Tensor) -> Tensor:
    """The adversarial term of equation 1: the cross-entropy of predictions against 0."""
    return softplus(predicted_logits.float()).mean()


def telling_loss(predicted_logits: Tensor, label_logits: Tensor) -> Tensor:
    """Equation 2: the cross-entropy of predictions against 1, plus that of labels against 0."""
    return softplus(-predicted_logits.float()).mean() + softplus(label_logits.float()).mean()
