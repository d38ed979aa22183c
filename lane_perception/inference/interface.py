"""What every back end offers, and how it fails."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from lane_perception.arrays import Array
from lane_perception.errors import InputError

SAME_CUDA = (
    "the GPU's libraries must all be for one major version of CUDA, 12 or 13, no later than nvidia-smi shows"
)
LEVELS_KEYS = ("input_step", "input_zero")
"""In the metadata of an ONNX file whose input is bytes."""


class Levels(NamedTuple):
    """How an 8-bit network reads its input: a byte stands for `step * (byte - zero)`."""

    step: float
    zero: int


class Backend(Protocol):
    """One loaded network, for one thread at a time. Dropping it frees what it holds."""

    name: str
    input_shape: tuple[int, ...]
    levels: Levels | None
    """If given, `run` takes (1, height, width, 4) uint8 too, and is quicker so: RGB, and a byte to spare."""

    def run(self, batch: Array) -> list[Array]:
        """The network's outputs for one float32 input of `input_shape`. They are the caller's to keep."""


class BackendError(InputError):
    """A back end cannot load or run a network."""


class BackendMissing(BackendError):
    """A back end's library or device is not on this machine. The message says what to install."""


class DeviceUnusable(BackendMissing):
    """A back end's libraries find no GPU. Where there is a driver, they are likely for another CUDA."""
