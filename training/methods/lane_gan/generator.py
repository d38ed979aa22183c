"""The generator of section 3.2: a backbone, a feature pyramid with residual feature augmentation, a skip."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, interpolate, pixel_shuffle

from training.methods.lane_gan.backbones import Backbone
from training.parts.layers import convolution

POOLING_RATIOS = (0.1, 0.2, 0.3)
CONTRAST_FLOOR = 0.03


def pooled(features: Tensor, ratio: float) -> Tensor:
    """Adaptive average pooling to `ratio` of the size, as a plain pooling, which ONNX has."""
    sides = [int(side) for side in features.shape[2:]]
    cells = [max(round(side * ratio), 1) for side in sides]
    stride = [side // count for side, count in zip(sides, cells, strict=True)]
    kernel = [side - (count - 1) * step for side, count, step in zip(sides, cells, stride, strict=True)]
    return avg_pool2d(features, kernel, stride)


class ResidualFeatureAugmentation(nn.Module):
    """Figure 3: context from the top level at several scales, fused by weights that vary with the place."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        scales = len(POOLING_RATIOS)
        self.narrow = nn.ModuleList(nn.Conv2d(inputs, outputs, 1) for _ in POOLING_RATIOS)
        self.fusion = nn.Sequential(
            nn.Conv2d(scales * outputs, outputs, 1), nn.ReLU(), nn.Conv2d(outputs, scales, 3, padding=1)
        )

    def forward(self, top: Tensor) -> Tensor:
        size = [int(side) for side in top.shape[2:]]
        contexts = [
            interpolate(narrow(pooled(top, ratio)), size, mode="bilinear")
            for narrow, ratio in zip(self.narrow, POOLING_RATIOS, strict=True)
        ]
        weights = self.fusion(torch.cat(contexts, 1)).sigmoid()
        first, *others = (context * weights[:, i : i + 1] for i, context in enumerate(contexts))
        return sum(others, first)


class TopDown(nn.Module):
    """One step down the pyramid."""

    def __init__(self, coarse: int, inputs: int, outputs: int) -> None:
        super().__init__()
        self.lateral = nn.Conv2d(inputs, outputs, 1)
        self.narrow = nn.Conv2d(coarse, outputs, 1)
        self.smooth = convolution(outputs, outputs)

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        merged = self.lateral(fine) + interpolate(self.narrow(coarse), scale_factor=2.0)
        return merged + self.smooth(merged)


class Generator(nn.Module):
    """From a blurred picture to a sharp one, both -1 to 1. It starts as the identity."""

    def __init__(self, backbone: Backbone, widths: Sequence[int]) -> None:
        super().__init__()
        self.backbone = backbone
        self.top = nn.Conv2d(backbone.channels[-1], widths[-1], 1)
        self.augmentation = ResidualFeatureAugmentation(backbone.channels[-1], widths[-1])
        self.down = nn.ModuleList(
            TopDown(widths[level + 1], backbone.channels[level], widths[level])
            for level in reversed(range(len(widths) - 1))
        )
        self.head = nn.Conv2d(widths[0], 3 * backbone.finest_stride**2, 3, padding=1, bias=False)
        nn.init.zeros_(self.head.weight)

    def forward(self, image: Tensor) -> Tensor:
        # Blur is linear, so exposure is taken out here and put back on the correction.
        centred = image - image.mean((1, 2, 3), keepdim=True)
        contrast = centred.abs().mean((1, 2, 3), keepdim=True) + CONTRAST_FLOOR
        *maps, top = self.backbone(centred / contrast)
        features = self.top(top) + self.augmentation(top)
        for down in self.down:
            features = down(features, maps.pop())
        correction = self.head(features) * (0.2 * contrast).to(features.dtype)
        return image + pixel_shuffle(correction.tanh(), self.backbone.finest_stride)
