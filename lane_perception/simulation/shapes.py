"""Things that stand on the ground, made of flat four-cornered faces."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array
from lane_perception.simulation.layout import Colour

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Faces:
    corners: Array
    """(n, 4, 3): s, d and height."""
    colours: Array
    """(n, 3) BGR."""
    anchors: Array
    """(n, 2): s and d of the thing that a face belongs to. Things are drawn far to near, and the faces
    of one thing in their order here."""
    glowing: Array
    """(n,) whether a face keeps its colour at night."""
    speeds: Array
    """(n,) metres a second along the road."""


class Builder:
    """Collects faces. Call `begin` for each thing, then add its faces from the back to the front."""

    def __init__(self) -> None:
        self._rows: list[list[float]] = []
        self._thing = (0.0, 0.0, 0.0)

    def begin(self, s: float, d: float, speed: float = 0.0) -> None:
        self._thing = (s, d, speed)

    def add(self, corners: list[float], colour: Colour, glowing: bool = False) -> None:
        """A face from the twelve coordinates of its corners."""
        self._rows.append([*corners, *colour, *self._thing, glowing])

    def facing(
        self, s: float, d: Span, z: Span, colour: Colour, glowing: bool = False, taper: float = 0
    ) -> None:
        """An upright face across the road; `taper` draws its upper corners in by that many metres."""
        lower = [s, d[0], z[0], s, d[1], z[0]]
        self.add([*lower, s, d[1] - taper, z[1], s, d[0] + taper, z[1]], colour, glowing)

    def flanking(self, s: Span, d: float, z: Span, colour: Colour, glowing: bool = False) -> None:
        """An upright face along the road."""
        self.add([s[0], d, z[0], s[1], d, z[0], s[1], d, z[1], s[0], d, z[1]], colour, glowing)

    def level(self, s: Span, d: Span, z: float, colour: Colour) -> None:
        self.add([s[0], d[0], z, s[1], d[0], z, s[1], d[1], z, s[0], d[1], z], colour)

    def faces(self) -> Faces:
        rows = np.array(self._rows).reshape(-1, 19)
        return Faces(
            rows[:, :12].reshape(-1, 4, 3), rows[:, 12:15], rows[:, 15:17], rows[:, 18] > 0, rows[:, 17]
        )
