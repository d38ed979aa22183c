"""What a marking mask tells a detector of lines.

Where there is paint there is a line, and on bare road away from every line there is none. Along a line's
course, between its dashes and past its ends, the mask tells nothing, so no loss counts there.
"""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.datasets import MAX_LINES, Label, load_mask
from lane_perception.evaluation.formats.strands import lines_along, strands_of
from lane_perception.geometry.lines import columns_at

_BESIDE, _SPREAD = 0.025, 0.25
"""The doubt to each side of a course: a share of the width, and more for each row past the paint."""


def mask_truth(label: Label, size: tuple[int, int]) -> tuple[tuple[Array, ...], Array]:
    """The lines along the paint, and (height, width) uint8 that is 1 where a loss counts."""
    paint, known = (
        cv2.resize(mask.astype(np.uint8) * 255, size, interpolation=cv2.INTER_AREA) > level
        for mask, level in zip(load_mask(label), (64, 127), strict=True)
    )
    longest = sorted(strands_of(paint), key=lambda strand: -len(strand.rows))[:MAX_LINES]
    lines = tuple(lines_along(longest, size))
    rows, columns = np.arange(size[1], dtype=float), np.arange(size[0])
    horizon = np.argmax(paint.any(axis=1)) - 0.1 * size[1]
    confirmed = np.zeros_like(known)
    for line in lines:
        slope = np.polyfit(line[:, 1], line[:, 0], 1)[0]
        nearest = np.clip(rows, line[:, 1].min(), line[:, 1].max())
        course = columns_at(line, nearest) + slope * (rows - nearest)
        reach = _BESIDE * size[0] * np.hypot(1, slope)
        aside = np.abs(columns - course[:, None])
        painted = (paint & (aside < reach)).any(axis=1) & (rows == nearest)
        confirmed |= (aside < reach) & painted[:, None]
        doubt = aside < (reach + _SPREAD * np.abs(rows - nearest))[:, None]
        known &= ~(doubt & (~painted & (rows > horizon))[:, None])
    # Paint that made no line, such as a far dash, may still be part of one.
    stray = cv2.dilate((paint & ~confirmed).astype(np.uint8), np.ones((3, 7), np.uint8)) > 0
    return lines, (known & ~stray | confirmed).astype(np.uint8)
