"""From a label and its picture to a scene."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.evaluation.datasets import Label, picture_of
from lane_perception.sources.pictures import read_picture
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
    return Scene(image, lines, vanishing_point(lines, new_size), label.own_only)
