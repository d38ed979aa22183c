"""The generators and the discriminator of section III-A. Pictures run from -1 to 1."""

from __future__ import annotations

from itertools import pairwise

from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, interpolate, relu

GLOW_SCALE = 0.1
MAX_LOG_GAIN = 3.0


def _convolution(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2), nn.InstanceNorm2d(outputs))


class Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            _convolution(channels, channels), nn.ReLU(), _convolution(channels, channels)
        )

    def forward(self, features: Tensor) -> Tensor:
        return features + self.branch(features)


class ScaleMatching(nn.Module):
    """Figure 3. The encoder notes each size that it halves and the decoder returns to it, odd or even."""

    def __init__(self, width: int, blocks: int, outer_kernel: int, outputs: int) -> None:
        super().__init__()
        widths = (width, 2 * width, 4 * width)
        self.first = _convolution(3, width, outer_kernel)
        self.down = nn.ModuleList(_convolution(fine, coarse, stride=2) for fine, coarse in pairwise(widths))
        self.blocks = nn.Sequential(*(Residual(widths[-1]) for _ in range(blocks)))
        self.up = nn.ModuleList(nn.ConvTranspose2d(*pair, 3, 2, 1) for pair in pairwise(widths[::-1]))
        self.norms = nn.ModuleList(nn.InstanceNorm2d(channels) for channels in widths[-2::-1])
        self.last = nn.Conv2d(width, outputs, outer_kernel, padding=outer_kernel // 2)

    def forward(self, image: Tensor) -> Tensor:
        features, sizes = relu(self.first(image)), []
        for down in self.down:
            sizes.append([int(side) for side in features.shape[2:]])
            features = relu(down(features))
        features = self.blocks(features)
        for up, norm in zip(self.up, self.norms, strict=True):
            features = relu(norm(up(features, output_size=sizes.pop())))
        return self.last(features)


def painting_generator(width: int, blocks: int) -> nn.Module:
    """The paper's generator, which paints every pixel anew."""
    return nn.Sequential(ScaleMatching(width, blocks, outer_kernel=7, outputs=3), nn.Tanh())


class RelightingGenerator(nn.Module):
    """The same network on a small copy gives a gain and a glow, which light the picture itself.

    It cannot move paint, and has nothing to learn about copying a picture.
    """

    def __init__(self, width: int, blocks: int, size: tuple[int, int], first_log_gain: float) -> None:
        super().__init__()
        self.rows_and_columns = size[::-1]
        self.light = ScaleMatching(width, blocks, outer_kernel=3, outputs=6)
        assert self.light.last.bias is not None
        self.light.last.weight.data *= 0.1
        self.light.last.bias.data[:3] = first_log_gain

    def forward(self, image: Tensor) -> Tensor:
        size = [int(side) for side in image.shape[2:]]
        # ONNX has no antialiasing, and halving, which is what is trained and exported, needs none.
        large = size[1] > 2 * self.rows_and_columns[1] + 1
        light = self.light(
            interpolate(image, self.rows_and_columns, mode="bilinear", antialias=large)
        ).float()
        # Two transposed convolutions leave a chequered pattern of four cells, which this average cancels.
        light = avg_pool2d(light, 4, 2, 1, count_include_pad=False)
        gain, glow = (
            interpolate(field, size, mode="bilinear")
            for field in (light[:, :3].clamp(max=MAX_LOG_GAIN).exp(), GLOW_SCALE * light[:, 3:])
        )
        return (image + 1) * gain + glow - 1


def discriminator(width: int) -> nn.Sequential:
    """Three convolutions of stride 2 and one of stride 1, which gives each patch's logit of being real."""
    layers: list[nn.Module] = [nn.Conv2d(3, width, 4, 2, 1), nn.LeakyReLU(0.2)]
    for inputs in (width, 2 * width):
        layers += [nn.Conv2d(inputs, 2 * inputs, 4, 2, 1), nn.InstanceNorm2d(2 * inputs), nn.LeakyReLU(0.2)]
    return nn.Sequential(*layers, nn.Conv2d(4 * width, 1, 4, 1, 1))
