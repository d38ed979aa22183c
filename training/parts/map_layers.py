"""The two ends of a network that gives maps: from the picture's size to its own, and back."""

from __future__ import annotations

from torch import Tensor, nn
from torch.nn.functional import pixel_shuffle

from training.parts.layers import convolution

LINE_PRIOR = -3.0
"""The logit that a line map starts from: few cells hold a line."""


def stem(inputs: int, outputs: int, stride: int) -> nn.Sequential:
    """One convolution, or two for a stride of 4."""
    if stride == 4:
        return nn.Sequential(
            convolution(inputs, outputs // 2, stride=2), convolution(outputs // 2, outputs, stride=2)
        )
    return convolution(inputs, outputs, stride=stride)


class MapHead(nn.Module):
    """Logits, (batch, rows, columns) float32, on a grid `scale` times as fine as the features'."""

    def __init__(self, inputs: int, scale: int, prior: float = 0.0, kernel: int = 3) -> None:
        super().__init__()
        self.scale = scale
        self.logits = nn.Conv2d(inputs, scale**2, kernel, padding=kernel // 2)
        assert self.logits.bias is not None
        nn.init.normal_(self.logits.weight, std=0.002)
        nn.init.constant_(self.logits.bias, prior)

    def forward(self, features: Tensor) -> Tensor:
        logits = self.logits(features).type_as(self.logits.weight)  # out of mixed precision
        return (pixel_shuffle(logits, self.scale) if self.scale > 1 else logits).squeeze(1)
