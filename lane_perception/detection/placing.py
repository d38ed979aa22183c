"""Where a frame lies in a network's input, if the model's card cuts off its top or keeps its shape."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.detection.clipping import clipped
from lane_perception.geometry.lines import Detection
from lane_perception.inference.card import ModelCard
from lane_perception.pixels.picture import Pixels

PADDING = (114, 114, 114)
"""The grey that letterboxed networks have been trained with since YOLOv5."""


class Placing:
    """For one card and one (width, height) of frame."""

    def __init__(self, card: ModelCard, frame_size: tuple[int, int]) -> None:
        self._frame, self._input = frame_size, card.size
        self._top = min(round(card.top * frame_size[1]), frame_size[1] - 1)
        self._kept = (frame_size[0], frame_size[1] - self._top)
        self._shrunk = card.size
        if card.letterbox:
            scale = min(card.size[0] / self._kept[0], card.size[1] / self._kept[1])
            self._shrunk = (max(round(scale * self._kept[0]), 1), max(round(scale * self._kept[1]), 1))
        width, height = (round(card.size[axis] * self._kept[axis] / self._shrunk[axis]) for axis in (0, 1))
        self.covered = (width, height)
        """The size of the whole input, padding included, in the frame's pixels."""

    def shrink(self, pixels: Pixels) -> Image:
        """The part that the network sees, at its scale and without padding."""
        return pixels.stretched(self._frame).cropped(0, self._top, *self._frame).small(self._shrunk)

    def in_frame(self, detection: Detection) -> Detection:
        """What was decoded at the size `covered`, in the frame's pixels."""
        if self.covered == self._frame and not self._top:
            return detection
        margins = np.subtract(self._input, self._shrunk) // 2 * np.divide(self._kept, self._shrunk)
        origin = np.array([0, self._top]) - margins
        lines = (clipped(line.points + origin, self._frame, line.score) for line in detection.lines)
        area = detection.area
        if area is not None:
            cell = np.divide(self.covered, area.shape[::-1])
            columns, rows = np.maximum(np.rint(self._frame / cell), 1).astype(int).tolist()
            shift = np.column_stack([np.eye(2), origin / cell])
            area = cv2.warpAffine(area.astype(np.uint8), shift, (columns, rows), flags=cv2.INTER_NEAREST) > 0
        return Detection(tuple(line for line in lines if line), area)


def padded(small: Image, size: tuple[int, int]) -> Image:
    """`small` in the middle of a (width, height) picture."""
    across, down = size[0] - small.shape[1], size[1] - small.shape[0]
    borders = (down // 2, down - down // 2, across // 2, across - across // 2)
    return cv2.copyMakeBorder(small, *borders, cv2.BORDER_CONSTANT, value=PADDING)
