"""A video's pictures as a player shows them: with square pixels, and mirrored and turned as the file says."""

from __future__ import annotations

import math
import struct
from typing import Any

from lane_perception.pixels.picture import Pixels
from lane_perception.pixels.video import from_video_frame

_MOST_STRETCH = 4.0
"""A pixel that claims to be more oblong than this is a fault of the encoder."""


class Display:
    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._seen: tuple[int, int, int] | None = None
        self._stretch, self._mirror, self._quarters = 1.0, False, 0

    def show(self, picture: Any) -> Pixels:
        """An `av.VideoFrame`; no pixel is copied."""
        seen = (picture.width, picture.height, picture.rotation)
        if seen != self._seen:
            # Clips that were joined may differ, and then the decoder knows better than the file's header.
            teller = self._stream if self._seen is None else self._stream.codec_context
            stretch = float(teller.sample_aspect_ratio or 1)
            self._stretch = stretch if 1 / _MOST_STRETCH <= stretch <= _MOST_STRETCH else 1.0
            self._mirror, self._quarters = _orientation(picture)
            self._seen = seen
        pixels = from_video_frame(picture).stretched((round(picture.width * self._stretch), picture.height))
        return (pixels.mirrored() if self._mirror else pixels).turned(self._quarters)


def _orientation(picture: Any) -> tuple[bool, int]:
    """Whether to mirror, and then how many quarter turns anticlockwise.

    Not for every frame: PyAV's side data holds its frame in a cycle, which only the collector frees.
    """
    try:
        matrix = picture.side_data.get("DISPLAYMATRIX")
    except ValueError:  # an older PyAV meets side data that it has no name for
        return False, round(picture.rotation / 90) % 4
    if matrix is None:
        return False, 0
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))  # it takes (x, y) to (ax + cy, bx + dy)
    mirror = a * d < b * c
    clockwise = math.atan2(-b, -a) if mirror else math.atan2(b, a)
    return mirror, -round(clockwise / (math.pi / 2)) % 4
