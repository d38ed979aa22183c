"""Hits, false lines and misses by the rules of the CULane benchmark."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from lane_perception.arrays import Array

LINE_WIDTH_PX = 30
"""At the benchmark's width; other widths scale it."""
BENCHMARK_WIDTH = 1640
MIN_IOU = 0.5
SAMPLES_PER_SEGMENT = 50


class Counts(NamedTuple):
    hits: int
    false_lines: int
    misses: int


def count_frame(label_lines: Sequence[Array], found_lines: Sequence[Array], size: tuple[int, int]) -> Counts:
    from scipy.optimize import linear_sum_assignment

    truth, found = ([_drawn(line, size) for line in lines] for lines in (label_lines, found_lines))
    overlaps = np.array([[_iou(one, other) for other in found] for one in truth]).reshape(
        len(truth), len(found)
    )
    hits = int((overlaps[linear_sum_assignment(overlaps, maximize=True)] > MIN_IOU).sum())
    return Counts(hits, len(found) - hits, len(truth) - hits)


def _drawn(line: Array, size: tuple[int, int]) -> Array:
    from scipy.interpolate import CubicSpline

    canvas = np.zeros(size[::-1], dtype=np.uint8)
    if len(line) < 2:
        return canvas
    distinct = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
    if len(distinct) > 2:
        line = distinct
        chords = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
        steps = np.arange((len(line) - 1) * SAMPLES_PER_SEGMENT + 1) / SAMPLES_PER_SEGMENT
        line = CubicSpline(chords, line, bc_type="natural")(np.interp(steps, np.arange(len(line)), chords))
    thickness = max(round(LINE_WIDTH_PX * size[0] / BENCHMARK_WIDTH), 1)
    cv2.polylines(canvas, [np.round(line).astype(np.int32)], False, (1,), thickness)
    return canvas


def _iou(one: Array, other: Array) -> float:
    return int(np.count_nonzero(one & other)) / max(int(np.count_nonzero(one | other)), 1)
