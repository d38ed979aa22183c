"""The recurrent feature-shift aggregator and the bilateral up-sampling decoder."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from training.parts.slots.layers import NonBottleneck, upsampler

ROWS, COLUMNS = 2, 3
"""Axes of a batch of feature maps."""


def shifts(length: int, max_iterations: int) -> list[int]:
    """The strides s_k of Eq. 4, for the K of Eq. 3 or `max_iterations` if that is less."""
    iterations = min(length.bit_length() - 1, max_iterations)
    return [length >> (iterations - k) for k in range(iterations)]


class Shift(nn.Module):
    """Each row (Eq. 5) or column (Eq. 6) gains from the one `stride` further on, around the edge (Eq. 7)."""

    def __init__(self, channels: int, kernel: int, axis: int, stride: int) -> None:
        super().__init__()
        self.axis, self.stride = axis, stride
        shape = (1, kernel) if axis == ROWS else (kernel, 1)
        padding = (shape[0] // 2, shape[1] // 2)
        self.convolution = nn.Conv2d(channels, channels, shape, padding=padding, bias=False)

    def forward(self, features: Tensor) -> Tensor:
        return features + torch.relu_(self.convolution(features.roll(-self.stride, self.axis)))


def aggregator(
    channels: int, kernel: int, grid: tuple[int, int], max_iterations: int, first: int = -1
) -> nn.Sequential:
    """Both ways along the rows of a (width, height) `grid`, then its columns. `first` is the first's sign."""
    return nn.Sequential(
        *(
            Shift(channels, kernel, axis, direction * stride)
            for axis, length in ((ROWS, grid[1]), (COLUMNS, grid[0]))
            for direction in (first, -first)
            for stride in shifts(length, max_iterations)
        )
    )


class BilateralUpsampler(nn.Module):
    """Fig. 5: twice the size and half the channels, as the sum of a coarse and a fine branch."""

    def __init__(self, channels: int, blocks: int, early_relu: bool = False) -> None:
        super().__init__()
        half = channels // 2
        last = [nn.Upsample(scale_factor=2.0, mode="bilinear"), nn.ReLU(inplace=True)]
        self.coarse = nn.Sequential(
            nn.Conv2d(channels, half, 1, bias=False),
            nn.BatchNorm2d(half),
            *(last[::-1] if early_relu else last),
        )
        self.fine = nn.Sequential(upsampler(channels, half), *(NonBottleneck(half) for _ in range(blocks)))

    def forward(self, features: Tensor) -> Tensor:
        return self.coarse(features) + self.fine(features)


class PlainClassifier(nn.Conv2d):
    """RESA's decoder for CULane: logits from the aggregator's features, enlarged `scale` times."""

    def __init__(self, channels: int, classes: int, scale: int, dropout: float) -> None:
        super().__init__(channels, classes, 1)
        self.dropout = nn.Dropout2d(dropout)
        self.enlarge = nn.Upsample(scale_factor=float(scale), mode="bilinear")

    def forward(self, input: Tensor) -> Tensor:
        return self.enlarge(super().forward(self.dropout(input)))
