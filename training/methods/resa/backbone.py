"""A ResNet of any width from timm's blocks, and pretrained weights cut to fit it."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Sequence

import torch
from timm.models.resnet import BasicBlock, Bottleneck
from torch import Tensor, nn


def resnet(
    channels: Sequence[int],
    blocks: Sequence[int],
    stride: int,
    bottleneck: bool = False,
    late_dilation: bool = False,
) -> nn.Sequential:
    """One stage for each of `channels`, named as in timm. Past `stride`, they dilate and do not halve.

    With `late_dilation` the whole of a stage's first block dilates as the stage before it does.
    """
    block: type[BasicBlock | Bottleneck] = Bottleneck if bottleneck else BasicBlock
    layers: OrderedDict[str, nn.Module] = OrderedDict(
        conv1=nn.Conv2d(3, channels[0], 7, stride=2, padding=3, bias=False),
        bn1=nn.BatchNorm2d(channels[0]),
        act1=nn.ReLU(inplace=True),
        maxpool=nn.MaxPool2d(3, stride=2, padding=1),
    )
    inputs = channels[0]
    for index, (width, count) in enumerate(zip(channels, blocks, strict=True)):
        outputs = width * block.expansion
        usual_stride = 4 << index
        step = 2 if index and usual_stride <= stride else 1
        dilation = max(usual_stride // stride, 1)
        before, shortcut = max(dilation // 2, 1), None
        if index or bottleneck:
            shortcut = nn.Sequential(nn.Conv2d(inputs, outputs, 1, step, bias=False), nn.BatchNorm2d(outputs))
        layers[f"layer{index + 1}"] = nn.Sequential(
            block(
                inputs,
                width,
                step,
                shortcut,
                dilation=before if late_dilation else dilation,
                first_dilation=before,
            ),
            *(block(outputs, width, dilation=dilation) for _ in range(count - 1)),
        )
        inputs = outputs
    return nn.Sequential(layers)


@torch.no_grad()
def inherit(backbone: nn.Module, source: nn.Module) -> None:
    """Fill `backbone` from a ResNet that is at least as wide and deep, keeping its strongest channels.

    A channel's strength is its batch norm's gain. Channels that a shortcut adds up are chosen together.
    """

    def take(convolution: str, norm: str, inputs: Tensor, outputs: Tensor | None = None) -> Tensor:
        weight = backbone.get_parameter(f"{convolution}.weight")
        gain = source.get_parameter(f"{norm}.weight")
        if outputs is None:
            outputs = gain.abs().topk(len(weight)).indices.sort().values
        whole = source.get_parameter(f"{convolution}.weight")
        cut = whole[outputs][:, inputs]
        state = {
            key: value[outputs] if value.ndim else value
            for key, value in source.get_submodule(norm).state_dict().items()
        }
        if cut.shape != whole.shape:
            # The norm that follows undoes any scale, and at a fresh layer's scale the learning rate suits.
            cut *= weight.norm() / cut.norm()
            state = {key: state[key] for key in ("weight", "bias")}
        weight.copy_(cut)
        backbone.get_submodule(norm).load_state_dict(state, strict=False)
        return outputs

    kept = take("conv1", "bn1", torch.arange(3))
    for name, block in backbone.named_modules():
        if isinstance(block, BasicBlock | Bottleneck):
            last, inner = 3 if isinstance(block, Bottleneck) else 2, kept
            for number in range(1, last):
                inner = take(f"{name}.conv{number}", f"{name}.bn{number}", inner)
            if block.downsample is not None:
                kept = take(f"{name}.downsample.0", f"{name}.downsample.1", kept)
            take(f"{name}.conv{last}", f"{name}.bn{last}", inner, kept)
