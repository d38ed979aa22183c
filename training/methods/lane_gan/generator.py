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
USUAL_CONTRAST = 0.4
"""Of a photograph from -1 to 1. A backbone that keeps its pretrained statistics expects it."""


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

    def __init__(self, coarse: int, inputs: int, outputs: int, batch_norm: bool = True) -> None:
        super().__init__()
        self.lateral = nn.Conv2d(inputs, outputs, 1)
        self.narrow = nn.Conv2d(coarse, outputs, 1)
        self.smooth = convolution(outputs, outputs)
        if not batch_norm:
            self.smooth[1] = nn.InstanceNorm2d(outputs, affine=True)

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        merged = self.lateral(fine) + interpolate(self.narrow(coarse), scale_factor=2.0)
        return merged + self.smooth(merged)


class FullSize(nn.Module):
    """Works on the picture's own pixels, beside the pyramid's features enlarged to them."""

    def __init__(self, inputs: int, outputs: int, scale: int) -> None:
        super().__init__()
        self.enlarge = nn.Sequential(nn.Conv2d(inputs, outputs * scale**2, 1), nn.PixelShuffle(scale))
        self.merge = nn.Sequential(nn.Conv2d(outputs + 3, outputs, 3, padding=1), nn.ReLU(inplace=True))

    def forward(self, features: Tensor, image: Tensor) -> Tensor:
        enlarged = self.enlarge(features)
        return self.merge(torch.cat([enlarged, image.to(enlarged.dtype)], 1))


class Generator(nn.Module):
    """From a blurred picture to a sharp one, both -1 to 1. It starts as the identity."""

    def __init__(
        self, backbone: Backbone, widths: Sequence[int], batch_norm: bool = True, full_width: int = 0
    ) -> None:
        """`full_width` channels work at full size. Without `batch_norm` each picture is its own batch."""
        super().__init__()
        self._input_scale = 1.0 if batch_norm else USUAL_CONTRAST
        self.backbone = backbone
        self.top = nn.Conv2d(backbone.channels[-1], widths[-1], 1)
        self.augmentation = ResidualFeatureAugmentation(backbone.channels[-1], widths[-1])
        self.down = nn.ModuleList(
            TopDown(widths[level + 1], backbone.channels[level], widths[level], batch_norm)
            for level in reversed(range(len(widths) - 1))
        )
        self.full_size = FullSize(widths[0], full_width, backbone.finest_stride) if full_width else None
        self._head_stride = 1 if full_width else backbone.finest_stride
        self.head = nn.Conv2d(full_width or widths[0], 3 * self._head_stride**2, 3, padding=1, bias=False)
        nn.init.zeros_(self.head.weight)

    def forward(self, image: Tensor) -> Tensor:
        # Blur is linear, so exposure is taken out here and put back on the correction.
        centred = image - image.mean((1, 2, 3), keepdim=True)
        contrast = centred.abs().mean((1, 2, 3), keepdim=True) + CONTRAST_FLOOR
        levelled = centred / (contrast / self._input_scale)
        *maps, top = self.backbone(levelled)
        features = self.top(top) + self.augmentation(top)
        for down in self.down:
            features = down(features, maps.pop())
        if self.full_size:
            features = self.full_size(features, levelled)
        correction = self.head(features) * (0.2 * contrast).to(features.dtype)
        return image + pixel_shuffle(correction.tanh(), self._head_stride)
