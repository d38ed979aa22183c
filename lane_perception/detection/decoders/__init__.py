"""One module for each kind of network output.

Each has `decode(outputs, size, *, threshold, ...) -> Detection`. `outputs` are the network's, without their
batch axis; `size` is the frame's (width, height); the keywords come from the model's card.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable

from lane_perception.detection.lines import Detection


def decoder_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def find_decoder(name: str) -> Callable[..., Detection]:
    if name not in decoder_names():
        raise ValueError(f"unknown decoder {name!r}; this release has {', '.join(decoder_names())}")
    decode: Callable[..., Detection] = importlib.import_module(f"{__name__}.{name}").decode
    return decode
