"""ERFNet's encoder and decoder, and the existence branch of the paper's Fig. 5."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from training.parts.layers import convolution
from training.parts.slots.layers import NonBottleneck, existence_head, upsampler


class Downsampler(nn.Module):
    """A strided convolution beside a max pool."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.convolution = nn.Conv2d(inputs, outputs - inputs, 3, stride=2, padding=1, bias=False)
        self.pool = nn.MaxPool2d(2)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, features: Tensor) -> Tensor:
        convolved = self.convolution(features)
        return torch.relu_(self.norm(torch.cat([convolved, self.pool(features).to(convolved.dtype)], 1)))


def encoder(
    stem: int, channels: Sequence[int], blocks: int, dilations: Sequence[int], dropout: float
) -> nn.Sequential:
    """Three downsamplers: `blocks` plain blocks follow the second, and one for each of `dilations` the third.

    A `stem` of more than 0 channels halves the image first.
    """
    first, second, third = channels
    return nn.Sequential(
        convolution(3, stem, stride=2) if stem else nn.Identity(),
        Downsampler(stem or 3, first),
        Downsampler(first, second),
        *(NonBottleneck(second, dropout=dropout) for _ in range(blocks)),
        Downsampler(second, third),
        *(NonBottleneck(third, dilation, dropout) for dilation in dilations),
    )


def decoder(channels: Sequence[int], blocks: int) -> nn.Sequential:
    """An upsampler and `blocks` blocks from each of `channels` to the next."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(channels):
        layers += [upsampler(inputs, outputs), *(NonBottleneck(outputs) for _ in range(blocks))]
    return nn.Sequential(*layers)


def existence_branch(channels: int, slots: int, grid: tuple[int, int], dropout: float) -> nn.Sequential:
    return nn.Sequential(
        convolution(channels, 32, dilation=4), existence_head(32, slots, grid, nn.MaxPool2d(2), dropout)
    )
