"""From a camera image to a network's input. Training and serving both call this."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.inference.interface import Levels
from lane_perception.pixels.scaling import resize

__all__ = ["preprocess", "preprocess_bytes", "resize"]

DEVIATION_FLOOR = 4.0
"""Grey levels added to an image's deviation, so that a blank image's noise is not blown up."""
_REVERSED = np.eye(3)[::-1]


def preprocess(image: Image, size: tuple[int, int], normalisation: str) -> Array:
    """(3, height, width) float32 in RGB order.

    `per_image` takes away each channel's mean and divides by the image's deviation, which hides exposure
    and white balance from the network. `symmetric` maps 0 to 255 onto -1 to 1.
    """
    small = resize(image, size)
    mean, scale = _mean_and_scale(small, normalisation)
    planes = np.empty((3, size[1], size[0]), dtype=np.float32)
    for channel, plane in enumerate(cv2.split(small)):
        np.subtract(plane, np.float32(mean[channel]), out=planes[2 - channel], dtype=np.float32)
    planes *= np.float32(scale)
    return planes


def preprocess_bytes(image: Image, size: tuple[int, int], normalisation: str, levels: Levels) -> Array:
    """`preprocess` for an 8-bit network, with no floating point between: (height, width, 4) uint8."""
    small = resize(image, size)
    mean, scale = _mean_and_scale(small, normalisation)
    gain = scale / levels.step
    rgb = cv2.transform(small, np.column_stack([gain * _REVERSED, levels.zero - gain * mean[::-1]]))
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2RGBA)


def _mean_and_scale(small: Image, normalisation: str) -> tuple[Array, float]:
    """The mean is in BGR order."""
    if normalisation == "per_image":
        means, deviations = cv2.meanStdDev(small)
        return means.ravel(), 1.0 / (float(deviations.sum()) / 3 + DEVIATION_FLOOR)
    return np.full(3, 127.5), 1.0 / 127.5
