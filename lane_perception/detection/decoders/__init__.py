"""One module for each kind of network output.

Each has `decode(outputs, size, *, threshold, ...) -> Detection`. `outputs` are the network's, without their
batch axis; `size` is the frame's (width, height); the keywords come from the model's card.
"""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

from lane_perception.geometry.lines import Detection


def decoder_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def find_decoder(name: str) -> Callable[..., Detection]:
    if name not in decoder_names():
        raise ValueError(f"unknown decoder {name!r}; this release has {', '.join(decoder_names())}")
    decode: Callable[..., Detection] = importlib.import_module(f"{__name__}.{name}").decode
    return decode


def check_options(decode: Callable[..., Detection], options: Mapping[str, Any]) -> None:
    """Refuse a value of the wrong kind now, as some options are first used when a line is seen."""
    for name, parameter in inspect.signature(decode).parameters.items():
        if isinstance(options.get(name), str | list) and parameter.annotation in ("float", "int", "bool"):
            raise ValueError(f'"{name}" must be a number')
        if parameter.annotation == "Sequence[float]" and not isinstance(options.get(name, ()), list | tuple):
            raise ValueError(f'"{name}" must be a list of numbers')
