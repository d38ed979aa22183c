"""What a thumbnail tells about the light: whether it is night, and whether the camera sees at all."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.clock import Clock
from lane_perception.pixels.picture import Pixels

DARK_BELOW, BRIGHT_ABOVE = 46.0, 60.0
"""Grey levels of `brightness`. Between them the gate stays as it is."""
SECONDS_TO_NIGHT = 1.5
"""Longer than a bridge's shadow lasts."""
SECONDS_TO_DAY = 3.0
"""Longer than oncoming headlights dazzle."""

_SIZE = (128, 72)
_INNER = np.s_[7:-7, 3:-3]
"""Leaves out the rows on which dash cameras print the time."""
_SATURATED_LEVEL, _SATURATED_SHARE = 250, 0.9
_NOISE_PEAK = 2.4
"""The strongest detail that noise alone shows, in its deviations."""
_LEAST_DETAIL, _LEAST_CONTRAST = 1.5, 0.02
"""In grey levels, and as a share of the mean level."""
_SECOND_DIFFERENCE = np.array([1, -2, 1], dtype=np.float32) / np.float32(6**0.5)


def thumbnail(image: Image) -> Array:
    """Sampled and not averaged, so that it costs the same for any camera."""
    return cv2.cvtColor(cv2.resize(image, _SIZE), cv2.COLOR_BGR2GRAY)


def sampled_thumbnail(pixels: Pixels) -> Array:
    """`thumbnail`, without making the whole picture."""
    shares = np.dstack(np.meshgrid(*((np.arange(side, dtype=np.float32) + 0.5) / side for side in _SIZE)))
    return cv2.cvtColor(pixels.sample(shares * pixels.size - 0.5), cv2.COLOR_BGR2GRAY)


def brightness(grey: Array) -> float:
    """The mean level of the road and, counted twice, of what is above it.

    The road alone cannot tell: headlights make it as bright as dark asphalt is by day.
    """
    middle = len(grey) // 2
    return (cv2.mean(grey[middle:])[0] + 2 * cv2.mean(grey[:middle])[0]) / 3


def is_blind(grey: Array) -> bool:
    """Whether a thumbnail is washed out or shows nothing but smooth light and noise."""
    if np.count_nonzero(grey >= _SATURATED_LEVEL) > _SATURATED_SHARE * grey.size:
        return True
    levels = grey.astype(np.float32)
    smooth = cv2.blur(levels, (2, 2))
    detail = cv2.norm(smooth[_INNER], cv2.blur(smooth, (5, 5))[_INNER], cv2.NORM_INF)
    grain = cv2.sepFilter2D(levels, -1, _SECOND_DIFFERENCE, _SECOND_DIFFERENCE)[_INNER]
    noise = 1.25 * cv2.norm(grain, cv2.NORM_L1) / grain.size  # a Gaussian's deviation, from its mean size
    return detail < _LEAST_DETAIL + _LEAST_CONTRAST * cv2.mean(grey)[0] + _NOISE_PEAK * noise


class NightGate:
    """Changes its mind only once the light has been past the other threshold for a while."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._night = False
        self._contrary_seconds = 0.0

    def update(self, level: float, stamp: float) -> bool:
        """Whether it is night. The first frame, and one after a break in time, is decided alone."""
        if not self._clock.advance(stamp):
            self._night, self._contrary_seconds = level < DARK_BELOW, 0.0
            return self._night
        contrary = level > BRIGHT_ABOVE if self._night else level < DARK_BELOW
        # Evidence drains and is not dropped, so that passing lamps cannot hold off the night.
        change = self._clock.step if contrary else -self._clock.step
        self._contrary_seconds = max(self._contrary_seconds + change, 0.0)
        if self._contrary_seconds > (SECONDS_TO_DAY if self._night else SECONDS_TO_NIGHT):
            self._night, self._contrary_seconds = not self._night, 0.0
        return self._night
