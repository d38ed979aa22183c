"""The teacher: Tracer's network, told by a frozen DINOv2 what each patch of the picture is.

DINOv2 learned from general photographs, so it knows kerbs, cars and night streets that no labelled frame
shows. It is far too slow to ship; `training.commands.teach` passes its lines on to the small network.
"""

from __future__ import annotations

import re

import timm
import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from timm.layers import resample_abs_pos_embed
from torch import Tensor, nn
from torch.nn.functional import interpolate

from training.methods.tracer.network import TracerNetwork
from training.parts.layers import convolution

REPOSITORY = "facebook/dinov2-small"
TERMS = "DINOv2 ViT-S/14, by Oquab and others (Meta AI). Apache-2.0."
PATCH = 14
PATCHES = (11, 18)
"""Rows and columns. The small network sees the detail, so DINOv2 gets a small picture."""
BACKBONE_INPUT = (PATCHES[0] * PATCH, PATCHES[1] * PATCH)
TAPS = [5, 11]
HINTED_LEVEL = 3
WIDTH = 384
HINT_CHANNELS = 96

_TIMM_NAMES = {
    r"embeddings\.cls_token": "cls_token",
    r"embeddings\.position_embeddings": "pos_embed",
    r"embeddings\.patch_embeddings\.projection": "patch_embed.proj",
    r"encoder\.layer": "blocks",
    r"attention\.output\.dense": "attn.proj",
    r"layer_scale(\d)\.lambda1": r"ls\1.gamma",
    r"^layernorm": "norm",
}


class TeacherNetwork(TracerNetwork):
    """It starts as the small network does, since the hints' last layer starts at zero."""

    def __init__(self, channels: tuple[int, ...]) -> None:
        super().__init__(channels)
        self.backbone = timm.create_model("vit_small_patch14_dinov2", img_size=BACKBONE_INPUT)
        self.backbone.requires_grad_(False)
        self.hints = nn.Sequential(
            nn.BatchNorm2d(len(TAPS) * WIDTH, affine=False),
            nn.Dropout2d(0.1),
            convolution(len(TAPS) * WIDTH, HINT_CHANNELS, 1),
            nn.Conv2d(HINT_CHANNELS, channels[HINTED_LEVEL], 3, padding=1, bias=False),
        )
        nn.init.zeros_(self.hints[-1].weight)  # type: ignore[arg-type]

    def load_backbone(self) -> None:
        weights = timm_weights(load_file(hf_hub_download(REPOSITORY, "model.safetensors")))
        weights["pos_embed"] = resample_abs_pos_embed(weights["pos_embed"], list(PATCHES))
        self.backbone.load_state_dict({key: weights[key] for key in self.backbone.state_dict()})

    def encode(self, image: Tensor) -> list[Tensor]:
        with torch.no_grad():
            shrunk = interpolate(image, BACKBONE_INPUT, mode="bilinear")
            patches = self.backbone.forward_intermediates(  # type: ignore[operator]
                shrunk, TAPS, norm=True, intermediates_only=True
            )
        hints = self.hints(torch.cat(patches, 1))
        levels = [image]
        for level, down in enumerate(self.down, 1):
            levels.append(down(levels[-1]))
            if level == HINTED_LEVEL:
                levels[-1] = levels[-1] + interpolate(hints, levels[-1].shape[2:], mode="bilinear")
        return levels


def timm_weights(published: dict[str, Tensor]) -> dict[str, Tensor]:
    """The published weights under timm's names. timm keeps query, key and value in one matrix."""
    weights = {}
    for key, value in published.items():
        if ".query." in key:
            value = torch.cat([published[key.replace("query", part)] for part in ("query", "key", "value")])
        name = key.replace("attention.attention.query", "attn.qkv")
        for pattern, replacement in _TIMM_NAMES.items():
            name = re.sub(pattern, replacement, name)
        weights[name] = value
    return weights
