"""A model, ready to find lines in images of any size."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.detection.decoders import check_options, find_decoder
from lane_perception.detection.placing import Placing
from lane_perception.detection.preprocess import network_input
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
from lane_perception.inference.interface import Backend, Levels
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels


class LineFinder:
    """Preprocess, run, decode. Training validates through this too, with torch as the network."""

    def __init__(
        self, card: ModelCard, network: Callable[[Array], Sequence[Array]], levels: Levels | None = None
    ) -> None:
        self.card = card
        self.threshold = float(card.options["threshold"])
        self._network, self._levels = network, levels
        self._decode = find_decoder(card.decoder)
        check_options(self._decode, card.options)

    def detect(self, image: Image | Pixels, frame_size: tuple[int, int] | None = None) -> Detection:
        """Lines in pixels of `image`, or of the (width, height) frame that it was resized from."""
        pixels = as_pixels(image)
        return self.decode(self.infer(self.shrink(pixels, frame_size)), frame_size or pixels.size)

    def shrink(self, pixels: Pixels, frame_size: tuple[int, int] | None = None) -> Image:
        """What the network is shown of a picture."""
        return Placing(self.card, frame_size or pixels.size).shrink(pixels)

    def infer(self, small: Image) -> Sequence[Array]:
        """The network's outputs for what `shrink` gave."""
        return self._network(self._batch(small))

    def decode(self, outputs: Sequence[Array], frame_size: tuple[int, int]) -> Detection:
        options = {**self.card.options, "threshold": self.threshold}
        placing = Placing(self.card, frame_size)
        return placing.in_frame(self._decode([output[0] for output in outputs], placing.covered, **options))

    def _batch(self, small: Image) -> Array:
        return network_input(small, self.card, self._levels)[None]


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
        graph, name = read_network(folder, card), str(folder / NETWORK_FILE)
        network = open_backend(graph, backend, threads, name, int8)
        if network.input_shape != (1, 3, card.size[1], card.size[0]):
            raise InputError(
                f"{folder / CARD_FILE}: its input size is not the network's {network.input_shape}"
            )
        self.backend_name = network.name
        self.graph = int8 if int8 and network.name == "cpu" else graph
        """The ONNX file's bytes, in the form that is run."""
        self.at_once = threads if network.name == "cpu" else 1
        """How many threads `infer_aside` is meant for."""
        self._name, self._turn = name, threading.Lock()
        self._on_one_thread: Backend | None = None
        try:
            super().__init__(card, network.run, network.levels)
            # A first run takes the back end's warm-up, and finds a card that does not fit its network.
            self.detect(np.zeros((card.size[1], card.size[0], 3), dtype=np.uint8))
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(
                f"{folder / CARD_FILE}: its decoder does not fit the network: {error}"
            ) from error

    def infer(self, small: Image) -> Sequence[Array]:
        with self._turn:
            return super().infer(small)

    def infer_aside(self, small: Image) -> Sequence[Array]:
        """As `infer`, from any thread. On the CPU, a core a picture does more than all cores on one."""
        if self.at_once == 1:
            return self.infer(small)
        with self._turn:
            if self._on_one_thread is None:
                self._on_one_thread = open_backend(self.graph, "cpu", 1, self._name)
        return self._on_one_thread.run(self._batch(small))
