"""CLRNet (Zheng et al., CVPR 2022) and CLRerNet (Honda and Uchida, WACV 2024): many proposals of a line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.chances import class_chances
from lane_perception.detection.clipping import clipped
from lane_perception.geometry.lines import Detection


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    apart: float = 50 / 800,
    max_lines: int = 4,
) -> Detection:
    """A proposal has a score, a start, a length, and a column on each of evenly spaced rows from the bottom.

    CLRNet's one output is (proposals, 6 + rows): two logits, the start's height and column, an angle, the
    length and the columns. CLRerNet's four are the logits or a chance, the start's row with its column and
    angle, the length, and the columns. Of proposals nearer than `apart` of the width, the best is kept.
    """
    scores, starts, lengths, columns = _proposals(outputs)
    count = columns.shape[1]
    steps = np.arange(count)
    first = np.rint(starts * (count - 1)).clip(0, count - 1)
    spans = (steps >= first[:, None]) & (steps < (first + np.rint(lengths * (count - 1)))[:, None])
    kept: list[int] = []
    for index in np.argsort(-scores)[: np.count_nonzero(scores >= threshold)]:
        shared = spans[kept] & spans[index]
        distances = (abs(columns[kept] - columns[index]) * shared).sum(1)
        if len(kept) < max_lines and spans[index].sum() > 1 and (distances >= apart * shared.sum(1)).all():
            kept.append(index)
    lines = []
    for index in kept:
        # As the authors do, a line is followed below its start for as long as it stays in the picture.
        points = np.column_stack([columns[index], 1 - steps / (count - 1)]) * size
        outside = np.flatnonzero((steps < first[index]) & (abs(columns[index] - 0.5) > 0.5))
        start, stop = outside.max(initial=0), steps[spans[index]].max() + 1
        lines.append(clipped(points[start:stop], size, float(scores[index])))
    return Detection(tuple(line for line in lines if line))


def _proposals(outputs: Sequence[Array]) -> tuple[Array, Array, Array, Array]:
    """Chances; the starts' heights above the bottom, lengths and columns as shares of the picture."""
    if len(outputs) == 1:
        table = outputs[0]
        return class_chances(table[:, :2], 1)[:, 1], table[:, 2], table[:, 5], table[:, 6:]
    scores, anchors, lengths, columns = outputs
    if lengths.max(initial=0) >= 2:  # counted in rows, by an export that includes the first steps of decoding
        lengths = lengths / (columns.shape[1] - 1)
    chances = class_chances(scores, 1)[:, 1] if scores.shape[1] == 2 else scores[:, 0]
    return chances, 1 - anchors[:, 0], lengths[:, 0], columns
