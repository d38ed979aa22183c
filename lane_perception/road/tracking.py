"""Lines from frame to frame, by their slopes (see `shape`).

Each line has a filter of its own, which says where it is *found*. When the vehicle moves sideways all lines
move together, and their spacing changes slowly: so a line's `slope` moves with the others, which steadies a
dashed line and carries a hidden one. A short tether to where it is found keeps one line from dragging
another.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from lane_perception.arrays import Array
from lane_perception.clock import blend
from lane_perception.geometry.lines import Paint
from lane_perception.road.marking import Marking

CARRY_SECONDS = 2.0
"""The longest that a hidden line is carried while another is seen."""
COAST_SECONDS = 0.4
"""The longest that lines last while none is seen."""
_CARRIED_SCORE = 0.7
_CONFIRMING_SIGHTINGS = 3
_CONFIRMING_SECONDS = 0.06
_AGILITY = 0.42
"""How readily a line's filter follows sightings of a given noise."""
_MOTION_RATES = (4.5, 9.0)
"""Limits to the natural frequency of that filter, in radians a second."""
_SPACING_SECONDS = 2.5
_TRUST_SECONDS = 1.0
_MOVED_SECONDS = 1.5
_GATE = 0.14
_LEAST_NOISE = 0.006
_FIRST_NOISE = 0.02
_BRISK = 0.22
"""These four are shares of a lane's width; the last is a speed, so a share in each second."""
_TETHER = (0.015, 0.05)
"""How much nearer to the vehicle, and how much further from it, a line may be put than it is found."""


@dataclass(frozen=True, eq=False)
class Sighting:
    slope: float
    score: float
    image: Array
    """(n, 2) pixels."""
    reach: float
    """How far ahead the line was seen, in camera heights."""
    paint: Paint | None = None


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
    speed: float = 0.0
    """Of `found`, in camera heights a second."""
    moved: float = 0.0
    """How far `found` has moved of late."""
    marking: Marking = field(default_factory=Marking)
    evidence: float | None = None
    unweighed_for: float = 0.0
    """See `trust.weigh_paint`."""
    cleared: bool = False
    """See `trust.clear_newcomers`."""

    def __post_init__(self) -> None:
        self.found = self.slope
        """The slope by its own sightings alone."""
        self._error = 0.0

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

    def follow(self, sighting: Sighting, step: float, width: float) -> tuple[float, float]:
        """Take a sighting. Returns how far `found` has moved, and what that says of the vehicle's motion."""
        error = sighting.slope - self.found - self.speed * step
        # An error that comes at a stroke is likely the detector's; one that builds up is a manoeuvre.
        jump, self._error = min(abs(error), abs(error - self._error)), error
        precision = (sighting.score + 1e-6) / (_LEAST_NOISE**2 + self.noise + (jump / width) ** 2)
        # The steady state of a Kalman filter: the noisier the line, the longer it listens.
        rate = min(max(_AGILITY * (precision / step) ** 0.25, _MOTION_RATES[0]), _MOTION_RATES[1])
        decay = math.exp(-rate * step)
        self.sightings += 1
        move = self.speed * step + max(1 - decay**2, 1 / self.sightings) * error
        self.speed += (1 - decay) ** 2 * error / step
        self.noise += self.patience(step) * ((error / width) ** 2 - self.noise)
        self.trust += sighting.score * blend(step, _TRUST_SECONDS)
        self.last, self.hidden_for, self.seen_for = sighting, 0.0, self.seen_for + step
        # A near line is measured better than a far one. Of two that disagree, the faster is leaving the lane.
        doubt = (1 + (self.found / width) ** 4) * (1 + (self.speed / width / _BRISK) ** 2)
        return move, precision / doubt * (1.0 if self.confirmed and self.cleared else 0.01)

    def patience(self, step: float) -> float:
        """The weight of a new value in what changes slowly."""
        return max(blend(step, _SPACING_SECONDS), 1 / self.sightings)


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

    def new_id(self) -> int:
        return next(self._ids)

    def update(self, sightings: Sequence[Sighting], step: float, width: float) -> list[Track]:
        """Advance by `step` seconds, on a road whose lanes are `width` camera heights wide."""
        fading = 1 - blend(step, _TRUST_SECONDS)
        for track in self._tracks:
            track.hidden_for += step
            track.trust *= fading
        matches, new = self._match(sightings, width * (_GATE + step / 4), step)
        self._move({track: track.follow(seen, step, width) for track, seen in matches.items()}, step, width)
        if self._blind_for > COAST_SECONDS:
            self._tracks, self._speed = [track for track in self._tracks if not track.confirmed], 0.0
        self._tracks = [track for track in self._tracks if track.alive(step)]
        for seen in new:
            trust = seen.score * (1 - fading)
            self._tracks.append(
                Track(self.new_id(), seen.slope, seen, trust, self._first_frame, speed=self._speed)
            )
        self._first_frame = False
        return list(self._tracks)

    def _match(
        self, sightings: Sequence[Sighting], gate: float, step: float
    ) -> tuple[dict[Track, Sighting], list[Sighting]]:
        """Nearest first. A sighting beside a matched line is half of a double one, and starts no track."""
        near = [
            (distance, track, sighting)
            for track in self._tracks
            for due, reach in [(track.found + track.speed * step, gate + 0.04 * abs(track.found))]
            for sighting in sightings
            if (distance := abs(sighting.slope - due)) < reach
        ]
        matches: dict[Track, Sighting] = {}
        # An established line comes before a newcomer that is a little nearer.
        for _, track, sighting in sorted(near, key=lambda match: match[0] - gate * match[1].trust / 2):
            if track not in matches and sighting not in matches.values():
                matches[track] = sighting
        taken = {sighting for _, _, sighting in near}
        return matches, [sighting for sighting in sightings if sighting not in taken]

    def _move(self, moves: dict[Track, tuple[float, float]], step: float, width: float) -> None:
        """Move every line by what the seen ones agree on."""
        if moves:
            total = sum(weight for _, weight in moves.values())
            shared = sum(move * weight for move, weight in moves.values()) / total
            self._speed = sum(track.speed * weight for track, (_, weight) in moves.items()) / total
            self._blind_for = 0.0
        else:
            shared = self._speed * step
            self._speed *= 1 - blend(step, COAST_SECONDS)
            self._blind_for += step
        nearer, further = _TETHER[0] * width, _TETHER[1] * width
        forgetting = 1 - blend(step, _MOVED_SECONDS)
        for track in self._tracks:
            move = moves[track][0] if track in moves else shared
            track.found += move
            track.moved = track.moved * forgetting + move
            track.slope += shared
            if track in moves:
                slack = (track.slope - track.found) * (1 - track.patience(step))
                right, left = (nearer, further) if track.found > 0 else (further, nearer)
                track.slope = track.found + min(max(slack, -right), left)
            else:
                track.speed = self._speed
