"""One map and one existence score for each place that a line can have: take each row's highest response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.fitting import distinct, fit_line
from lane_perception.geometry.lines import Detection, ImageLine

CORRIDOR = 0.025
"""How far from its straight course a line is looked for, as a share of the map's width."""
COURSE_SAMPLES = 12
RIDGE_LEVEL = 0.4
"""The share of a row's peak down to which the cells beside it belong to the line."""
CUT_OFF_WEIGHT = 0.02
"""For a row on which the map's edge cuts the line, and so moves its middle."""


@dataclass(frozen=True, eq=False)
class _Ridge:
    """Where a line crosses each row of a map. `cells` is (rows, columns) boolean; the others are (rows,)."""

    peaks: Array
    columns: Array
    cells: Array


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    point_threshold: float = 0.2,
    end_threshold: float = 0.4,
    min_length: float = 0.1,
) -> Detection:
    """`outputs` are chances: (1 + slots, rows, columns) with the background first, and (slots,) of existence.

    A line's score is its existence. Rows count from `point_threshold`; the line ends where its response falls
    to `end_threshold` of its usual one, and needs evidence along `min_length` of the map's height.
    """
    maps, exists = outputs[0][1:], outputs[1]
    if maps.ndim != 3 or exists.shape != maps.shape[:1]:
        raise ValueError(f"outputs of shapes {outputs[0].shape} and {exists.shape} are not those of slots")
    order = np.argsort(-exists * maps.max(axis=2).sum(axis=1))
    slots = order[exists[order] >= threshold]
    lines: list[ImageLine] = []
    unclaimed = maps[slots].sum(axis=0)

    def claim(response: Array, least: float, slot: int) -> bool:
        ridge = _follow(response, least)
        if ridge is None:
            return False
        unclaimed[ridge.cells] = 0
        count = len(lines)
        line = _line(ridge, float(exists[slot]), size, end_threshold, min_length)
        lines[:] = distinct([*lines, line], size[0])
        return len(lines) > count

    # Astride a line, each line is shared between two slots, and both may take the same one.
    # A slot that comes away empty looks again, in what all the slots show together.
    for slot in [slot for slot in slots if not claim(maps[slot], point_threshold, slot)]:
        claim(unclaimed, 2 * point_threshold, slot)
    return Detection(tuple(lines))


def _follow(response: Array, point_threshold: float) -> _Ridge | None:
    """The one line that most rows agree on. Rows without it have a peak of 0."""
    height, width = response.shape
    rows = np.arange(height)
    best = response.argmax(axis=1)
    seen = np.flatnonzero(response[rows, best] >= point_threshold)
    if len(seen) < 3:
        return None
    # Far rows weigh less, as that is where a bend leaves the straight course.
    weights = response[seen, best[seen]] * (1 + (seen - seen[0]) / np.ptp(seen))
    slope, offset, agree = _course(best[seen], seen, weights, CORRIDOR * width)
    far = int(seen[agree][0])
    corridor = np.abs(np.arange(width) - (offset + slope * rows)[:, None]) <= _reach(slope, CORRIDOR * width)
    corridor[:far] = True
    best = (response * corridor).argmax(axis=1)
    peaks = response[rows, best] * corridor[rows, best]
    cells = _run_around(response >= RIDGE_LEVEL * peaks[:, None], best)
    # Past the straight part, the line goes on for as long as each row's cells touch those of the row below.
    while far and peaks[far - 1] >= point_threshold / 2 and _touch(cells[far - 1], cells[far]):
        far -= 1
    peaks = np.where((rows >= far) & (peaks >= point_threshold / 2), peaks, 0.0)
    cells &= peaks[:, None] > 0
    mass = (response - RIDGE_LEVEL * peaks[:, None]) * cells
    return _Ridge(peaks, mass @ np.arange(width) / np.maximum(mass.sum(axis=1), 1e-9), cells)


def _course(x: Array, y: Array, weights: Array, distance: float) -> tuple[float, float, Array]:
    """Slope and offset of the best straight line through two of the points, and which points are near it."""
    samples = np.linspace(0, len(y) - 1, min(len(y), COURSE_SAMPLES)).astype(int)
    first, second = (samples[pair] for pair in np.triu_indices(len(samples), 1))
    slopes = (x[second] - x[first]) / (y[second] - y[first])
    offsets = x[first] - slopes * y[first]
    misses = np.abs(offsets[:, None] + slopes[:, None] * y - x) / _reach(slopes, distance)[:, None]
    best = int((np.maximum(1 - misses**2, 0) @ weights).argmax())
    return float(slopes[best]), float(offsets[best]), misses[best] < 1


def _reach(slope: Array | float, distance: float) -> Array:
    """Columns along a row that lie within `distance` of a line."""
    return np.asarray(distance * np.hypot(1.0, slope))


def _run_around(mask: Array, columns: Array) -> Array:
    """On each row, the unbroken run of `mask` that holds that row's column."""
    runs = np.cumsum(~mask, axis=1)
    return np.asarray(mask & (runs == runs[np.arange(len(mask)), columns][:, None]))


def _touch(cells: Array, others: Array) -> bool:
    return bool((np.convolve(cells, np.ones(3), "same") * others).any())


def _line(
    ridge: _Ridge, score: float, size: tuple[int, int], end_threshold: float, min_length: float
) -> ImageLine | None:
    height, width = ridge.cells.shape
    peaks = ridge.peaks
    level = end_threshold * float(np.median(peaks[peaks >= peaks.max() / 2]))
    # Two strong rows in a row, so that a speck beyond the end does not draw the line out to it.
    starts = np.flatnonzero(np.minimum(peaks[:-1], peaks[1:]) >= level)
    if not len(starts):
        return None
    far = int(starts[0])
    top = far - (peaks[far] - level) / max(peaks[far] - peaks[far - 1], peaks[far] - level, 1e-9) * (far > 0)
    rows = far + np.flatnonzero(peaks[far:])
    columns = ridge.columns[rows]
    if peaks[rows].sum() * np.hypot(1.0, np.ptp(columns) / np.ptp(rows)) < min_length * height:
        return None
    weights = peaks[rows] ** 2 * np.where(ridge.cells[rows, 0] | ridge.cells[rows, -1], CUT_OFF_WEIGHT, 1.0)
    return fit_line(np.column_stack([columns, rows]), weights, (width, height), size, score, float(top))
