"""The own lane over time. When its width changes, one line has left it: the lane goes with the other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from lane_perception.road import trust
from lane_perception.road.marking import Marking
from lane_perception.road.positions import number_by_lanes
from lane_perception.road.tracking import CARRY_SECONDS, Track

CHANGE = 0.13
"""A lane has changed when it is this much wider or narrower than it was, in usual lanes."""
WIDEST = 1.25
"""In usual lanes. A wider one is an exit, a merge or a junction, unless it lasts."""
STEADY_SECONDS = 1.5
"""A new width is believed once it has held for this long."""
BRIDGE_SECONDS = 8.0
"""The longest that the lane is carried on from one line."""
_NEAREST_STAND_IN = 0.25
"""In usual lanes. A vehicle that comes nearer to where the line would be is taking the exit."""
_WIDTH_SECONDS = 8.0
_INCUMBENCY = 0.15
"""Extra trust in the own lane's present lines, so that two rivals don't take turns."""
_FRESH_SECONDS = 0.5


class OwnLane:
    """Widths and places are in camera heights. Sides are positions: 1 is left and -1 right."""

    def __init__(self, new_id: Callable[[], int]) -> None:
        self._new_id = new_id
        self._lines: dict[int, Track] = {}
        self._width: float | None = None
        """What it was before any change."""
        self._measured_for = self._new_width = self._steady_for = 0.0
        self._expected: tuple[float, float] | None = None
        self._settle()

    def expect(self, width: float, seconds: float) -> None:
        """Take what calibration has measured, so that the first frames' noise is not the lane's width."""
        self._expected = width, seconds

    def _settle(self) -> None:
        self._changed_for = 0.0
        self._stand_in: Track | None = None
        self._leaving: tuple[int, ...] = ()
        """The sides whose lines have changed the width."""

    @property
    def width(self) -> float | None:
        """Averaged over seconds; None while the lines in use are no longer that far apart."""
        return None if self._leaving else self._width

    def strays(self, position: int) -> bool:
        """Whether the line in that position has left the lane, or only stands in for one that has."""
        return position in self._leaving

    def update(self, tracks: Sequence[Track], step: float, usual: float, shift: float) -> dict[int, Track]:
        """The lines by position. `shift` takes a slope to a place beside the vehicle's middle."""
        trust.clear_newcomers(tracks, self._good_lane(usual), usual, shift)
        tracks = [track for track in tracks if track.shown and track.cleared and not trust.has_faded(track)]
        placed = self._number(tracks, usual, shift)
        own: dict[int, Track] = {side: placed[side] for side in (1, -1) if side in placed}
        if len(own) == 2:
            self._measure(own, step, usual)
        if self._leaving:
            self._changed_for += step
            if self._changed_for > BRIDGE_SECONDS:
                self._width = None
                self._settle()
        if len(self._leaving) == 1 and (bridged := self._bridge(own, tracks, usual, shift)):
            placed = bridged
        self._lines = {side: placed[side] for side in (1, -1) if side in placed}
        return placed

    def _good_lane(self, usual: float) -> tuple[Track, Track] | None:
        lines = self._lines
        sound = len(lines) == 2 and not self._leaving and (self._width or 0.0) < WIDEST * usual
        if sound and all(line.hidden_for < _FRESH_SECONDS < line.seen_for for line in lines.values()):
            return lines[1], lines[-1]
        return None

    def _number(self, tracks: Sequence[Track], usual: float, shift: float) -> dict[int, Track]:
        merits = [track.trust * (1 + trust.support(track)) for track in tracks]
        most, own = max(merits, default=0.0) or 1.0, self._lines.values()
        merits = [
            merit / most + _INCUMBENCY * (track in own) for merit, track in zip(merits, tracks, strict=True)
        ]
        numbered = number_by_lanes([track.slope + shift for track in tracks], merits, usual)
        return {position: tracks[index] for index, position in numbered.items()}

    def _measure(self, own: dict[int, Track], step: float, usual: float) -> None:
        width = own[1].found - own[-1].found
        if self._expected and abs(width - self._expected[0]) < CHANGE * usual / 2:
            self._width, self._measured_for = self._expected
        self._expected = None
        self._steady_for += step
        if abs(width - self._new_width) > CHANGE * usual / 2:
            self._new_width, self._steady_for = width, 0.0
        crossed = any(line is self._lines.get(-side) for side, line in own.items())
        before = width if self._width is None or crossed else self._width
        # A change towards the usual width is a mistake being mended.
        change = max(width - max(before, usual), min(before, usual) - width)
        believed = self._steady_for >= STEADY_SECONDS and width < WIDEST * usual
        if change < CHANGE * usual * (0.5 if self._leaving else 1.0) or believed:
            anew = crossed or self._width is None or abs(width - before) > CHANGE * usual
            self._measured_for = step if anew else min(self._measured_for + step, _WIDTH_SECONDS)
            self._width = before + step / self._measured_for * (width - before)
            self._settle()
        elif not self._leaving:
            self._leaving = self._blame(own, width - before)
            if not self._leaving:
                self._width = width

    def _blame(self, own: dict[int, Track], change: float) -> tuple[int, ...]:
        """A line that is new is to blame, or else the one that has moved the way of the change."""
        if new := tuple(side for side, line in own.items() if line is not self._lines.get(side)):
            return new
        shares = {side: side * line.moved / change for side, line in own.items()}
        if min(shares.values()) < -1:  # both sweep the same way: the vehicle is swerving
            return ()
        return (1, -1) if min(shares.values()) > 0.35 else (max(shares, key=shares.__getitem__),)

    def _bridge(
        self, own: dict[int, Track], tracks: Sequence[Track], usual: float, shift: float
    ) -> dict[int, Track] | None:
        """The lines, with a stand-in where the one that has left would be; None if it came inwards."""
        (side,) = self._leaving
        carrier = own.get(-side)
        if carrier is None or self._width is None or carrier is not self._lines.get(-side, carrier):
            self._width = None
            self._settle()
            return None
        slope = carrier.slope + side * self._width
        inwards = side in own and side * (own[side].slope - slope) < 0
        if inwards or side * (slope + shift) < _NEAREST_STAND_IN * usual:
            return None
        if self._stand_in is None:
            self._stand_in = replace(carrier, id=self._new_id(), marking=Marking(), hidden_for=CARRY_SECONDS)
        self._stand_in.slope, self._stand_in.last = slope, carrier.last
        inner = [track for track in tracks if side * (track.slope - carrier.slope) <= 0]
        placed = self._number([*inner, self._stand_in], usual, shift)
        beyond = sorted(
            (track for track in tracks if side * (track.slope - slope) > 0), key=lambda t: side * t.slope
        )
        if placed.get(side) is not self._stand_in:
            return None
        return placed | {side * rank: track for rank, track in enumerate(beyond, 2)}
