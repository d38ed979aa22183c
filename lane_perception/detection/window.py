"""The part of a drive's frames that the network is given: the road, and little of the sky."""

from __future__ import annotations

from collections import deque
from statistics import median

import numpy as np

from lane_perception.clock import Clock
from lane_perception.geometry.lines import Detection, ImageLine, lane_vanishing_point

SAMPLE_SECONDS = 0.15
SAMPLES = 7
"""The horizon is known after this many sightings of the own lane."""
LOST_SECONDS = 1.0
"""Without an own lane for this long, the whole frame is used again: the camera may have been knocked."""
LEAST_CHANGE = 0.08
"""Of the frame's height. The window stays put through bounce and hills, so that the lines do not jitter."""
MOST_CUT = 0.6


class RoadWindow:
    """Learns the horizon's row from the own lane. It needs no calibration, and none can mislead it."""

    def __init__(self, wanted_horizon: float) -> None:
        """`wanted_horizon` is a share of the window's height, from its top."""
        self._wanted = wanted_horizon
        self._clock = Clock()
        self._size = (0, 0)
        self._forget()

    def _forget(self) -> None:
        self._horizons: deque[float] = deque(maxlen=SAMPLES)
        self._unseen_for = 0.0
        self._cut = 0.0

    def top(self, size: tuple[int, int], stamp: float) -> int:
        """The window's first row in the next frame, of (width, height) `size`."""
        if not self._clock.advance(stamp) or size != self._size:
            self._forget()
        self._size = size
        return round(self._cut * size[1] / 2) * 2  # an even height is halved fastest

    def observe(self, detection: Detection) -> None:
        """Take that frame's lines, in its own pixels."""
        self._unseen_for += self._clock.step
        if self._unseen_for < SAMPLE_SECONDS:
            return
        point = lane_vanishing_point([line.points for line in detection.lines], self._size)
        if point is None:
            if self._unseen_for > LOST_SECONDS:
                self._forget()
            return
        self._unseen_for = 0.0
        self._horizons.append(point[1] / self._size[1])
        cut = min(max((median(self._horizons) - self._wanted) / (1 - self._wanted), 0.0), MOST_CUT)
        if len(self._horizons) == SAMPLES and abs(cut - self._cut) > LEAST_CHANGE:
            self._cut = cut


def lowered(detection: Detection, rows: int) -> Detection:
    """The lines of a window that starts `rows` down, in the whole frame's pixels."""
    if not rows:
        return detection
    return Detection(tuple(ImageLine(np.add(line.points, (0, rows)), line.score) for line in detection.lines))
