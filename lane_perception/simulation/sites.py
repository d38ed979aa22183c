"""Places where the road is not the same all along: junctions, ramps, crossings and painted symbols."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.simulation.layout import Marking, Road

LENGTHS = {
    "junction": 30.0,
    "side_road": 16.0,
    "crossing": 9.0,
    "exit": 150.0,
    "merge": 150.0,
    "arrows": 42.0,
    "words": 30.0,
}
"""Metres of road that each kind of site takes."""
RAMPS = ("exit", "merge")
RAMP_WIDTH = 3.6
_TAPER, _FLARE = 0.045, 0.0004
"""A ramp's outer line leaves at this slope, and is `_FLARE` x² farther out after x metres."""
_MOUTH = (np.sqrt(_TAPER**2 + 4 * _FLARE * RAMP_WIDTH) - _TAPER) / (2 * _FLARE)
"""Metres over which a ramp is open to the lane beside it. The gore, the wedge between them, follows."""


@dataclass(frozen=True)
class Site:
    kind: str
    """One of `LENGTHS`. At a `junction` and a `crossing` all lines pause; at a `side_road`, the outer one."""
    start: float
    """Metres along the road."""
    side: str = "right"
    """Of a side road or a ramp."""
    dotted: bool = False
    """The outer line carries on in short dashes across the mouth of a side road or a ramp."""

    def __post_init__(self) -> None:
        if self.kind not in LENGTHS:
            raise InputError(f"kind is {self.kind!r}; use {', '.join(LENGTHS)}")
        if self.side not in ("left", "right"):
            raise InputError(f"side is {self.side!r}; use left, right")
        if not abs(self.start) <= 1e7:
            raise InputError(f"start is {self.start:g}, which is no place on the road")

    @property
    def end(self) -> float:
        return self.start + LENGTHS[self.kind]

    @property
    def sign(self) -> int:
        return 1 if self.side == "left" else -1

    @property
    def mirrored(self) -> Site:
        return replace(self, side="right" if self.side == "left" else "left")

    @property
    def open_sides(self) -> tuple[int, ...]:
        """The signs of the sides on which another road leaves, so that nothing may stand there."""
        if self.kind == "junction":
            return (-1, 1)
        return (self.sign,) if self.kind in ("side_road", *RAMPS) else ()

    @property
    def mouth(self) -> tuple[float, float]:
        """From and to where the markings that it `interrupts` are missing or dotted."""
        if self.kind == "exit":
            return self.start, self.start + _MOUTH
        return (self.end - _MOUTH, self.end) if self.kind == "merge" else (self.start, self.end)

    def outer(self, road: Road) -> Marking:
        return road.markings[-1 if self.side == "left" else 0]

    def interrupts(self, road: Road, marking: Marking) -> bool:
        if self.kind in ("junction", "crossing"):
            return True
        return bool(self.open_sides) and marking is self.outer(road)

    @property
    def leaves_dashes(self) -> bool:
        return self.dotted and len(self.open_sides) == 1

    def spread(self, s: Array) -> Array:
        """Metres by which a ramp's outer line lies beyond the road's; NaN before and after the site."""
        x = s - self.start if self.kind == "exit" else self.end - s
        return np.where((self.start <= s) & (s <= self.end), _TAPER * x + _FLARE * x * x, np.nan)

    def ramp_lines(self, road: Road, s: Array) -> tuple[Array, Array]:
        """`d` of a ramp's inner and outer line at each `s`; NaN where there is none."""
        spread, d = self.spread(s), self.outer(road).d
        gore = np.where(spread >= RAMP_WIDTH, spread - RAMP_WIDTH, np.nan)
        return d + self.sign * gore, d + self.sign * spread


def sites_between(sites: Sequence[Site], start: float, end: float) -> list[Site]:
    return [site for site in sites if site.start < end and site.end > start]


def kind_at(road: Road, sites: Sequence[Site], marking: Marking, s: float) -> str | None:
    """The marking's kind at `s`; None where a site leaves it out."""
    for site in sites:
        if site.mouth[0] <= s < site.mouth[1] and site.interrupts(road, marking):
            return "dashed" if site.leaves_dashes else None
    return marking.kind


def gaps_in(road: Road, sites: Sequence[Site], marking: Marking) -> list[tuple[float, float]]:
    return [site.mouth for site in sites if site.interrupts(road, marking) and not site.leaves_dashes]


def courses(road: Road, sites: Sequence[Site], marking: Marking, s: Array) -> list[Array]:
    """`d` at each `s` of the marking and of the ramps' lines beside it, left to right; NaN where unpainted.

    Where nothing is painted across a ramp's mouth, the marking and the ramp's outer line are one line.
    """
    main = np.full(len(s), marking.d)
    for start, end in gaps_in(road, sites, marking):
        main[(start <= s) & (s < end)] = np.nan
    lines = [main]
    for site in sites:
        if site.kind in RAMPS and marking is site.outer(road):
            inner, outer = site.ramp_lines(road, s)
            if not site.dotted:
                joined = s < site.start if site.kind == "exit" else s > site.end
                outer[joined], main[joined] = main[joined], np.nan
            lines += [inner, outer]
    return lines[::-1] if marking is road.markings[-1] else lines
