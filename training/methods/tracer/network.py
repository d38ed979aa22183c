"""A small U-Net that gives three maps at a quarter of its input's size."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate

from training.parts.layers import convolution

STRIDE = 4
COARSEST_STRIDE = 32


class Residual(nn.Module):
    def __init__(self, channels: int, dilation: int = 1) -> None:
        super().__init__()
        self.branch = convolution(channels, channels, dilation=dilation)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.branch(features)


class RowContext(nn.Module):
    """Tells each cell what its row and the whole picture hold: where the horizon and the bonnet are."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.mix = nn.Sequential(
            convolution(2 * channels, channels // 2, 1), nn.Conv2d(channels // 2, channels, 1)
        )

    def forward(self, features: Tensor) -> Tensor:
        rows = features.mean(3, keepdim=True)
        return features + self.mix(torch.cat([rows, rows - rows.mean(2, keepdim=True)], 1))


class Up(nn.Module):
    def __init__(self, coarse: int, fine: int, merged: int | None = None) -> None:
        super().__init__()
        self.narrow = convolution(coarse, fine, 1)
        self.merge = convolution(fine, merged or fine)

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        return self.merge(fine + interpolate(self.narrow(coarse), scale_factor=2.0))


class TracerNetwork(nn.Module):
    """Channel counts are multiples of 16, which ONNX Runtime's blocked convolutions want."""

    def __init__(self, channels: tuple[int, ...]) -> None:
        """Five counts for the way down, and three for the way up if they are not the same again."""
        super().__init__()
        c2, c4, c8, c16, c32 = channels[:5]
        up16, up8, up4 = channels[5:] or (c16, c8, c4)
        self.down = nn.ModuleList(
            [
                nn.Sequential(convolution(3, c2, stride=2), convolution(c2, c4, stride=2)),
                nn.Sequential(convolution(c4, c8, stride=2), Residual(c8)),
                nn.Sequential(convolution(c8, c16, stride=2), Residual(c16), Residual(c16)),
                nn.Sequential(
                    convolution(c16, c32, stride=2), Residual(c32), RowContext(c32), Residual(c32, 2)
                ),
            ]
        )
        self.up = nn.ModuleList([Up(c32, c16, up16), Up(up16, c8, up8), Up(up8, c4, up4)])
        self.head = nn.Conv2d(up4, 3, 1)
        assert self.head.bias is not None
        self.head.bias.data[0] = -2.5  # few cells hold a line

    def encode(self, image: Tensor) -> list[Tensor]:
        """The image, then its features at each stride from 4 to 32."""
        levels = [image]
        for down in self.down:
            levels.append(down(levels[-1]))
        return levels

    def raw(self, image: Tensor) -> Tensor:
        """(batch, 3, rows, columns): a line's logit, the signed distance to it in cells, and its angle."""
        levels = self.encode(image)
        features = levels.pop()
        for up in self.up:
            features = up(features, levels.pop())
        return self.head(features)

    def forward(self, image: Tensor) -> Tensor:
        maps = self.raw(image)
        return torch.cat([maps[:, :1].sigmoid(), maps[:, 1:]], 1)
