"""The one way to scale a picture, or a plane of one. Training and serving both use it."""

from __future__ import annotations

import cv2

from lane_perception.arrays import Array


def resize(image: Array, size: tuple[int, int]) -> Array:
    """Stretch to (width, height), averaging when shrinking.

    OpenCV averages quickly only by halving. A picture of two to four times the size is halved, which makes
    it smooth enough to be interpolated the rest of the way. Any other is interpolated to twice the size,
    and that is halved: sixteen pixels go into each new one, however large the picture is.
    """
    width, height = size
    rows, columns = image.shape[:2]
    if 2 * width <= columns <= 4 * width and 2 * height <= rows <= 4 * height:
        image = cv2.resize(image, (columns // 2, rows // 2), interpolation=cv2.INTER_LINEAR)
    elif columns > width or rows > height:
        image = cv2.resize(image, (2 * width, 2 * height), interpolation=cv2.INTER_LINEAR)
    return interpolate(image, size)


def interpolate(image: Array, size: tuple[int, int]) -> Array:
    """Stretch to (width, height) a picture that is smooth enough already."""
    if image.shape[1::-1] == size:
        return image
    return cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)
