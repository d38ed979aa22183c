"""What every back end offers, and how it fails."""

from __future__ import annotations

from typing import Protocol

from lane_perception.arrays import Array
from lane_perception.errors import InputError


class Backend(Protocol):
    """One loaded network, for one thread at a time. Dropping it frees what it holds."""

    name: str
    input_shape: tuple[int, ...]

    def run(self, batch: Array) -> list[Array]:
        """The network's outputs for one float32 input of `input_shape`. They are the caller's to keep."""


class BackendError(InputError):
    """A back end cannot load or run a network."""


class BackendMissing(BackendError):
    """A back end's library or device is not on this machine. The message says what to install."""
