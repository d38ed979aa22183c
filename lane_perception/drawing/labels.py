"""Detected lines beside labelled ones."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array, Image

_LABEL_COLOUR = (80, 220, 80)
_FOUND_COLOUR = (255, 60, 255)


def draw_comparison(image: Image, label_lines: Sequence[Array], found_lines: Sequence[Array]) -> Image:
    """A copy of `image` with the label in green under the detection in magenta."""
    picture = image.copy()
    thickness = max(round(image.shape[1] / 500), 1)
    for lines, colour, width in (
        (label_lines, _LABEL_COLOUR, 2 * thickness),
        (found_lines, _FOUND_COLOUR, thickness),
    ):
        corners = [np.round(line).astype(np.int32) for line in lines if len(line)]
        cv2.polylines(picture, corners, False, colour, width, cv2.LINE_AA)
    return picture
