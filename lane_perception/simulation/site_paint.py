"""Lays a site's tarmac and paint on one period of the road's texture."""

from __future__ import annotations

import string

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import near, pick
from lane_perception.simulation.layout import Colour, Road
from lane_perception.simulation.paint import STAMP, apply_paint, arrow, left_by_wear
from lane_perception.simulation.ripmap import ACROSS, ALONG, COLUMNS, HALF_WIDTH
from lane_perception.simulation.sites import RAMP_WIDTH, RAMPS, Site
from lane_perception.simulation.surface import D, S

_WORDS = ("SLOW", "STOP", "BUS", "ONLY", "AHEAD", "LANE", "KEEP", "CLEAR", "TAXI", "EXIT", "30", "50", "60")
_D = D.astype(np.float32)
_PAINTED = np.abs(D) < HALF_WIDTH - 0.1
"""The outermost columns are stretched to the horizon, so they take no paint."""


class SitePainter:
    """`origin` is the `s` at which `texture` begins. A site may span several textures, so its look is
    drawn from `seed`, and is the same on each."""

    def __init__(self, road: Road, site: Site, seed: list[int], texture: Image, origin: float) -> None:
        self._road, self._site = road, site
        self._rng, self._flakes = np.random.default_rng(seed), np.random.default_rng([*seed, 1])
        first, last = np.searchsorted(origin + S, [site.start, site.end])
        self._rows, self._texture = slice(first, last), texture[first:last]
        self._s = origin + S[first:last]
        self._along = (self._s - site.start).astype(np.float32)[:, None]
        self._white, self._wear = near(self._rng, (220, 222, 222), 0.1), self._rng.uniform(0.05, 0.5)

    def draw(self, bare: Image) -> None:
        """`bare` is the texture without any paint."""
        if not len(self._s):
            return
        road, site, bare = self._road, self._site, bare[self._rows]
        mouth = (site.mouth[0] <= self._s) & (self._s < site.mouth[1])
        for marking in road.markings:
            if site.interrupts(road, marking):
                columns = slice(*np.searchsorted(D, [marking.d - marking.width, marking.d + marking.width]))
                self._texture[mouth, columns] = bare[mouth, columns]
        self._pave(bare)
        if not road.painted:
            return
        if site.leaves_dashes:
            outer = site.outer(road)
            dashes = mouth & (self._along[:, 0] % 3 < 1.1)
            self._line(np.where(dashes, outer.d, np.nan), outer.width, outer.colour)
        if site.kind in RAMPS:
            self._ramp()
        elif site.kind == "side_road":
            self._give_way()
        elif site.kind in ("junction", "crossing"):
            self._crossings()
        else:
            self._symbols()

    def _pave(self, bare: Image) -> None:
        road, site = self._road, self._site
        first, last = np.searchsorted(D, [road.markings[0].d + 0.3, road.markings[-1].d - 0.3])
        lanes = bare[:, first:last].astype(np.float32)
        # The road's own grain, without the tyre tracks and seams that run along it.
        grain = lanes - lanes.mean(axis=0) + lanes.mean(axis=(0, 1))
        tarmac = np.clip(grain, 0, 255).astype(np.uint8)[:, np.arange(COLUMNS) % (last - first)]
        for sign in site.open_sides:
            edge = road.left_edge if sign > 0 else road.right_edge
            beyond = sign * (_D - edge) + 0.3
            if site.kind in RAMPS:
                spread = site.spread(self._s).astype(np.float32)[:, None]
                paved = (beyond < spread + 0.3) & ((beyond > spread - RAMP_WIDTH - 2.5) | (spread < 8))
            else:  # the corners are rounded
                to_end = np.minimum(self._along, site.end - site.start - self._along)
                paved = (to_end > 4) | (np.hypot(to_end, np.maximum(4 - beyond, 0)) > 4)
            cv2.copyTo(tarmac, (paved & (beyond > 0)).view(np.uint8), self._texture)

    def _ramp(self) -> None:
        site, marking = self._site, self._site.outer(self._road)
        inner, outer = site.ramp_lines(self._road, self._s)
        self._line(outer, marking.stripe, marking.colour)
        self._line(inner, marking.stripe * pick(self._rng, (1, 1.5)), self._white)
        spacing, hatched = self._rng.uniform(3, 6), self._rng.random() < 0.7
        if hatched:
            half = np.nan_to_num(np.abs(inner - marking.d) / 2).astype(np.float32)[:, None]
            aside = np.abs(_D - marking.d - site.sign * half)
            chevrons = (self._along - 1.5 * aside) % spacing < 0.8
            self._paint(chevrons & (aside < half - 0.2) & (half < 2), self._white)

    def _give_way(self) -> None:
        """The side road's own centre line, which runs across the view."""
        site = self._site
        beyond = site.sign * (_D - (self._road.left_edge if site.sign > 0 else self._road.right_edge))
        self._paint((np.abs(self._along - (site.end - site.start) / 2) < 0.15) & (beyond > 1), self._white)

    def _crossings(self) -> None:
        rng, road, along = self._rng, self._road, self._along
        lanes = (road.markings[0].d < D) & (road.markings[-1].d > D)
        across = (road.right_edge + 0.3 < D) & (road.left_edge - 0.3 > D)
        paint = (along < rng.uniform(0.3, 0.6)) & lanes
        bars, depth = (D / rng.uniform(0.8, 1.2)) % 1 < 0.5, rng.uniform(2.5, 4.5)
        style = pick(rng, ("zebra", "ladder") if self._site.kind == "crossing" else ("zebra", "rails", None))
        far = self._site.end - self._site.start - 1 - depth
        for start in (2.5,) if self._site.kind == "crossing" else (2.5, far):
            aside = np.abs(along - start - depth / 2)
            if style in ("zebra", "ladder"):
                paint |= (aside < depth / 2) & bars & across
            if style in ("rails", "ladder"):
                paint |= (np.abs(aside - depth / 2) < 0.15) & across
        self._paint(paint, self._white)

    def _symbols(self) -> None:
        rng, site = self._rng, self._site
        opacity = np.zeros((round((site.end - site.start) / ALONG) + 2, COLUMNS), np.float32)
        length = rng.uniform(3.5, 6) if site.kind == "arrows" else rng.uniform(2, 4.5)
        size = round(rng.uniform(1.6, 2.2) / ACROSS), round(length / ALONG)
        for centre in self._road.lane_centres:
            column, stamp = int(np.searchsorted(D, centre)) - size[0] // 2, _arrow(rng)
            for start in np.linspace(0, site.end - site.start - length, 3):
                stamp = stamp if site.kind == "arrows" else _word(rng)
                row = int(start / ALONG)
                shrunk = cv2.resize(stamp[::-1, ::-1], size, interpolation=cv2.INTER_AREA)
                opacity[row : row + size[1], column : column + size[0]] = shrunk / 255
        self._paint(opacity[(self._along[:, 0] / ALONG).astype(int)], self._white)

    def _line(self, d: Array, width: float, colour: Colour) -> None:
        aside = np.abs(_D - np.nan_to_num(d, nan=1e3).astype(np.float32)[:, None])
        self._paint(np.clip((width / 2 - aside) / ACROSS + 0.5, 0, 1), colour)

    def _paint(self, opacity: Array, colour: Colour) -> None:
        columns = np.flatnonzero(opacity.any(axis=0) & _PAINTED)
        if len(columns):
            opacity = opacity[:, columns[0] : columns[-1] + 1]
            worn = opacity * left_by_wear(self._flakes, opacity.shape, self._wear)
            apply_paint(self._texture, 0, columns[0], worn, colour)


def _arrow(rng: Generator) -> Array:
    stamp = np.zeros((STAMP, STAMP), np.uint8)
    arrow(rng, stamp)
    return stamp


def _word(rng: Generator) -> Array:
    road_number = pick(rng, string.ascii_uppercase) + str(rng.integers(1, 100))
    word = pick(rng, _WORDS) if rng.random() < 0.8 else road_number
    (width, height), _ = cv2.getTextSize(word, cv2.FONT_HERSHEY_SIMPLEX, 2, 7)
    stamp = np.zeros((height + 8, width), np.uint8)
    cv2.putText(stamp, word, (0, height + 2), cv2.FONT_HERSHEY_SIMPLEX, 2, (255,), 7)
    return stamp
