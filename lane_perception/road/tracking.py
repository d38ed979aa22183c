"""Lines from frame to frame, by their slopes (see `shape`).

When the vehicle moves sideways all lines move together, and quickly; their spacing changes slowly.
Filtering the two apart keeps the width steady without delaying the warning, and carries a hidden line along
with its neighbours.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from lane_perception.arrays import Array
from lane_perception.clock import blend

CARRY_SECONDS = 2.0
"""The longest that a hidden line is carried while another is seen."""
COAST_SECONDS = 0.4
"""The longest that lines last while none is seen."""
_CARRIED_SCORE = 0.7
_CONFIRMING_SIGHTINGS = 3
_CONFIRMING_SECONDS = 0.06
_AGILITY = 0.33
"""How readily the filter on sideways motion follows lines of a given noise."""
_MOTION_RATES = (2.0, 8.0)
"""Limits to the natural frequency of the filter on sideways motion, in radians a second."""
_SPACING_SECONDS = 2.5
_TRUST_SECONDS = 1.0
_GATE = 0.14
_LEAST_NOISE = 0.006
_FIRST_NOISE = 0.02
"""These three are shares of a lane's width."""


@dataclass(frozen=True, eq=False)
class Sighting:
    slope: float
    score: float
    image: Array
    """(n, 2) pixels."""
    reach: float
    """How far ahead the line was seen, in camera heights."""


@dataclass(eq=False)
class Track:
    id: int
    slope: float
    last: Sighting
    trust: float
    """The score, averaged over frames with and without the line."""
    from_the_start: bool
    """It was there in a drive's first frame, or in a still, where nothing can be waited for."""
    noise: float = _FIRST_NOISE**2
    """The variance of its sightings, in lane widths squared."""
    sightings: int = 1
    seen_for: float = 0.0
    hidden_for: float = 0.0

    @property
    def score(self) -> float:
        if not self.hidden_for:
            return self.last.score
        return self.last.score * _CARRIED_SCORE * (1 - self.hidden_for / CARRY_SECONDS / 2)

    @property
    def confirmed(self) -> bool:
        return self.sightings >= _CONFIRMING_SIGHTINGS and self.seen_for >= _CONFIRMING_SECONDS

    @property
    def shown(self) -> bool:
        """A line is carried no longer than it has been seen, so that a false one does not linger."""
        return (self.confirmed or self.from_the_start) and self.hidden_for <= self.seen_for

    def alive(self, step: float) -> bool:
        if not self.confirmed:
            return self.hidden_for < step * (self.sightings - 0.5)
        return self.hidden_for <= min(self.seen_for + COAST_SECONDS, CARRY_SECONDS)


class Tracker:
    def __init__(self) -> None:
        self._ids = itertools.count(1)
        self.clear()

    def clear(self) -> None:
        """Start on another road. Ids are not used again."""
        self._first_frame = True
        self._tracks: list[Track] = []
        self._speed = 0.0
        self._blind_for = 0.0

    def update(self, sightings: Sequence[Sighting], step: float, width: float) -> list[Track]:
        """Advance by `step` seconds, on a road whose lanes are `width` camera heights wide."""
        for track in self._tracks:
            track.slope += self._speed * step
            track.hidden_for += step
            track.trust *= 1 - blend(step, _TRUST_SECONDS)
        matches, new = self._match(sightings, width * (_GATE + step / 4))
        if matches:
            self._blind_for = 0.0
            self._correct(matches, step, width)
        else:
            self._blind_for += step
            self._speed *= 1 - blend(step, COAST_SECONDS)
        if self._blind_for > COAST_SECONDS:
            self._tracks, self._speed = [track for track in self._tracks if not track.confirmed], 0.0
        self._tracks = [track for track in self._tracks if track.alive(step)]
        for sighting in new:
            trust = sighting.score * blend(step, _TRUST_SECONDS)
            self._tracks.append(Track(next(self._ids), sighting.slope, sighting, trust, self._first_frame))
        self._first_frame = False
        return list(self._tracks)

    def _match(
        self, sightings: Sequence[Sighting], gate: float
    ) -> tuple[dict[Track, Sighting], list[Sighting]]:
        """Nearest first. A sighting beside a matched line is half of a double one, and starts no track."""
        near = [
            (distance, track, sighting)
            for track in self._tracks
            for sighting in sightings
            if (distance := abs(sighting.slope - track.slope)) < gate + 0.04 * abs(track.slope)
        ]
        matches: dict[Track, Sighting] = {}
        # An established line comes before a newcomer that is a little nearer.
        for _, track, sighting in sorted(near, key=lambda match: match[0] - gate * match[1].trust / 2):
            if track not in matches and sighting not in matches.values():
                matches[track] = sighting
        taken = {sighting for _, _, sighting in near}
        return matches, [sighting for sighting in sightings if sighting not in taken]

    def _correct(self, matches: dict[Track, Sighting], step: float, width: float) -> None:
        errors = {track: sighting.slope - track.slope for track, sighting in matches.items()}
        # A solid line is measured better than a dashed one, a near one better than a far one, and one that
        # jumps is more likely wrong than the others.
        weights = {}
        for track, error in errors.items():
            noise = _LEAST_NOISE**2 + track.noise + (error / width) ** 2 / 2
            weights[track] = (track.last.score + 1e-6) / noise / (1 + (track.slope / width) ** 4)
        weight = sum(weights.values())
        shared = sum(weights[track] * error for track, error in errors.items()) / weight
        # The steady state of a Kalman filter: the noisier the lines, the longer it listens.
        rate = min(max(_AGILITY * (weight / step) ** 0.25, _MOTION_RATES[0]), _MOTION_RATES[1])
        decay = math.exp(-rate * step)
        self._speed += (1 - decay) ** 2 * shared / step
        for track in self._tracks:
            track.slope += (1 - decay**2) * shared
        for track, sighting in matches.items():
            track.sightings += 1
            gain = max(blend(step, _SPACING_SECONDS), 1 / track.sightings)
            track.noise += gain * ((errors[track] / width) ** 2 - track.noise)
            track.slope += gain * (errors[track] - shared)
            track.trust += sighting.score * blend(step, _TRUST_SECONDS)
            track.last, track.hidden_for, track.seen_for = sighting, 0.0, track.seen_for + step
