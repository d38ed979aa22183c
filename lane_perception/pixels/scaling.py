"""The one way to scale a picture, or a plane of one. Training and serving both use it."""

from __future__ import annotations

import cv2

from lane_perception.arrays import Array

_SLACK = 2.5
"""A picture that was averaged once may be interpolated to a size this many times smaller."""


def resize(image: Array, size: tuple[int, int], *, averaged: bool = False) -> Array:
    """Stretch to (width, height), averaging when shrinking.

    OpenCV averages quickly only by halving. A picture that was halved, here or before if it is `averaged`,
    is smooth enough to be interpolated the rest of the way; any other is interpolated to twice the size,
    and that is halved.
    """
    width, height = size
    image = thinned(image, 4 * height)
    while _is_worth_halving(image.shape[1] / width, image.shape[0] / height):
        image = cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2), interpolation=cv2.INTER_LINEAR)
        averaged = True
    if image.shape[:2] == (height, width):
        return image
    if max(image.shape[1] / width, image.shape[0] / height) > (_SLACK if averaged else 1):
        image = cv2.resize(image, (2 * width, 2 * height), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)


def thinned(image: Array, rows: int) -> Array:
    """At least so many evenly spaced rows. Paint runs up the picture, so rows are what can be spared."""
    step = max(len(image) // rows, 1)
    return image[(step - 1) // 2 :: step]


def _is_worth_halving(across: float, down: float) -> bool:
    """A wide strip is halved even if that leaves it a few rows short."""
    return across >= 2 and down >= (1.5 if across > _SLACK else 2)
