"""The signs of a detector that is losing a line, as where paint ends. The line then seems to move."""

from __future__ import annotations

from lane_perception.clock import blend

MOST = 0.3
"""Metres."""
_USUAL_SECONDS = 8.0
_SLUMP, _SLUMP_SECONDS = 0.65, 0.25
"""A line is unsure for so long after it turns up, or its score was under this share of the usual one."""
_PIVOT = 15.0
"""Metres ahead. A line is pinned about there, so an error in its angle swings its place at the axle."""
_NOISE = 0.05
"""Metres."""


class Wavering:
    """Of one line, from its first frame on."""

    def __init__(self, score: float, angle: float) -> None:
        self._score, self._angle = score, angle
        self._width: float | None = None
        self._sure_for = 0.0
        self._frames = 1
        self.metres = 0.0
        """How much nearer the line may seem than it is."""

    @property
    def unsure(self) -> bool:
        return self._sure_for < _SLUMP_SECONDS

    def update(self, step: float, score: float, angle: float, width: float | None) -> None:
        """A positive `angle` leads away from the vehicle. `width` is the lane's, if there is one."""
        self._sure_for = 0.0 if score < _SLUMP * self._score else self._sure_for + step
        # A vehicle that drifts turns towards the line, and leaves the lane as wide as it was.
        turned_away, narrowed = _PIVOT * (angle - self._angle), 0.0
        self._frames += 1
        weight = max(blend(step, _USUAL_SECONDS), 1 / self._frames)
        self._score += weight * (score - self._score)
        self._angle += weight * (angle - self._angle)
        if width is not None:
            self._width = width if self._width is None else self._width + weight * (width - self._width)
            narrowed = self._width - width
        self.metres = min(max(turned_away - _NOISE, narrowed - _NOISE, 0.0), MOST)
