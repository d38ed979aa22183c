"""The one interface to whatever runs a network, and the choice between them."""

from __future__ import annotations

from typing import Protocol

from lane_perception.arrays import Array
from lane_perception.errors import InputError


class Backend(Protocol):
    name: str
    input_shape: tuple[int, ...]

    def run(self, batch: Array) -> list[Array]:
        """The network's outputs for one float32 input of `input_shape`."""


def open_backend(network: bytes, backend: str, threads: int, name: str) -> Backend:
    """Load an ONNX network; `name` is the file to blame."""
    from lane_perception.inference.onnx_runtime import OnnxRuntime

    if backend not in ("auto", "cpu"):
        raise InputError(f"back end {backend!r} is not in this release; use cpu")
    return OnnxRuntime(network, threads, name)
