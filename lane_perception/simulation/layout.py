"""Where things are on a simulated road.

Road coordinates are `s`, metres along the road, and `d`, metres to the left of its middle.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lane_perception.arrays import Array

Colour: TypeAlias = "tuple[float, float, float] | Array"
"""Blue, green and red, from 0 to 255."""

PERIOD = 96.0
"""Metres after which the surface and the roadside repeat."""


@dataclass(frozen=True, eq=False)
class Marking:
    d: float
    """The middle of the marking; for a double one, midway between its stripes."""
    colour: Colour = (235, 235, 235)
    stripe: float = 0.15
    """Width of one stripe."""
    duties: tuple[float, ...] = (1.0,)
    """For each stripe, right to left, the share of its length that is painted: 1 is solid."""
    dashes: int = 8
    """Dashes in one `PERIOD`."""
    wear: float = 0.0
    """From 0, new, to 1, nearly gone."""

    @property
    def width(self) -> float:
        """From side to side; the stripes of a double marking lie one stripe's width apart."""
        return self.stripe * (2 * len(self.duties) - 1)

    @property
    def kind(self) -> str:
        return "double" if len(self.duties) > 1 else "solid" if self.duties[0] >= 1 else "dashed"

    @property
    def colour_name(self) -> str:
        return "yellow" if self.colour[0] < 0.6 * self.colour[2] else "white"


@dataclass(frozen=True, eq=False)
class Road:
    markings: tuple[Marking, ...]
    """Right to left. They bound the lanes even where they are not painted."""
    right_edge: float
    left_edge: float
    """Where the carriageway ends."""
    urban: bool = False
    painted: bool = True
    tramways: tuple[float, ...] = ()
    """`d` of the middle of each pair of rails."""

    @property
    def lane_centres(self) -> Array:
        """`d` of each lane, right to left."""
        bounds = np.array([marking.d for marking in self.markings])
        return (bounds[1:] + bounds[:-1]) / 2

    def lane_at(self, d: float) -> int:
        """The lane that holds `d`, or the nearest. It lies between markings `lane` and `lane + 1`."""
        return sum(marking.d < d for marking in self.markings[1:-1])


@dataclass(frozen=True)
class Pose:
    """The middle of the front axle on the road, and the road's shape from there on."""

    s: float = 0.0
    d: float = 0.0
    heading: float = 0.0
    """Radians to the left of the road's direction."""
    curvature: float = 0.0
    """1/m, of the curve of constant `d` under the vehicle; positive in a left bend."""
    sag: float = 0.0
    """Vertical curvature, 1/m: positive in a dip, negative on a crest."""
    bearing: float = 0.0
    """Radians by which the road has turned left so far. It moves only the backdrop."""

    def to_vehicle(self, s: Array, d: Array) -> tuple[Array, Array]:
        """Road coordinates to x forward and y left."""
        along, aside = s - self.s, d - self.d
        turn = self.curvature * along
        # sinc keeps sin(turn) / curvature and (1 - cos(turn)) / curvature finite on a straight.
        x = along * np.sinc(turn / np.pi) - aside * np.sin(turn)
        y = along * np.sin(turn / 2) * np.sinc(turn / (2 * np.pi)) + aside * np.cos(turn)
        return _turned(x, y, -self.heading)

    def to_road(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The inverse of `to_vehicle`, but with `s` counted from the vehicle, to spare float32."""
        x, y = _turned(x, y, self.heading)
        k = float(self.curvature)
        if abs(k) < 1e-7:
            return x, y + float(self.d)
        ahead, inward = k * x, 1 - k * y
        aside = (2 * y - k * (x * x + y * y)) / (1 + np.sqrt(ahead * ahead + inward * inward))
        return np.arctan2(ahead, inward) / k, aside + float(self.d)


def _turned(x: Array, y: Array, angle: float) -> tuple[Array, Array]:
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    return cos * x - sin * y, sin * x + cos * y
