"""The two-scale discriminator, the perceptual distance and the losses of section 3.2."""

from __future__ import annotations

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import mse_loss

from training.engine.method import Losses
from training.methods.lane_gan.backbones import pretrained_weights

PIXEL_WEIGHT, PERCEPTUAL_WEIGHT, ADVERSARIAL_WEIGHT = 0.5, 0.006, 0.01
"""Equation 2."""
_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_ERROR_FLOOR = 1e-3


def patch_critic(width: int, halvings: int) -> nn.Sequential:
    """Gives a score for each patch; three halvings make the patches 70 px wide, five make them 286."""
    widths = [width * min(2**level, 8) for level in range(halvings + 1)]
    layers: list[nn.Module] = [nn.Conv2d(3, width, 4, 2, 2), nn.LeakyReLU(0.2)]
    for level, (inputs, outputs) in enumerate(pairwise(widths), start=1):
        stride = 2 if level < halvings else 1
        layers += [nn.Conv2d(inputs, outputs, 4, stride, 2), nn.InstanceNorm2d(outputs), nn.LeakyReLU(0.2)]
    return nn.Sequential(*layers, nn.Conv2d(widths[-1], 1, 4, 1, 2))


class TwoScaleDiscriminator(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.local, self.whole = patch_critic(width, 3), patch_critic(width, 5)

    def forward(self, favoured: Tensor, other: Tensor) -> Tensor:
        """Equation 1, averaged over both scales. The generator's loss swaps the real and the restored."""
        local, whole = (relativistic(critic(favoured), critic(other)) for critic in (self.local, self.whole))
        return (local + whole) / 2


def relativistic(favoured: Tensor, other: Tensor) -> Tensor:
    """Equation 1: the favoured should score 1 above the others' mean, and those 1 below the favoured's."""
    favoured, other = favoured.float(), other.float()
    return (favoured - other.mean() - 1).square().mean() + (other - favoured.mean() + 1).square().mean()


class PerceptualDistance(nn.Module):
    """The mean squared difference between one feature map of a fixed classifier for two pictures."""

    def __init__(self, name: str, level: int) -> None:
        import timm

        super().__init__()
        self.name = name
        self.features = timm.create_model(name, features_only=True, out_indices=(level,)).requires_grad_(
            False
        )

    def load_pretrained(self) -> None:
        weights = pretrained_weights(self.name)
        self.features.load_state_dict({key: weights[key] for key in self.features.state_dict()})

    def forward(self, restored: Tensor, sharp: Tensor) -> Tensor:
        return mse_loss(self._features(restored), self._features(sharp))

    def _features(self, image: Tensor) -> Tensor:
        mean, deviation = image.new_tensor([_IMAGENET_MEAN, _IMAGENET_DEVIATION])[..., None, None]
        return self.features(((image + 1) / 2 - mean) / deviation)[0].float()


def generator_losses(restored: Tensor, sharp: Tensor, perceptual: Tensor, adversarial: Tensor) -> Losses:
    """Equation 2."""
    return {
        "pixel": PIXEL_WEIGHT * mse_loss(restored, sharp),
        "perceptual": PERCEPTUAL_WEIGHT * perceptual,
        "adversarial": ADVERSARIAL_WEIGHT * adversarial,
    }


def log_error(restored: Tensor, sharp: Tensor) -> Tensor:
    """The warm-up's loss. Like PSNR, it counts a dim or a nearly sharp picture as much as any other."""
    return torch.log1p((restored - sharp).square().mean((1, 2, 3)) / _ERROR_FLOOR).mean()
