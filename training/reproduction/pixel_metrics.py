"""The papers' measures on maps. Every map is (rows, columns) bool."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array

BOUNDARY_TOLERANCE = 0.015
"""Of the picture's diagonal."""


def overlap_counts(found: Array, truth: Array) -> tuple[int, int, int]:
    """Cells found, found wrongly, and missed."""
    return int((found & truth).sum()), int((found & ~truth).sum()), int((truth & ~found).sum())


def mean_iou(found: Array, truth: Array) -> float:
    """Ripple-GAN's equation 12: the mean over line and background. A class that neither map has is whole."""
    classes = (overlap_counts(found, truth), overlap_counts(~found, ~truth))
    return sum(counts[0] / sum(counts) if any(counts) else 1.0 for counts in classes) / 2


def boundary_counts(found: Array, lines: Sequence[Array]) -> tuple[int, int, int, int]:
    """Found pixels near a line, and all found; the lines' pixels near a found one, and all the lines'."""
    drawn = np.zeros(found.shape, np.uint8)
    cv2.polylines(drawn, [np.round(line).astype(np.int32) for line in lines if len(line)], False, (1,))
    truth = drawn > 0
    return _near(found, truth), int(found.sum()), _near(truth, found), int(truth.sum())


def _near(pixels: Array, others: Array) -> int:
    if not others.any():
        return 0
    distance = cv2.distanceTransform((~others).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return int((distance[pixels] < BOUNDARY_TOLERANCE * math.hypot(*pixels.shape)).sum())


def with_f1(precision: float, recall: float) -> dict[str, float]:
    f1 = 2 * precision * recall / (precision + recall) if precision + recall else 0.0
    return {"precision": precision, "recall": recall, "f1": f1}


def overlap_scores(counts: Sequence[Sequence[float]]) -> dict[str, float]:
    """From each frame's `overlap_counts`."""
    hits, false, missed = np.sum(counts, axis=0).tolist()
    iou = hits / max(hits + false + missed, 1)
    return with_f1(hits / max(hits + false, 1), hits / max(hits + missed, 1)) | {"iou": iou}


def boundary_scores(counts: Sequence[Sequence[float]]) -> dict[str, float]:
    """From each frame's `boundary_counts`."""
    right, found, reached, labelled = np.sum(counts, axis=0).tolist()
    return with_f1(right / max(found, 1), reached / max(labelled, 1))
