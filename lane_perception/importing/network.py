"""An export, run on a road's picture to see what it gives; what it declares is often left open."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from lane_perception.detection.placing import Placing
from lane_perception.detection.preprocess import network_input
from lane_perception.errors import InputError
from lane_perception.importing import trial
from lane_perception.importing.graph import Graph
from lane_perception.importing.recipe import Output
from lane_perception.inference.backend import Backend, open_backend
from lane_perception.inference.card import MAX_INPUT_SIDE, ModelCard
from lane_perception.pixels.packed import as_pixels

THREADS = 2


class Network:
    def __init__(self, path: Path) -> None:
        self.path, self.graph = path, Graph(path)
        self._backend: Backend | None = None
        self._size = (0, 0)

    def outputs(self, card: ModelCard) -> list[Output]:
        """All of them, for the input that `card` describes."""
        if max(card.size) > MAX_INPUT_SIDE:
            raise InputError(f"{self.path}: its input is {times(card.size)}, past {MAX_INPUT_SIDE} px a side")
        if self._backend is None or card.size != self._size:
            self.close()
            self._backend = open_backend(self.graph.rewritten(card.size), "cpu", THREADS, str(self.path))
            self._size = card.size
        pixels = as_pixels(trial.road()[0])
        batch = network_input(Placing(card, pixels.size).shrink(pixels), card)[None]
        return [
            Output(port.name, values)
            for port, values in zip(self.graph.outputs, self._backend.run(batch), strict=True)
        ]

    def close(self) -> None:
        """Free the loaded weights."""
        self._backend = None


def times(sides: Iterable[int]) -> str:
    return "x".join(str(side or "?") for side in sides)


def listed(ports: Sequence[tuple[bytes, tuple[int, ...]]], most: int = 8) -> str:
    """Names and shapes, for a message."""
    names = ("".join(filter(str.isprintable, name.decode(errors="replace")))[:60] for name, _ in ports)
    words = [f"{name} {times(shape)}".strip() for name, (_, shape) in zip(names, ports, strict=True)]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "") or "none"
