"""How many of a 16-bit camera's bits are in use. Neither messages nor files say."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array

WHITES = (255, 1023, 4095, 65535)
"""Many cameras put 8, 10 or 12 bits in the low end, which a fixed scale would turn nearly black."""
MOST_CLIPPED = 0.02
"""The share of a picture that may be brighter than white, such as lamps, before the scale gives way."""
DARK_FRAMES = 300
"""The scale comes down only after this many frames on end that it turns nearly black."""
_NEARLY_BLACK = 1 / 15
_SAMPLED_ROWS = 100


class BitDepth:
    """One camera's scale. The first picture sets it and later ones keep it, so they do not flicker."""

    def __init__(self) -> None:
        self._white = 0
        self._dark_frames = 0

    def white(self, samples: Array) -> int:
        """The level in this next picture's `samples` that is to become 255."""
        step = len(samples) // _SAMPLED_ROWS | 1  # odd, to meet every colour of a mosaic
        some = samples[::step, ::step]
        dark = some.max() < _NEARLY_BLACK * self._white
        self._dark_frames = self._dark_frames + 1 if dark else 0
        clipped = np.count_nonzero(some > self._white) > MOST_CLIPPED * some.size
        if not self._white or clipped or self._dark_frames > DARK_FRAMES:
            peak = samples.max()
            self._white, self._dark_frames = next(white for white in WHITES if peak <= white), 0
        return self._white
