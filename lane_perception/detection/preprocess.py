"""From a camera image to a network's input. Training and serving both call this."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.detection.placing import padded
from lane_perception.inference.card import ModelCard
from lane_perception.inference.interface import Levels
from lane_perception.pixels.scaling import resize

__all__ = ["network_input", "preprocess", "preprocess_bytes", "resize"]

DEVIATION_FLOOR = 4.0
"""Grey levels added to an image's deviation, so that a blank image's noise is not blown up."""
_REVERSED = np.eye(3)[::-1]


def network_input(small: Image, card: ModelCard, levels: Levels | None = None) -> Array:
    """What a card's network takes, for a picture that was shrunk for it."""
    small = padded(small, card.size) if card.letterbox else resize(small, card.size)
    if card.channels == "bgr":  # each way below reverses the channels once more
        small = cv2.cvtColor(small, cv2.COLOR_BGR2RGB)
    if card.normalisation == "fixed":
        planes = np.array(cv2.split(small)[::-1], dtype=np.float32)
        planes -= np.array(card.mean, np.float32)[:, None, None]
        planes /= np.array(card.deviation, np.float32)[:, None, None]
        return planes
    if levels:
        return preprocess_bytes(small, card.size, card.normalisation, levels)
    return preprocess(small, card.size, card.normalisation)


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
