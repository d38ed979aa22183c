"""One encoder, two decoders, and the link encoders between them (Figure 2)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate

from training.parts.layers import convolution
from training.parts.map_layers import LINE_PRIOR, MapHead


class Encoder(nn.Module):
    """VGG with batch normalisation. Each stage halves the size: last by pooling, or first by a stride."""

    def __init__(self, channels: Sequence[int], depths: Sequence[int], strided: bool) -> None:
        super().__init__()
        self.stages = nn.ModuleList(
            nn.Sequential(
                convolution(inputs, outputs, stride=2 if strided else 1),
                *(convolution(outputs, outputs) for _ in range(depth - 1)),
                nn.Identity() if strided else nn.MaxPool2d(2),
            )
            for (inputs, outputs), depth in zip(pairwise((3, *channels)), depths, strict=True)
        )

    def forward(self, image: Tensor) -> list[Tensor]:
        """Each stage's output, the finest first."""
        levels = [image]
        for stage in self.stages:
            levels.append(stage(levels[-1]))
        return levels[1:]

    def copy_from(self, vgg: nn.Module) -> None:
        """Take the weights of a VGG's convolutions and batch normalisations, in their order."""
        own, theirs = (
            [layer for layer in network.modules() if isinstance(layer, nn.Conv2d | nn.BatchNorm2d)]
            for network in (self, vgg)
        )
        for index in range(0, len(own), 2):
            weights, statistics = theirs[index].state_dict(), theirs[index + 1].state_dict()
            # Our convolutions have no bias; the mean that follows takes it up.
            statistics["running_mean"] = statistics["running_mean"] - weights.pop("bias", 0.0)
            own[index].load_state_dict(weights)
            own[index + 1].load_state_dict(statistics)


class Decoder(nn.Module):
    """From the encoder's features and a link's to logits. `channels` are by size, the coarsest first."""

    def __init__(self, channels: Sequence[int], linked: int, scale: int, prior: float, skips: bool) -> None:
        super().__init__()
        self.skips = skips
        steps = list(pairwise((channels[0] + linked, *channels[1:])))
        self.narrow = nn.ModuleList(convolution(coarse, fine) for coarse, fine in steps)
        self.smooth = nn.ModuleList(convolution(fine, fine) for _, fine in steps)
        self.head = MapHead(channels[-1], scale, prior)

    def forward(self, levels: Sequence[Tensor], link: Tensor) -> Tensor:
        features = torch.cat([levels[-1], link], 1)
        for step, (narrow, smooth) in enumerate(zip(self.narrow, self.smooth, strict=True)):
            features = interpolate(narrow(features), scale_factor=2.0)
            features = smooth(features + levels[-2 - step] if self.skips else features)
        return self.head(features)


class LinkEncoder(nn.Sequential):
    """From one task's first result to features for the other's decoder."""

    def __init__(self, channels: int, halvings: int) -> None:
        counts = [1, *(max(channels >> level, 8) for level in reversed(range(halvings)))]
        last = nn.Conv2d(counts[-1], channels, 3, padding=1, bias=False)
        # At first it gives the zeros that stood in for it, so adding it loses nothing that was learnt.
        nn.init.zeros_(last.weight)
        super().__init__(*(convolution(fine, coarse, stride=2) for fine, coarse in pairwise(counts)), last)


class GeometricNetwork(nn.Module):
    def __init__(
        self,
        channels: Sequence[int],
        depths: Sequence[int],
        linked: int,
        dropout: float,
        skips: bool,
        strides: tuple[int, int, int],
        uses_links: bool = True,
    ) -> None:
        """`strides` are the pixels in a cell of the boundary decoder, the area decoder and the output."""
        super().__init__()
        boundary_stride, area_stride, map_stride = strides
        self.linked, self.uses_links = linked, uses_links
        self.encoder = Encoder(channels, depths, strided=boundary_stride > 1)
        self.dropout = nn.Dropout(dropout)
        by_level = (channels[0], *channels)

        def decoder(stride: int, prior: float) -> Decoder:
            widths = by_level[stride.bit_length() - 1 :][::-1]
            return Decoder(widths, linked, stride // map_stride, prior, skips)

        self.boundary_decoder = decoder(boundary_stride, LINE_PRIOR)
        self.area_decoder = decoder(area_stride, 0.0)
        halvings = len(channels) - (map_stride.bit_length() - 1)
        self.links = nn.ModuleDict({task: LinkEncoder(linked, halvings) for task in ("boundary", "area")})

    def encode(self, image: Tensor) -> tuple[list[Tensor], Tensor]:
        """The encoder's levels, and the zeros that take a link's place (section 3.5)."""
        levels = self.encoder(image)
        levels[-1] = self.dropout(levels[-1])
        batch, _, rows, columns = map(int, levels[-1].shape)  # plain numbers export as a constant
        return levels, torch.zeros(
            batch, self.linked, rows, columns, dtype=levels[-1].dtype, device=image.device
        )

    def logits(self, image: Tensor, links: bool) -> tuple[Tensor, Tensor]:
        """Of the boundaries and of the area. With `links` each decoder runs twice (section 3.3)."""
        levels, zeros = self.encode(image)
        boundary, area = self.boundary_decoder(levels, zeros), self.area_decoder(levels, zeros)
        if not links:
            return boundary, area
        refined_boundary = self.boundary_decoder(levels, self.links["area"](area.sigmoid()[:, None]))
        refined_area = self.area_decoder(levels, self.links["boundary"](boundary.sigmoid()[:, None]))
        return (boundary + refined_boundary) / 2, (area + refined_area) / 2

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        boundary, area = self.logits(image, self.uses_links)
        return boundary.sigmoid(), area.sigmoid()
