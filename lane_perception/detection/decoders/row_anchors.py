"""UFLD: on fixed rows, each line chooses a cell across the picture, or none (Qin et al., ECCV 2020)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.chances import class_chances
from lane_perception.detection.clipping import clipped
from lane_perception.geometry.lines import Detection

LEAST_ROWS = 3


def decode(
    outputs: Sequence[Array], size: tuple[int, int], *, threshold: float, rows: Sequence[float]
) -> Detection:
    """`outputs[0]` is (cells + 1, rows, lines); the last cell means that the line is not on that row.

    `rows` are shares of the height. A line's score is its mean chance of being on the rows where it is.
    """
    chances = class_chances(outputs[0], 0)
    cells = len(chances) - 1
    if chances.ndim != 3 or chances.shape[1] != len(rows):
        raise ValueError(
            f'row_anchors reads (cells, rows, lines), with one of "rows" for each of {len(rows)}'
        )
    present, there = chances.argmax(0) < cells, chances[:-1].sum(0)
    expected = np.tensordot(np.arange(cells), chances[:-1], 1) / np.maximum(there, 1e-9)
    across = (expected + 0.5) / (cells - 1)  # the authors' cells lie between `cells` evenly spaced columns
    lines = []
    for slot, seen in enumerate(present.T):
        if seen.sum() >= LEAST_ROWS and (score := min(float(there[seen, slot].mean()), 1.0)) >= threshold:
            lines.append(clipped(np.column_stack([across[:, slot], rows])[seen] * size, size, score))
    return Detection(tuple(line for line in lines if line))
