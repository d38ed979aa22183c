"""From patches of paint to the lines along their middles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import columns_at

_FLATTEST = 8.0
"""A patch whose rows are longer than this many times its height lies across the road."""
_CUT = 0.75
"""A row with less than this share of its due width is at a slanting end, or at the picture's edge."""
_SHORTEST = 0.025
"""Of a line, as a share of the picture's height."""
_POINTS = 32
_LONGEST_GAP = 40
"""In lengths of the longer piece. Two specks that are farther apart make no line."""
_BESIDE = 0.06
"""Of the picture's width: the farthest apart that two sides or stripes of a marking are."""


@dataclass(frozen=True, eq=False)
class Strand:
    """A patch that has one run of pixels on each of its rows, from the top down."""

    rows: Array
    middles: Array
    widths: Array

    @property
    def thickness(self) -> float:
        """Pixels across it, where it is broad."""
        slope = (self.middles[-1] - self.middles[0]) / max(len(self.rows) - 1, 1)
        return float(np.percentile(self.widths, 90) / np.hypot(1, slope))

    @property
    def centre_line(self) -> Array:
        """(n, 2) pixels, near end first."""
        due = np.polyval(np.polyfit(self.rows, self.widths, 1), self.rows)
        whole = self.widths >= np.minimum(_CUT * due, np.sort(self.widths)[-2])
        return np.column_stack([self.middles, self.rows])[whole][::-1]


def strands_of(paint: Array, origin: tuple[int, int] = (0, 0)) -> list[Strand]:
    """Cut a bool picture, whose corner is at `origin`, wherever its patches fork or meet."""
    rows, columns = np.nonzero(np.diff(np.pad(paint, ((0, 0), (1, 1))), axis=1))
    rows, starts, ends = rows[::2], columns[::2], columns[1::2]
    # On one scale through all rows, the runs that touch a run are found by bisection.
    stride = paint.shape[1] + 2
    first, last = rows * stride + starts, rows * stride + ends
    above = np.searchsorted(last, first - stride)
    count_above = np.searchsorted(first, last - stride, side="right") - above
    count_below = np.searchsorted(first, last + stride, side="right") - np.searchsorted(last, first + stride)
    chains: list[list[int]] = []
    chain_of: list[list[int]] = []
    for run, (parent, count) in enumerate(zip(above.tolist(), count_above.tolist(), strict=True)):
        if count == 1 and count_below[parent] == 1:
            chain_of.append(chain_of[parent])
        else:
            chains.append([])
            chain_of.append(chains[-1])
        chain_of[run].append(run)
    middles, widths = (starts + ends - 1) / 2 + origin[0], ends - starts
    return [
        Strand(rows[chain] + float(origin[1]), middles[chain], widths[chain])
        for chain in chains
        if len(chain) >= 3 and np.median(widths[chain]) < _FLATTEST * len(chain)
    ]


def strands_in(polygon: Array, size: tuple[int, int]) -> list[Strand]:
    low = np.clip(np.floor(polygon.min(axis=0)), 0, size).astype(int)
    width, height = np.clip(np.ceil(polygon.max(axis=0)) + 1, 0, size).astype(int) - low
    if not width or not height:
        return []
    canvas = np.zeros((height, width), np.uint8)
    cv2.fillPoly(canvas, [np.round((polygon - low) * 16).astype(np.int32)], (1,), shift=4)
    return strands_of(canvas > 0, (low[0], low[1]))


def lines_along(strands: Sequence[Strand], size: tuple[int, int], sides: Sequence[Array] = ()) -> list[Array]:
    """One line for each marking: its `sides` and its double stripes are merged, and its dashes joined."""
    pieces = _joined(_merged([*sides, *(strand.centre_line for strand in strands)], size), size)
    return [_evenly(line) for line in pieces if np.ptp(line[:, 1]) >= _SHORTEST * size[1]]


def _merged(lines: Sequence[Array], size: tuple[int, int]) -> list[Array]:
    """Replace lines that run close beside each other by their middle, the closest first."""
    left = dict(enumerate(lines))
    pairs = [(_apart(left[i], left[j], size), i, j) for i, j in combinations(left, 2)]
    while pairs and min(pairs)[0] <= 1:
        _, i, j = min(pairs)
        middle = _middle(left.pop(i), left.pop(j))
        pairs = [pair for pair in pairs if pair[1] in left and pair[2] in left]
        pairs += [(_apart(middle, line, size), i, k) for k, line in left.items()]
        left[i] = middle
    return list(left.values())


def _apart(one: Array, other: Array, size: tuple[int, int]) -> float:
    """Up to 1 for parts of one marking."""
    top, bottom = max(one[:, 1].min(), other[:, 1].min()), min(one[:, 1].max(), other[:, 1].max())
    if bottom - top <= 0.5 * min(np.ptp(one[:, 1]), np.ptp(other[:, 1])):
        return np.inf
    rows = np.linspace(top, bottom, 5)
    a, b = columns_at(one, rows), columns_at(other, rows)
    slopes = (a[-1] - a[0]) / (bottom - top), (b[-1] - b[0]) / (bottom - top)
    # A line's slope is its distance to the side over the camera's height, so lanes differ by more than 1.
    turn = abs(slopes[0] - slopes[1]) / (0.5 + 0.1 * abs(slopes[0] + slopes[1]) / 2)
    far = 0.4 + 0.6 * min(bottom / size[1], 1) ** 2
    return float(max(np.abs(a - b).max() / (_BESIDE * size[0] * far), turn))


def _middle(one: Array, other: Array) -> Array:
    """Where only one of them reaches, it is followed at the distance at which the other left it."""
    rows = np.unique(np.r_[one[:, 1], other[:, 1]])
    a, b = columns_at(one, rows), columns_at(other, rows)
    both = np.isfinite(a - b)
    half = np.interp(rows, rows[both], (b - a)[both] / 2)
    return np.column_stack([np.where(np.isfinite(a), a + half, b - half), rows])[::-1]


def _joined(pieces: Sequence[Array], size: tuple[int, int]) -> list[Array]:
    """Chain pieces, each near end first, of which one points at the next."""
    lines: list[Array] = []
    for piece in sorted(pieces, key=lambda piece: -piece[0, 1]):
        misses = [_miss(line, piece, size) for line in lines]
        if min(misses, default=np.inf) <= 1:
            index = int(np.argmin(misses))
            lines[index] = np.vstack([lines[index], piece[piece[:, 1] < lines[index][-1, 1]]])
        else:
            lines.append(piece)
    return lines


def _miss(near: Array, far: Array, size: tuple[int, int]) -> float:
    """Up to 1 if `far` carries `near` on."""
    if far[0, 1] > near[-1, 1] + 2:
        return np.inf
    gap = far[0] - near[-1]
    ways = _heading(near[::-1], gap), -_heading(far, gap)
    lengths = [float(np.hypot(*way)) for way in ways]
    if np.hypot(*gap) > _LONGEST_GAP * max(lengths):
        return np.inf
    # The direction of a stub says little, so each piece is trusted by its length.
    misses = [
        abs(way[0] * gap[1] - way[1] * gap[0])
        / length
        / (0.005 * size[0] + np.hypot(*gap) * (0.07 + 0.01 * size[0] / length))
        for way, length in zip(ways, lengths, strict=True)
    ]
    return float(max(misses))


def _heading(points: Array, gap: Array) -> Array:
    """The way out of a line at its first point, taken over about the length of the gap."""
    away = np.linalg.norm(points - points[0], axis=1)
    inside = min(int(np.searchsorted(away, max(float(np.hypot(*gap)), 30))), len(points) - 1)
    return points[0] - points[inside]


def _evenly(line: Array) -> Array:
    """A spline through points at uneven distances, such as CULane's metric draws, would swing out."""
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    steps = np.linspace(0, along[-1], _POINTS)
    return np.column_stack([np.interp(steps, along, line[:, 0]), np.interp(steps, along, line[:, 1])])
