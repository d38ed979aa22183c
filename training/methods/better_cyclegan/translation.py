"""Runs a trained generator on whole pictures, and checks what became of their paint."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np
from torch import nn

from lane_perception.arrays import Array, Image
from lane_perception.detection.preprocess import preprocess, resize
from training.engine.export import run_network
from training.methods.better_cyclegan.networks import RelightingGenerator


def translate(generator: nn.Module, trained_width: int, image: Image) -> Image:
    """The night picture, of the same size. A painting generator works at the scale that it learned."""
    size = working = (image.shape[1], image.shape[0])
    if not isinstance(generator, RelightingGenerator):
        working = (trained_width, max(round(size[1] * trained_width / size[0]), 8))
    planes = run_network(generator, preprocess(image, working, "symmetric")[None])[0][0]
    levels = np.clip(planes[::-1] * 127.5 + 128, 0, 255).astype(np.uint8)
    return resize(cv2.merge(list(levels)), size)


def paint_kept(day: Image, night: Image, lines: Sequence[Array]) -> float:
    """The correlation of the two pictures' fine detail along the lines: near 0 if the paint has moved."""
    band = np.zeros(day.shape[:2], dtype=np.uint8)
    reach = max(day.shape[1] // 50, 3)
    cv2.polylines(band, [np.round(line).astype(np.int32) for line in lines], False, (1,), reach)
    greys = (cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY).astype(np.float32) for picture in (day, night))
    before, after = ((grey - cv2.blur(grey, (reach, reach)))[band > 0] for grey in greys)
    return float(before @ after / (np.linalg.norm(before) * np.linalg.norm(after) + 1e-6))
