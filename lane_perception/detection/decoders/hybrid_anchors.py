"""UFLD v2: steep lines choose a cell on fixed rows, flat ones on fixed columns (Qin et al., TPAMI 2022)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.chances import class_chances, softmax
from lane_perception.detection.clipping import clipped
from lane_perception.geometry.lines import Detection

LEAST_COLUMNS = 0.25


class _Reading(NamedTuple):
    """One line on one kind of anchor."""

    anchors: Array
    places: Array
    """Both are shares of the picture, for the anchors on which the line is."""
    share: float
    """Of all anchors."""
    score: float


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    first_row: float,
    last_row: float,
    trained_top: float,
    least_rows: float = 0.5,
    reach: int = 1,
) -> Detection:
    """`outputs` are the cells on rows, those on columns, and whether the line is on each row and each column.

    They are (cells or 2, anchors, lines). The network places lines in its data set's whole frame, of which
    it was not shown the share `trained_top`; the rows run from `first_row` to `last_row` of that frame. A
    line needs over `least_rows` of them. Its place is the mean of the cells within `reach` of the best.
    """
    row_cells, column_cells, on_rows, on_columns = outputs
    if not 0 <= trained_top < 1:
        raise ValueError('"trained_top" must be from 0 to below 1')
    by_rows = _read(row_cells, on_rows, (first_row, last_row), reach)
    by_columns = _read(column_cells, on_columns, (0.0, 1.0), reach)
    lines = []
    for slot, (steep, flat) in enumerate(zip(by_rows, by_columns, strict=True)):
        # Of four lines, the middle two are the own lane's. With more, a slot has no fixed place.
        if slot in (1, 2) if len(by_rows) == 4 else steep.share > least_rows or not flat.share:
            enough, score, u, v = steep.share > least_rows, steep.score, steep.places, steep.anchors
        else:
            enough, score, u, v = flat.share > LEAST_COLUMNS, flat.score, flat.anchors, _one_way(flat.places)
        if enough and score >= threshold:
            points = np.column_stack([u, (v - trained_top) / (1 - trained_top)]) * size
            lines.append(clipped(points, size, score))
    return Detection(tuple(line for line in lines if line))


def _read(cells: Array, presence: Array, span: tuple[float, float], reach: int) -> list[_Reading]:
    near = cells.argmax(0) + np.arange(-int(reach), int(reach) + 1)[:, None, None]
    inside = near.clip(0, len(cells) - 1)
    weights = softmax(np.take_along_axis(cells, inside, 0), 0) * (near == inside)
    places = ((weights * near).sum(0) / weights.sum(0) + 0.5) / (len(cells) - 1)
    anchors = np.linspace(*span, cells.shape[1])
    readings = []
    for place, chances in zip(places.T, class_chances(presence, 0)[1].T, strict=True):
        seen = chances > 0.5
        score = float(chances[seen].mean()) if seen.any() else 0.0
        readings.append(_Reading(anchors[seen], place[seen], float(seen.mean()), score))
    return readings


def _one_way(rows: Array) -> Array:
    """A flat line's rows, which jitter by a cell, made to rise or to fall all along it."""
    rising = np.sort(rows)
    return rising[::-1] if len(rows) and rows[0] > rows[-1] else rising
