"""The deblurring front end."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.detection.preprocess import preprocess, resize
from lane_perception.errors import InputError
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import CARD_FILE, NETWORK_FILE, find_model, read_card, read_network
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels


def restore(
    network: Callable[[Array], Sequence[Array]],
    network_size: tuple[int, int],
    image: Image | Pixels,
    size: tuple[int, int],
) -> Image:
    """`image` deblurred, at (width, height) `size`.

    The network has one input size. For another, only its correction is resampled, so that what it leaves
    alone reaches the detector as it would have without it.
    """
    pixels = as_pixels(image)
    small = pixels.small(size)
    blurred = preprocess(
        small if size == network_size else pixels.small(network_size), network_size, "symmetric"
    )
    planes = (network(blurred[None])[0][0] - blurred) * np.float32(127.5)
    correction = resize(cv2.merge(list(planes[::-1])), size)
    return cv2.add(small, correction, dtype=cv2.CV_8U)


class Deblurrer:
    """A shipped deblurring model by name, or a model folder."""

    def __init__(self, model: str = "lane_gan", backend: str = "auto", threads: int = 2) -> None:
        folder = find_model(model)
        self.card = card = read_card(folder)
        if card.kind != "deblurrer":
            raise InputError(f"model {model!r} is of kind {card.kind!r}, where a deblurring model belongs")
        self._network = open_backend(read_network(folder, card), backend, threads, str(folder / NETWORK_FILE))
        blank = np.zeros((1, 3, card.size[1], card.size[0]), dtype=np.float32)
        if self._network.input_shape != blank.shape or self._network.run(blank)[0].shape != blank.shape:
            raise InputError(f"{folder / CARD_FILE}: its network does not take and give pictures of its size")

    def restore(self, image: Image | Pixels, size: tuple[int, int]) -> Image:
        return restore(self._network.run, self.card.size, image, size)
