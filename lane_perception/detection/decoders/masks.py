"""A segmentation, in which lines are broad stripes in one or more channels."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.chances import sigmoid
from lane_perception.detection.ridges import ridge_lines
from lane_perception.geometry.lines import Detection

VALUES = ("logits", "chances", "classes")
STRIPE_CELLS = 2.5
"""A map is shrunk until its stripes are this thick, at which they have one crest each."""
COLUMNS = (80, 320)
_CREST = 0.15


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    values: str,
    lines: Sequence[float] = (),
    rivals: Sequence[float] = (),
    min_length: float = 0.06,
) -> Detection:
    """`outputs[0]` is (channels, rows, columns); `line_chance` tells how it is read.

    A second output, as SCNN, ERFNet and RESA have, holds the chance or logit that each of `lines` exists. A
    line needs a score of `threshold`, and evidence along `min_length` of the map's width.
    """
    if len(outputs) > 1:
        exists = outputs[1] > (0.5 if are_chances(outputs[1]) else 0.0)
        lines = [channel for channel, there in zip(lines, exists, strict=True) if there]
        if not lines:
            return Detection(())
    relief = _relief(line_chance(outputs[0], values, lines, rivals))
    rows, columns = relief.shape
    return Detection(ridge_lines(relief, size, threshold, min_length * columns / rows))


def are_chances(maps: Array) -> bool:
    return bool(maps.min() >= 0 and maps.max() <= 1.001)


def as_logits(maps: Array, values: str) -> Array:
    if values == "logits":
        return maps
    chances = maps.clip(1e-6, 1 - 1e-6)
    return np.asarray(np.log(chances / (1 - chances)))


def line_chance(maps: Array, values: str, lines: Sequence[float], rivals: Sequence[float]) -> Array:
    """(rows, columns), above a half where one of the channels `lines` beats all `rivals`, such as the road.

    If the `values` are `classes`, the one channel holds their numbers, and without `lines` all but 0 count.
    """
    if values not in VALUES or maps.ndim != 3:
        raise ValueError(f'masks reads (channels, rows, columns), whose "values" are {" or ".join(VALUES)}')
    if values == "classes":
        return (np.isin(maps[0], lines) if len(lines) else maps[0] > 0).astype(np.float32)
    lead = as_logits(maps[np.array(lines, int)].max(0), values)
    if len(rivals):
        lead = lead - as_logits(maps[np.array(rivals, int)].max(0), values)
    return np.nan_to_num(sigmoid(lead)).astype(np.float32)


def _relief(chance: Array) -> Array:
    """The map on a grid that suits its stripes, with their flat tops rounded."""
    rows, columns = chance.shape
    paint = (chance > 0.5).astype(np.uint8)
    edge = cv2.countNonZero(paint - cv2.erode(paint, np.ones((2, 2), np.uint8)))
    wanted = columns * STRIPE_CELLS * (edge + 1) / (cv2.countNonZero(paint) + 1)
    scale = min(float(np.clip(wanted, *COLUMNS)) / columns, 1.0)
    small = cv2.resize(
        chance, (round(columns * scale), max(round(rows * scale), 1)), interpolation=cv2.INTER_AREA
    )
    return cv2.addWeighted(small, 1 - _CREST, cv2.GaussianBlur(small, (0, 0), 2.0), _CREST, 0)
