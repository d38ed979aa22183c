"""From a label and its picture to a scene."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.datasets import Label, picture_of
from lane_perception.evaluation.metrics.ignored import region
from lane_perception.sources.pictures import read_picture
from training.data.masks import mask_truth
from training.data.scene import Scene, rescaled, vanishing_point


def load_scene(label: Label, max_width: int) -> Scene:
    image = read_picture(picture_of(label))
    size = new_size = (image.shape[1], image.shape[0])
    if size[0] > max_width:
        new_size = (max_width, round(size[1] * max_width / size[0]))
        image = cv2.resize(image, new_size, interpolation=cv2.INTER_AREA)
    lines = tuple(
        rescaled(line, size, new_size) for line in label.lines if len(line) and np.ptp(line[:, 1]) > 0
    )
    known = None
    if label.mask:
        lines, known = mask_truth(label, new_size)
    elif label.ignored:
        known = _known(lines, [rescaled(polygon, size, new_size) for polygon in label.ignored], new_size)
    return Scene(image, lines, vanishing_point(lines, new_size), label.own_only, known)


def _known(lines: Sequence[Array], ignored: Sequence[Array], size: tuple[int, int]) -> Array:
    """All but the ignored regions. A labelled line counts even where it runs through one."""
    known = (~region(ignored, size)).astype(np.uint8)
    cv2.polylines(
        known, [np.round(line).astype(np.int32) for line in lines], False, (1,), max(size[0] // 40, 1)
    )
    return known
