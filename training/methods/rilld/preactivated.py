"""Residual modules that normalise before each convolution, as those of WGAN-GP (Gulrajani et al., 2017) do.

The paper does not spell its modules out, but Table I names its layers as WGAN-GP's code does, and with these
modules both of its counts of weights come out.
"""

from __future__ import annotations

from collections.abc import Callable

from torch import Tensor, nn

Norm = Callable[[int], nn.Module]


class Residual(nn.Module):
    def __init__(self, skip: nn.Module, *branch: nn.Module) -> None:
        super().__init__()
        self.skip, self.branch = skip, nn.Sequential(*branch)

    def forward(self, features: Tensor) -> Tensor:
        return self.skip(features) + self.branch(features)


def halving(inputs: int, outputs: int, norm: Norm = nn.BatchNorm2d) -> Residual:
    """R-D. It widens only in its second convolution, and pools after that."""
    return Residual(
        nn.Sequential(nn.AvgPool2d(2), nn.Conv2d(inputs, outputs, 1)),
        *(norm(inputs), nn.ReLU(inplace=True), nn.Conv2d(inputs, inputs, 3, padding=1, bias=False)),
        *(norm(inputs), nn.ReLU(inplace=True), nn.Conv2d(inputs, outputs, 3, padding=1)),
        nn.AvgPool2d(2),
    )


def doubling(inputs: int, outputs: int) -> Residual:
    """R-U. It enlarges before its first convolution."""
    return Residual(
        nn.Sequential(nn.Conv2d(inputs, outputs, 1), nn.Upsample(scale_factor=2.0)),
        *(nn.BatchNorm2d(inputs), nn.ReLU(inplace=True), nn.Upsample(scale_factor=2.0)),
        nn.Conv2d(inputs, outputs, 3, padding=1, bias=False),
        *(nn.BatchNorm2d(outputs), nn.ReLU(inplace=True), nn.Conv2d(outputs, outputs, 3, padding=1)),
    )
