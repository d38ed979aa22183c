"""Marking masks: pictures that say where paint is."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError

COMMA10K_PAINT = 0xFF0000
COMMA10K_HIDING = (0x00FF66, 0xCC00FF, 0x00CCFF)
"""Other vehicles and people, the own vehicle, and things in it."""


def read_mask(path: Path) -> tuple[Array, Array]:
    picture = cv2.imread(str(path), cv2.IMREAD_COLOR)
    if picture is None:
        raise InputError(f"{path}: this mask is not a picture")
    values = picture.astype(np.int32) @ np.array([1, 1 << 8, 1 << 16], np.int32)
    if (values == 0x402020).any() or (values == 0x808060).any():
        return values == COMMA10K_PAINT, ~np.isin(values, COMMA10K_HIDING)
    return values != 0, np.ones(values.shape, bool)
