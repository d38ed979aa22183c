"""How a clip goes on from the one before it. Names give whole seconds, so the pictures decide the frame."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.frame import Frame

_SIZE = (96, 54)
_SAME = 0.6
"""Of the difference between two neighbouring frames: what coding a frame twice may change."""
_OTHER_SCENE = 5.0
"""Grey levels by which two moments of one stretch of road may differ, beyond three frames' change."""


class Seam(NamedTuple):
    repeated: float | None
    """The new clip's time up to which it repeats the old one; None if it repeats nothing."""
    same_scene: bool


def find_seam(tail: Sequence[Frame], head: Iterable[Frame], overlap: float) -> Seam:
    """`tail` ends the old clip. `head` is the new one's frames around the `overlap` that their times give."""
    last = _look(tail[-1])
    pace = _difference(_look(tail[0]), last)
    compared = np.array([(frame.stamp, _difference(_look(frame), last)) for frame in head]).reshape(-1, 2)
    stamps, differences = compared.T
    by_names = overlap - (tail[-1].stamp - tail[0].stamp) if overlap >= 0.5 else None
    if not len(stamps):
        return Seam(by_names, False)
    best = int(np.argmin(differences))
    least = differences[best]
    same_scene = bool(least <= 3 * pace + _OTHER_SCENE)
    if least < _SAME * pace or (by_names and same_scene and least < 0.7 * differences[0]):
        return Seam(float(stamps[best]), True)
    follows = stamps[best] == 0 and differences.max() > 1.5 * least + 0.3
    return Seam(None if follows else by_names, same_scene)


def _look(frame: Frame) -> Image:
    """Averaged, so that the noise of coding counts for little beside the road's movement."""
    return cv2.resize(frame.pixels.small((4 * _SIZE[0], 4 * _SIZE[1])), _SIZE, interpolation=cv2.INTER_AREA)


def _difference(one: Image, other: Image) -> float:
    """The root mean square, in which a dash that has moved outweighs a faint change all over."""
    return float(cv2.norm(one, other, cv2.NORM_L2) / np.sqrt(one.size))
