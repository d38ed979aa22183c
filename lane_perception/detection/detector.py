"""A model, ready to find lines in images of any size."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.detection.decoders import check_options, find_decoder
from lane_perception.detection.preprocess import preprocess
from lane_perception.errors import InputError
from lane_perception.geometry.lines import Detection
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import (
    CARD_FILE,
    NETWORK_FILE,
    ModelCard,
    find_model,
    read_card,
    read_int8,
    read_network,
)


class LineFinder:
    """Preprocess, run, decode. Training validates through this too, with torch as the network."""

    def __init__(self, card: ModelCard, network: Callable[[Array], Sequence[Array]]) -> None:
        self.card = card
        self.threshold = float(card.options["threshold"])
        self._network = network
        self._decode = find_decoder(card.decoder)
        check_options(self._decode, card.options)

    def detect(self, image: Image, frame_size: tuple[int, int] | None = None) -> Detection:
        """Lines in pixels of `image`, or of the (width, height) frame that it was resized from."""
        outputs = self._network(preprocess(image, self.card.size, self.card.normalisation)[None])
        options = {**self.card.options, "threshold": self.threshold}
        frame_size = frame_size or (image.shape[1], image.shape[0])
        return self._decode([output[0] for output in outputs], frame_size, **options)


class Detector(LineFinder):
    """A shipped model by name, or a model folder."""

    def __init__(
        self, model: str = "tracer", backend: str = "auto", threads: int = 2, precision: str = "auto"
    ) -> None:
        folder = find_model(model)
        card = read_card(folder)
        if card.kind != "detector":
            raise InputError(f"model {model!r} is of kind {card.kind!r}, where a detector belongs")
        int8 = read_int8(folder, card) if precision == "auto" else None
        network = open_backend(read_network(folder, card), backend, threads, str(folder / NETWORK_FILE), int8)
        if network.input_shape != (1, 3, card.size[1], card.size[0]):
            raise InputError(
                f"{folder / CARD_FILE}: its input size is not the network's {network.input_shape}"
            )
        self.backend_name = network.name
        try:
            super().__init__(card, network.run)
            # A first run takes the back end's warm-up, and finds a card that does not fit its network.
            self.detect(np.zeros((card.size[1], card.size[0], 3), dtype=np.uint8))
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(
                f"{folder / CARD_FILE}: its decoder does not fit the network: {error}"
            ) from error
