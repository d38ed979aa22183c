"""Pictures that keep each pixel's samples together: BGR, RGB, with or without alpha, and mono."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.pixels.picture import Box, Pixels, look_up
from lane_perception.pixels.scaling import resize

_TO_BGR = {
    "bgr": None,
    "rgb": cv2.COLOR_RGB2BGR,
    "bgra": cv2.COLOR_BGRA2BGR,
    "rgba": cv2.COLOR_RGBA2BGR,
    "mono": cv2.COLOR_GRAY2BGR,
}


def eight_bits(samples: Array, white: float) -> Array:
    """uint16 samples as uint8, so that the level `white` becomes 255; any others as they are."""
    return cv2.convertScaleAbs(samples, alpha=255 / white) if samples.dtype == np.uint16 else samples


class Packed(Pixels):
    def __init__(self, samples: Array, order: str = "bgr", white: int = 65535) -> None:
        """`order` is bgr, rgb, bgra, rgba or mono. Samples are uint8, or uint16 up to the level `white`."""
        super().__init__((samples.shape[1], samples.shape[0]))
        self._samples, self._conversion, self._white = samples, _TO_BGR[order], white

    def _whole(self) -> Image:
        return self._converted(self._samples)

    def _scaled(self, box: Box, size: tuple[int, int]) -> Image:
        return self._converted(resize(box.of(self._samples), size))

    def _at(self, x: Array, y: Array) -> Image:
        return self._converted(look_up(self._samples, x, y, self.size))

    def _converted(self, samples: Array) -> Image:
        samples = eight_bits(samples, self._white)
        return samples if self._conversion is None else cv2.cvtColor(samples, self._conversion)


def as_pixels(image: Image | Pixels) -> Pixels:
    """A picture as it is, or a BGR, BGRA or mono array as a picture."""
    if isinstance(image, Pixels):
        return image
    channels = image.shape[2] if image.ndim == 3 else 1
    return Packed(image, {1: "mono", 4: "bgra"}.get(channels, "bgr"))
