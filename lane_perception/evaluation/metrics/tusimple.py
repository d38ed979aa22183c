"""Accuracy, false positives and false negatives by the rules of the TuSimple benchmark."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import columns_at

TOLERANCE_PX = 20.0
"""At the benchmark's width; other widths scale it."""
BENCHMARK_WIDTH = 1280
MATCH = 0.85
COUNTED_LINES = 4
_ABSENT = -100.0


class FrameScore(NamedTuple):
    accuracy: float
    false_positive: float
    false_negative: float


def score_frame(
    label_lines: Sequence[Array],
    found_lines: Sequence[Array],
    rows: Array,
    width: int = BENCHMARK_WIDTH,
    keep_gaps: bool = True,
) -> FrameScore:
    """With `keep_gaps`, as in TuSimple's own labels, a line is absent on a row where it has no point."""
    found = [_sampled(line, rows, width) for line in found_lines]
    found = [columns for columns in found if (columns != _ABSENT).any()]
    if len(found) > len(label_lines) + 2:
        return FrameScore(0.0, 0.0, 1.0)
    accuracies = []
    for line in label_lines:
        truth = _sampled_label(line, rows, keep_gaps)
        tolerance = TOLERANCE_PX * width / BENCHMARK_WIDTH * np.hypot(1.0, _slope(truth, rows))
        right = [float(np.mean(np.abs(columns - truth) < tolerance)) for columns in found]
        accuracies.append(max(right, default=0.0))
    matched = sum(accuracy >= MATCH for accuracy in accuracies)
    missed, total = len(accuracies) - matched, sum(accuracies)
    if len(accuracies) > COUNTED_LINES:
        missed, total = max(missed - 1, 0), total - min(accuracies)
    counted = max(min(COUNTED_LINES, len(accuracies)), 1)
    return FrameScore(
        total / counted, (len(found) - matched) / len(found) if found else 0.0, missed / counted
    )


def _sampled(line: Array, rows: Array, width: int) -> Array:
    columns = columns_at(line, rows)
    return np.where((columns >= 0) & (columns < width), columns, _ABSENT)


def _sampled_label(line: Array, rows: Array, keep_gaps: bool) -> Array:
    columns = columns_at(line, rows) if len(line) else np.full(len(rows), np.nan)
    present = np.isin(rows, line[:, 1]) if keep_gaps else np.isfinite(columns)
    return np.where(present & (columns >= 0), columns, _ABSENT)


def _slope(columns: Array, rows: Array) -> float:
    present = columns != _ABSENT
    return (
        float(np.polyfit(rows[present], columns[present], 1)[0])
        if np.ptp(rows[present] if present.any() else [0])
        else 0.0
    )
