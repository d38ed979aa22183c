"""Found lines against a mask of paint, which says nothing of the gaps between dashes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.formats.strands import Strand, strands_of
from lane_perception.geometry.lines import columns_at

MARGIN = 1.2
"""How far beside the paint a line may run, in the paint's widths: about 25 cm from its middle."""
MARGIN_LIMITS = (0.003, 0.016)
"""As shares of the picture's width."""
FOLLOWED = 0.6
"""The share of a dash's rows on which a line must be at it. One that only crosses it has fewer."""
BACKED = 0.04
"""The share of a line's rows that must have paint. A gap close by can take nine tenths of them."""
JUDGED = 0.25
"""The share of a line's rows that must be known."""


class Counts(NamedTuple):
    followed_rows: int
    paint_rows: int
    backed_lines: int
    judged_lines: int


def count_frame(paint: Array, known: Array, found_lines: Sequence[Array]) -> Counts:
    """Paint counts by its rows, so that what is near and broad does not outweigh the rest."""
    height, width = paint.shape
    strands, backing = strands_of(paint), np.zeros(len(found_lines), int)
    for strand in strands if found_lines else ():
        followed = [_rows_followed(line, strand, width) for line in found_lines]
        backing[np.argmax(followed)] += max(followed)  # so a second line on the same paint is false
    backed = judged = 0
    for line, rows_on_paint in zip(found_lines, backing, strict=True):
        columns = np.round(columns_at(line, np.arange(height, dtype=float)))
        rows = np.flatnonzero((columns >= 0) & (columns < width))
        seen = int(known[rows, columns[rows].astype(int)].sum())
        on_paint = bool(rows_on_paint > BACKED * seen)
        backed, judged = backed + on_paint, judged + (on_paint or seen > JUDGED * len(rows))
    return Counts(int(backing.sum()), sum(len(strand.rows) for strand in strands), backed, judged)


def _rows_followed(line: Array, strand: Strand, width: int) -> int:
    aside = np.abs(columns_at(line, strand.rows) - strand.middles) - strand.widths / 2
    margin = np.clip(MARGIN * strand.widths, MARGIN_LIMITS[0] * width, MARGIN_LIMITS[1] * width)
    at = int((aside <= margin).sum())
    return at if at >= FOLLOWED * np.isfinite(aside).sum() else 0
