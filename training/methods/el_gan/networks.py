"""The Tiramisu generator and the two-headed DenseNet discriminator (section 4.2, appendix A)."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from training.parts.map_layers import LINE_PRIOR, MapHead, stem


def _layer(inputs: int, outputs: int, kernel: int, activation: type[nn.Module], dropout: float) -> nn.Module:
    weights = nn.Conv2d(inputs, outputs, kernel, padding=kernel // 2, bias=False)
    nn.init.kaiming_normal_(weights.weight)
    return nn.Sequential(nn.BatchNorm2d(inputs), activation(inplace=True), weights, nn.Dropout(dropout))


class DenseBlock(nn.Module):
    """Each layer sees the input and all layers before it. The result is all of them, the input first."""

    def __init__(
        self, inputs: int, depth: int, growth: int, activation: type[nn.Module], dropout: float = 0.0
    ) -> None:
        super().__init__()
        self.added = depth * growth
        self.outputs = inputs + self.added
        self.layers = nn.ModuleList(
            _layer(seen, growth, 3, activation, dropout) for seen in range(inputs, self.outputs, growth)
        )

    def forward(self, features: Tensor) -> Tensor:
        for layer in self.layers:
            features = torch.cat([features, layer(features)], 1)
        return features


class Generator(nn.Module):
    """A dense block for each size on the way down, and another on the way up."""

    def __init__(
        self, first: int, depths: Sequence[int], growth: int, dropout: float, stride: int, map_stride: int
    ) -> None:
        super().__init__()
        self.stem = stem(3, first, stride)
        down: list[DenseBlock] = []
        for depth in depths:
            down.append(DenseBlock(down[-1].outputs if down else first, depth, growth, nn.ReLU, dropout))
        up = [DenseBlock(down[-1].outputs, depths[-1], growth, nn.ReLU, dropout)]
        for skip, depth in zip(down[-2::-1], depths[-2::-1], strict=True):
            up.append(DenseBlock(up[-1].added + skip.outputs, depth, growth, nn.ReLU, dropout))
        self.down, self.up = nn.ModuleList(down), nn.ModuleList(up)
        self.shrink = nn.ModuleList(
            nn.Sequential(
                _layer(block.outputs, block.outputs, 1, nn.ReLU, dropout), nn.MaxPool2d(2, ceil_mode=True)
            )
            for block in down[:-1]
        )
        self.enlarge = nn.ModuleList(
            nn.ConvTranspose2d(block.added, block.added, 3, 2, 1, output_padding=1) for block in up[:-1]
        )
        self._added = [block.added for block in up[:-1]]
        self.head = MapHead(up[-1].outputs, stride // map_stride, LINE_PRIOR, kernel=1 if stride == 1 else 3)

    def logits(self, image: Tensor) -> Tensor:
        skips = [self.down[0](self.stem(image))]
        for shrink, block in zip(self.shrink, self.down[1:], strict=True):
            skips.append(block(shrink(skips[-1])))
        features = self.up[0](skips.pop())
        for added, enlarge, block in zip(self._added, self.enlarge, self.up[1:], strict=True):
            skip = skips.pop()
            # Only what a block added goes up. A side that was odd comes back a cell too long.
            enlarged = enlarge(features[:, -added:])[:, :, : int(skip.shape[2]), : int(skip.shape[3])]
            features = block(torch.cat([enlarged, skip], 1))
        return self.head(features)

    def forward(self, image: Tensor) -> Tensor:
        return self.logits(image).sigmoid()


def _dense_path(inputs: int, depths: Sequence[int], growth: int) -> tuple[nn.Sequential, int]:
    """Dense blocks with a transition between each two, and the channels that they end with."""
    path = nn.Sequential()
    for depth in depths:
        if len(path):
            path.append(nn.Sequential(_layer(inputs, inputs, 1, nn.ELU, 0.0), _halve()))
        path.append(block := DenseBlock(inputs, depth, growth, nn.ELU))
        inputs = block.outputs
    return path, inputs


def _halve() -> nn.Module:
    return nn.AvgPool2d(2, ceil_mode=True)


class Discriminator(nn.Module):
    """The image and the map each have the first two dense blocks to themselves."""

    HEAD_BLOCKS = 2

    def __init__(self, depths: Sequence[int], growth: int, stride: int) -> None:
        super().__init__()
        heads = []
        for planes in (3, 1):
            path, channels = _dense_path(2 * growth, depths[: self.HEAD_BLOCKS], growth)
            heads.append(nn.Sequential(nn.Conv2d(planes, 2 * growth, 3, stride, 1), path, _halve()))
        self.image_head, self.map_head = heads
        self.trunk, channels = _dense_path(2 * channels, depths[self.HEAD_BLOCKS :], growth)
        self.classifier = _layer(channels, 1, 1, nn.ELU, 0.0)

    def embed(self, image: Tensor, predicted: Tensor, label: Tensor, block: int) -> Tensor:
        """The features after dense block number `block`: the predictions', then the labels', in one batch.

        Sharing a batch puts both through the same batch normalisation, so that they can be compared.
        """
        scene = self.image_head(image)
        maps = self.map_head(torch.cat([predicted, label])[:, None])
        features = torch.cat([torch.cat([scene, scene]), maps], 1)
        return self.trunk[: 2 * (block - self.HEAD_BLOCKS) - 1](features)
