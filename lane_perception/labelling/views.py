"""Many passes over one picture. A network's mistakes change with the view, and real lines do not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.detection.detector import LineFinder
from lane_perception.geometry.lines import ImageLine
from lane_perception.pixels.picture import Pixels

_HORIZON = 0.35
"""Where a view puts the horizon, as a share of its height, for a model whose card does not say."""


@dataclass(frozen=True)
class View:
    sides: float = 0.0
    """The share of the width that is cut off at either side."""
    bottom: float = 0.0
    """The share of the road that is cut off below, where a bonnet may be."""
    mirrored: bool = False
    equalised: bool = False


VIEWS = (
    View(mirrored=True),
    View(sides=0.12, bottom=0.2),
    View(sides=0.2, mirrored=True, equalised=True),
    View(bottom=0.1, equalised=True),
)
SEARCHED_HORIZONS = (0.35, 0.5, 0.65)
"""Shares of the height that are tried while no lane has shown where the horizon is."""


def look_in_views(
    picture: Pixels, detectors: Sequence[LineFinder], horizon: float, views: Sequence[View] = VIEWS
) -> list[list[ImageLine]]:
    """The lines of each detector in each view, in the picture's own pixels."""
    return [_look(picture, detector, horizon, view) for detector in detectors for view in views]


def _look(picture: Pixels, detector: LineFinder, horizon: float, view: View) -> list[ImageLine]:
    width, height = picture.size
    horizon, wanted = min(max(horizon, 0), 0.85 * height), detector.card.horizon or _HORIZON
    bottom = round(height - view.bottom * (height - horizon))
    left, top = round(view.sides * width), max(round((horizon - wanted * bottom) / (1 - wanted)), 0)
    part = picture.cropped(left, top, width - left, bottom)
    image = (part.mirrored() if view.mirrored else part).small(detector.card.size)
    found = detector.detect(_equalised(image) if view.equalised else image, part.size).lines
    scale, shift = ((-1, 1), (width - 1 - left, top)) if view.mirrored else ((1, 1), (left, top))
    return [ImageLine(line.points * np.array(scale) + shift, line.score) for line in found]


def _equalised(image: Image) -> Image:
    lab = cv2.cvtColor(image, cv2.COLOR_BGR2LAB)
    lab[..., 0] = cv2.createCLAHE(2.0, (4, 4)).apply(lab[..., 0])
    return cv2.cvtColor(lab, cv2.COLOR_LAB2BGR)
