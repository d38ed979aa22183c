"""The ground of the periods of road that have a site on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import shade
from lane_perception.simulation.layout import PERIOD, Road
from lane_perception.simulation.ripmap import Ripmap
from lane_perception.simulation.site_paint import SitePainter
from lane_perception.simulation.sites import Site

_KEPT = 5
"""More periods than are ever in view. Each takes 13 MB, so a long drive cannot keep them all."""


class Stretches:
    """`painted` and `bare` are the plain road's texture with and without paint, and `light` its shadows."""

    def __init__(
        self, road: Road, sites: Sequence[Site], seed: int, painted: Image, bare: Image, light: Array | None
    ) -> None:
        painted, bare = painted.copy(), bare.copy()

        @lru_cache(_KEPT)
        def ground(period: int) -> Ripmap | None:
            origin = period * PERIOD
            here = [pair for pair in enumerate(sites) if pair[1].start - PERIOD < origin < pair[1].end]
            if not here:
                return None
            texture = painted.copy()
            for index, site in here:
                SitePainter(road, site, [seed, index], texture, origin).draw(bare)
            if light is not None:
                shade(texture, light)
            return Ripmap(texture)

        self.ground = ground
        """For a period's number, its ground; None where it is the plain road's."""
