"""The parts of a picture of which its label says nothing."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from lane_perception.arrays import Array

_SAMPLES = 50


def region(polygons: Sequence[Array], size: tuple[int, int]) -> Array:
    """(height, width) bool: inside any of the polygons."""
    canvas = np.zeros(size[::-1], dtype=np.uint8)
    for polygon in polygons:  # drawn together, two that overlap would leave a hole
        cv2.fillPoly(canvas, [np.round(polygon).astype(np.int32)], (1,))
    return canvas > 0


def mostly_inside(line: Array, polygons: Sequence[Array]) -> bool:
    """Whether more than half of the line's length lies in the polygons."""
    if not polygons or not len(line):
        return False
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    steps = np.linspace(0.0, along[-1], _SAMPLES)
    points = zip(np.interp(steps, along, line[:, 0]), np.interp(steps, along, line[:, 1]), strict=True)
    outlines = [polygon.astype(np.float32) for polygon in polygons]
    inside = sum(any(cv2.pointPolygonTest(one, point, False) >= 0 for one in outlines) for point in points)
    return 2 * inside > _SAMPLES
