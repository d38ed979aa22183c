"""The segmenter RG-S, the refiner RG-F and the critics (Figures 4 and 5)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d

from training.methods.rilld.network import RilldNetwork, RippleNet
from training.methods.rilld.preactivated import halving
from training.parts.map_layers import MapHead

LINE = 2
"""The line's place among the three targets: background, lane, line."""


def three_targets(line: Tensor, lane: Tensor) -> Tensor:
    """(batch, 3, rows, columns) chances that add up to 1. `lane` is the chance where no line is."""
    return torch.stack([(1 - line) * (1 - lane), (1 - line) * lane, line], 1)


class Refiner(nn.Module):
    """A RiLLD-Net on the segmented lines and the gradient map. It corrects their logits, at first by 0."""

    def __init__(self, channels: Sequence[int], scale: int, preactivated: bool = False) -> None:
        super().__init__()
        self.body = RippleNet(2, channels, scale, preactivated)
        self.correction = MapHead(self.body.outputs, scale)
        nn.init.zeros_(self.correction.logits.weight)

    def forward(self, logits: Tensor, gradient: Tensor) -> Tensor:
        planes = torch.cat([logits.sigmoid()[:, None], gradient], 1)
        return logits + self.correction(self.body(planes))


class RippleGanNetwork(RilldNetwork):
    """RG-S is the RiLLD-Net with a head for the lanes, so that it can start from that network's weights."""

    def __init__(
        self,
        channels: Sequence[int],
        refiner_channels: Sequence[int],
        stride: int,
        map_stride: int,
        gradient_input: bool,
        preactivated: bool = False,
        refiner_gradient: bool = True,
    ) -> None:
        super().__init__(channels, stride, map_stride, gradient_input, preactivated)
        self.refiner_gradient = refiner_gradient
        self.map_stride = map_stride
        self.lanes = MapHead(self.body.outputs, stride // map_stride)
        self.refiner = Refiner(refiner_channels, stride // map_stride, preactivated)

    def segmenter(self) -> nn.ModuleList:
        return nn.ModuleList([self.body, self.lines, self.lanes])

    def segment(self, image: Tensor) -> Tensor:
        features = self.features(image, self.gradient_map(image))
        return three_targets(self.lines(features).sigmoid(), self.lanes(features).sigmoid())

    def forward(self, image: Tensor) -> Tensor:
        gradient = self.gradient_map(image)
        logits = self.lines(self.features(image, gradient))
        shown = avg_pool2d(gradient, self.map_stride)
        return self.refiner(logits, shown if self.refiner_gradient else torch.zeros_like(shown)).sigmoid()


class Critic(nn.Module):
    """One unbounded score a frame. It has no batch normalisation, as the gradient penalty is by frame."""

    def __init__(self, planes: int, channels: Sequence[int], residual: bool = False) -> None:
        """A `residual` critic is WGAN-GP's, with layer normalisation; another has strided convolutions."""
        super().__init__()
        self.layers = nn.Sequential()
        if residual:
            self.layers.append(nn.Conv2d(planes, channels[0], 3, padding=1))
            self.layers.extend(halving(*pair, partial(nn.GroupNorm, 1)) for pair in pairwise(channels))
        else:
            for inputs, outputs in pairwise((planes, *channels)):
                self.layers.extend([nn.Conv2d(inputs, outputs, 3, 2, 1), nn.LeakyReLU(0.2)])
        self.layers.append(nn.Conv2d(channels[-1], 1, 1, bias=False))

    def forward(self, planes: Tensor) -> Tensor:
        # Summed, not averaged: the slope of 1 that the penalty asks for is then in reach from the start.
        return self.layers(planes).float().sum((1, 2, 3))
