"""How near a restored picture is to the sharp one."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image

MAX_PSNR = 60.0
"""Stands for identical pictures, whose ratio is infinite."""


def psnr(image: Image, sharp: Image) -> float:
    return min(cv2.PSNR(image, sharp), MAX_PSNR)


def ssim(image: Image, sharp: Image) -> float:
    """Structural similarity (Wang et al., 2004) of the grey pictures, in an 11 px Gaussian window."""

    def local(values: Array) -> Array:
        return cv2.GaussianBlur(values, (11, 11), 1.5)[5:-5, 5:-5]

    x, y = (cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY).astype(np.float64) for picture in (image, sharp))
    product, squares = local(x) * local(y), local(x) ** 2 + local(y) ** 2
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    brightness = (2 * product + c1) / (squares + c1)
    structure = (2 * (local(x * y) - product) + c2) / (local(x * x + y * y) - squares + c2)
    return float((brightness * structure).mean())
