"""The parts that both slot networks are built from."""

from __future__ import annotations

import torch
from torch import Tensor, nn


class NonBottleneck(nn.Module):
    """ERFNet's residual block: two 3x3 convolutions, each factorised into 3x1 and 1x3, the second dilated."""

    def __init__(self, channels: int, dilation: int = 1, dropout: float = 0.0) -> None:
        super().__init__()
        last = nn.BatchNorm2d(channels)
        nn.init.constant_(last.weight, 0.2)  # a deep stack learns sooner when it starts near the identity
        self.branch = nn.Sequential(
            *self._factorised(channels, 1),
            nn.BatchNorm2d(channels),
            nn.ReLU(inplace=True),
            *self._factorised(channels, dilation),
            last,
            nn.Dropout2d(dropout),
        )

    @staticmethod
    def _factorised(channels: int, dilation: int) -> list[nn.Module]:
        return [
            nn.Conv2d(channels, channels, (3, 1), padding=(dilation, 0), dilation=(dilation, 1)),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels, channels, (1, 3), padding=(0, dilation), dilation=(1, dilation), bias=False),
        ]

    def forward(self, features: Tensor) -> Tensor:
        return torch.relu_(features + self.branch(features))


def upsampler(inputs: int, outputs: int) -> nn.Sequential:
    """Doubles the width and the height by a transposed convolution."""
    return nn.Sequential(
        nn.ConvTranspose2d(inputs, outputs, 3, stride=2, padding=1, output_padding=1, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


def existence_head(
    channels: int, slots: int, grid: tuple[int, int], pool: nn.Module, dropout: float
) -> nn.Sequential:
    """From features on a (width, height) `grid`, which `pool` halves, to one logit a slot."""
    return nn.Sequential(
        nn.Dropout2d(dropout),
        nn.Conv2d(channels, 1 + slots, 1),
        nn.Softmax(dim=1),
        pool,
        nn.Flatten(),
        nn.Linear((1 + slots) * (grid[0] // 2) * (grid[1] // 2), 128),
        nn.ReLU(inplace=True),
        nn.Linear(128, slots),
    )


class MeanSubtracted(nn.Module):
    """From RGB of -1 to 1 to what the authors' networks take: BGR grey levels, less ImageNet's mean."""

    offset: Tensor

    def __init__(self) -> None:
        super().__init__()
        offset = 127.5 - torch.tensor([103.939, 116.779, 123.68])
        self.register_buffer("offset", offset[:, None, None], persistent=False)

    def forward(self, image: Tensor) -> Tensor:
        return torch.cat(image.split(1, dim=1)[::-1], 1) * 127.5 + self.offset


class SlotNetwork(nn.Module):
    """An encoder, whose features a decoder turns into class maps and a head into existence scores."""

    def __init__(
        self,
        encoder: nn.Module,
        decoder: nn.Module,
        classifier: nn.Module,
        existence: nn.Module,
        mean_subtracted: bool = False,
    ) -> None:
        super().__init__()
        self.prepare = MeanSubtracted() if mean_subtracted else nn.Identity()
        self.encoder = encoder
        self.decoder = decoder
        self.classifier = classifier
        self.existence = existence
        classifier.get_parameter("bias").data[0] = 4.0  # nearly every cell is background

    def logits(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, 1 + slots, rows, columns), background first, and (batch, slots)."""
        features = self.encoder(self.prepare(image))
        return self.classifier(self.decoder(features)), self.existence(features)

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        classes, exists = self.logits(image)
        return classes.softmax(dim=1), exists.sigmoid()
