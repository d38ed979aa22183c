"""Lines from the picture into the level view (see `shape`), on rows that they all share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.lines import ImageLine

_ROW_SPACING = np.linspace(0.02, 0.99, 24) ** 1.7  # outer lines leave the frame within the first few rows
_LEAST_FORWARD = 0.05
_APART = 1000.0
"""Added to the rows of each line in turn, which makes one rising curve of them all."""


class Sampled(NamedTuple):
    lines: list[ImageLine]
    """Those that have a place in the level view."""
    point_rows: list[Array]
    """For each line, the level row of each of its points; NaN where it has none."""
    far_rows: list[float]
    leans: list[float]
    """Each line's slope if it were straight: from its near two thirds, which a bend disturbs least."""
    rows: Array
    seen: Array
    """(lines, rows): 1 where the line reaches the row, else 0."""
    columns: Array
    """(lines, rows); 0 where it is not seen."""


def sample_lines(lines: Sequence[ImageLine], camera: Camera) -> Sampled:
    nothing = np.empty((0, len(_ROW_SPACING)))
    sampled = Sampled([], [], [], [], _ROW_SPACING, nothing, nothing)
    if not lines:
        return sampled
    rays = camera.intrinsics.undistort(np.concatenate([line.points[::-1] for line in lines]))
    forward, left, up = camera.mount.directions(rays).T
    counts = sizes = [len(line.points) for line in lines]
    whole = forward.min() > _LEAST_FORWARD
    if not whole:  # the lens or the level view has no place for some points
        usable = forward > _LEAST_FORWARD
        forward = np.where(usable, forward, np.nan)
        counts = [int(part.sum()) for part in np.split(usable, np.cumsum(sizes)[:-1])]
    every_row, columns = -up / forward, left / forward
    rows, columns = (every_row, columns) if whole else (every_row[usable], columns[usable])

    row_at, column_at, ends, start, first = rows.item, columns.item, [], 0, 0
    for index, (line, size, count) in enumerate(zip(lines, sizes, counts, strict=True)):
        third, last = first + count // 3, first + count - 1
        if count >= 2 and row_at(last) > row_at(first):
            sampled.lines.append(line)
            sampled.point_rows.append(every_row[start : start + size][::-1])
            sampled.far_rows.append(row_at(first))
            sampled.leans.append(
                (column_at(last) - column_at(third)) / max(row_at(last) - row_at(third), 1e-6)
            )
            ends.append((row_at(first), row_at(last), index * _APART))
        start, first = start + size, first + count
    if not ends:
        return sampled
    top = min(sampled.far_rows)
    # A fisheye sees the road under the bumper, which would take all the rows.
    shared = top + min(max(end[1] for end in ends) - top, 1.0) * _ROW_SPACING
    far, near, apart = np.array(ends).T[..., None]
    seen = ((far <= shared) & (shared <= near)).astype(float)
    curve = np.maximum.accumulate(rows + np.arange(0, len(lines) * _APART, _APART).repeat(counts))
    return Sampled(*sampled[:4], shared, seen, seen * np.interp(shared + apart, curve, columns))
