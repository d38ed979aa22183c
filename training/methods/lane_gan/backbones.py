"""The bottom-up half of the generator's pyramid. A backbone gives its feature maps from fine to coarse."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, pad

from lane_perception.errors import InputError
from training.parts.layers import convolution


class Backbone(nn.Module):
    channels: Sequence[int]
    finest_stride: int
    """Each further map is half as large as the one before."""


class TimmBackbone(Backbone):
    finest_stride = 2

    def __init__(self, name: str) -> None:
        import timm

        super().__init__()
        self.name = name
        self.features = timm.create_model(name, features_only=True)
        self.channels = self.features.feature_info.channels()  # type: ignore[operator, union-attr]
        # Inception does not pad, which would shift each level of the pyramid against the next.
        for layer in self.features.modules():
            if isinstance(layer, nn.Conv2d | nn.MaxPool2d) and layer.kernel_size in (3, (3, 3)):
                layer.padding = (1, 1)

    def load_pretrained(self) -> None:
        self.features.load_state_dict(pretrained_weights(self.name))

    def forward(self, image: Tensor) -> list[Tensor]:
        return list(self.features(image))


def pretrained_weights(name: str) -> dict[str, Tensor]:
    import timm

    try:
        return dict(timm.create_model(name, pretrained=True, features_only=True).state_dict())
    except Exception as error:  # the hub's client raises errors of many kinds
        raise InputError(f"the weights of {name} cannot be fetched: {error}") from error


class Excited(nn.Module):
    """A residual block whose channels are weighted by the whole picture, which one kernel has blurred."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.branch = convolution(channels, channels)
        self.weights = nn.Sequential(
            nn.Linear(channels, channels), nn.ReLU(), nn.Linear(channels, channels), nn.Sigmoid()
        )

    def forward(self, features: Tensor) -> Tensor:
        branch = self.branch(features)
        return features + branch * (2 * self.weights(branch.mean((2, 3))))[..., None, None]


class EdgeStem(nn.Module):
    """An 8x8 convolution of stride 4, whose filters are learned as filters of the picture's gradient.

    Nearly all of a picture's variance is smooth shading, which says nothing of blur and slows learning.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.across = nn.Parameter(0.05 * torch.randn(channels, 3, 8, 7))
        self.down = nn.Parameter(0.05 * torch.randn(channels, 3, 7, 8))

    def forward(self, image: Tensor) -> Tensor:
        across = pad(self.across, (1, 0)) - pad(self.across, (0, 1))
        down = pad(self.down, (0, 0, 1, 0)) - pad(self.down, (0, 0, 0, 1))
        filters = across + down
        if torch.onnx.is_in_onnx_export():  # the graph gets the finished filters as a constant
            filters = torch.from_numpy(filters.detach().numpy())
        return conv2d(image, filters, stride=4, padding=2)


class SmallBackbone(Backbone):
    """Starts at a quarter of the size with a linear stem, which loses nothing of a blurred picture."""

    finest_stride = 4

    def __init__(self, channels: Sequence[int]) -> None:
        super().__init__()
        self.channels = channels
        self.levels = nn.ModuleList([EdgeStem(channels[0])])
        for fine, coarse in pairwise(channels):
            self.levels.append(
                nn.Sequential(convolution(fine, coarse, stride=2), Excited(coarse), Excited(coarse))
            )

    def forward(self, image: Tensor) -> list[Tensor]:
        maps = [image]
        for level in self.levels:
            maps.append(level(maps[-1]))
        return maps[1:]
