"""RiLLD-Net (Figures 2 and 3, Table I)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, interpolate

from training.methods.rilld.preactivated import doubling, halving
from training.parts.layers import convolution
from training.parts.map_layers import LINE_PRIOR, MapHead, stem


class GradientMap(nn.Module):
    """The Sobel magnitude of the grey image, (batch, 1, height, width). A step of 1 gives 1."""

    kernels: Tensor

    def __init__(self) -> None:
        super().__init__()
        across = torch.outer(torch.tensor([1.0, 2.0, 1.0]), torch.tensor([-1.0, 0.0, 1.0])) / 4
        grey = torch.tensor([0.299, 0.587, 0.114])
        kernels = torch.stack([across, across.T])[:, None] * grey[:, None, None]
        self.register_buffer("kernels", kernels, persistent=False)

    def forward(self, image: Tensor) -> Tensor:
        slopes = conv2d(image, self.kernels, padding=1).abs()
        return slopes[:, :1] + slopes[:, 1:]


class ResidualDown(nn.Module):
    """R-D: two convolutions beside a pooled skip connection."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(convolution(inputs, outputs, stride=2), convolution(outputs, outputs))
        self.skip = nn.Sequential(nn.AvgPool2d(2), nn.Conv2d(inputs, outputs, 1, bias=False))

    def forward(self, features: Tensor) -> Tensor:
        return self.skip(features) + self.branch(features)


class ResidualUp(nn.Module):
    """R-U: the same, with upsampling in place of pooling."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            convolution(inputs, outputs), nn.Upsample(scale_factor=2.0), convolution(outputs, outputs)
        )
        self.skip = nn.Conv2d(inputs, outputs, 1, bias=False)

    def forward(self, features: Tensor) -> Tensor:
        return interpolate(self.skip(features), scale_factor=2.0) + self.branch(features)


class RippleNet(nn.Module):
    """The U of residual modules. Quick connections join each decoder to the encoder of its size."""

    def __init__(self, inputs: int, channels: Sequence[int], stride: int, preactivated: bool = False) -> None:
        super().__init__()
        down, up = (halving, doubling) if preactivated else (ResidualDown, ResidualUp)
        self.stem = stem(inputs, channels[0], stride)
        self.down = nn.ModuleList(down(fine, coarse) for fine, coarse in pairwise(channels))
        joined = [2 * count for count in channels[:-1]] + [channels[-1]]
        self.up = nn.ModuleList(
            up(joined[level + 1], channels[level]) for level in reversed(range(len(channels) - 1))
        )
        self.outputs = joined[0]
        self.normalise = nn.Sequential(nn.BatchNorm2d(self.outputs), nn.ReLU(inplace=True))

    def forward(self, planes: Tensor) -> Tensor:
        levels = [self.stem(planes)]
        for down in self.down:
            levels.append(down(levels[-1]))
        features = levels.pop()
        for up in self.up:
            features = torch.cat([up(features), levels.pop()], 1)
        return self.normalise(features)


class RilldNetwork(nn.Module):
    """From an image to the chance of a line, (batch, rows, columns)."""

    def __init__(
        self,
        channels: Sequence[int],
        stride: int,
        map_stride: int,
        gradient_input: bool,
        preactivated: bool = False,
    ) -> None:
        super().__init__()
        self.gradient_input = gradient_input
        self.gradient_map = GradientMap()
        self.body = RippleNet(3 + gradient_input, channels, stride, preactivated)
        self.lines = MapHead(self.body.outputs, stride // map_stride, LINE_PRIOR)

    def features(self, image: Tensor, gradient: Tensor) -> Tensor:
        return self.body(torch.cat([image.type_as(gradient), gradient], 1) if self.gradient_input else image)

    def forward(self, image: Tensor) -> Tensor:
        return self.lines(self.features(image, self.gradient_map(image))).sigmoid()
