"""What a family is shown of a network, and what it makes of that."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lane_perception.arrays import Array
from lane_perception.importing.graph import Pick


class Feeding(NamedTuple):
    """The card's fields of the same names."""

    channels: str
    mean: tuple[float, ...]
    deviation: tuple[float, ...]


IMAGENET = Feeding("rgb", (123.675, 116.28, 103.53), (58.395, 57.12, 57.375))
UNIT = Feeding("rgb", (0.0, 0.0, 0.0), (255.0, 255.0, 255.0))
RAW = Feeding("rgb", (0.0, 0.0, 0.0), (1.0, 1.0, 1.0))


@dataclass(frozen=True, eq=False)
class Output:
    """One output of a network, for a picture of a road."""

    name: bytes
    values: Array

    @property
    def shape(self) -> tuple[int, ...]:
        """Without leading sides of 1."""
        shape = self.values.shape
        while shape[:1] == (1,):
            shape = shape[1:]
        return shape

    def called(self, pattern: str) -> bool:
        return bool(re.search(pattern.encode(), self.name.lower()))

    def pick(self) -> Pick:
        return Pick(self.name, self.shape)


class Evidence(NamedTuple):
    outputs: Sequence[Output]
    size: tuple[int, int]
    """Of the input that gave them."""
    trained_on: str | None
    """The data set, if the user has named one."""
    file_name: str = ""

    def data_set(self, known: Sequence[str]) -> str | None:
        """The one that the user or else the file's name gives."""
        named = [name for name in known if name in self.file_name.lower()]
        return self.trained_on or (named[0] if len(named) == 1 else None)


@dataclass(frozen=True)
class Recipe:
    """How to use a network: the card's share of it, and the outputs that its decoder reads."""

    picks: tuple[Pick, ...]
    decoder: str
    options: dict[str, Any]
    feeding: Feeding
    top: float = 0.0
    letterbox: bool = False
    horizon: float | None = None
    trained_on: str = ""
