"""Each line judged by the seconds before and after it, and carried through those in which it is hidden."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean

import numpy as np

from lane_perception.arrays import Array
from lane_perception.labelling.grid import Grid, middle_of
from lane_perception.labelling.looking import Look, Sighting

AROUND_SECONDS = 1.5
"""How far before and after a frame its witnesses are, and so how far a hidden line is from a sighting."""
_LINKED = 0.12
_STEADY = 0.04
"""Lane widths: from one sighting of a line to the next, and from where those around it put it."""
_LEAST_WITNESSES = 3

Trail = dict[int, Sighting]
"""One line's sightings, by the index of their look."""


@dataclass(frozen=True, eq=False)
class Verdict:
    columns: Array
    state: str
    """`seen` or `carried` if the line is kept; `doubtful`; or `refuted`, if the road there is bare."""
    support: float = 0.0
    plain: bool = False
    """Nearly every view of this very frame agrees on it, and so does the paint."""

    @property
    def kept(self) -> bool:
        return self.state in ("seen", "carried")


def judge_alone(sighting: Sighting) -> Verdict:
    """With no other frame to ask, most views must agree, and the paint must be plain."""
    sure = sighting.votes >= 0.6 and sighting.paint >= 0.8
    support = sighting.votes + sighting.paint
    return Verdict(sighting.columns, "seen" if sure else "doubtful", support, _is_plain(sighting))


def _is_plain(sighting: Sighting) -> bool:
    return sighting.votes >= 0.8 and sighting.paint == 1


def judge_in_time(looks: Sequence[Look]) -> list[list[Verdict]]:
    """For each look of an unbroken stretch, its lines."""
    trails = _link(looks)
    verdicts: list[list[Verdict]] = [[] for _ in looks]
    for index, look in enumerate(looks):
        around = [at for at, other in enumerate(looks) if abs(other.stamp - look.stamp) <= AROUND_SECONDS]
        for trail in trails:
            if look.grid and (verdict := _judge(trail, index, around, looks, look.grid)):
                verdicts[index].append(verdict)
    return verdicts


def _link(looks: Sequence[Look]) -> list[Trail]:
    trails: list[Trail] = []
    for index, look in enumerate(looks):
        if look.grid is None:
            continue
        pairs = [
            (look.grid.distance(sighting.columns, trail[last].columns) + 0.02 * waited, number, order)
            for number, trail in enumerate(trails)
            if (waited := look.stamp - looks[last := max(trail)].stamp) <= 2 * AROUND_SECONDS
            for order, sighting in enumerate(look.sightings)
        ]
        free = dict(enumerate(look.sightings))
        for distance, number, order in sorted(pairs):
            if distance < _LINKED + 0.04 and order in free and index not in trails[number]:
                trails[number][index] = free.pop(order)
        trails.extend({index: sighting} for sighting in free.values())
    return trails


def _judge(trail: Trail, index: int, around: list[int], looks: Sequence[Look], grid: Grid) -> Verdict | None:
    seen = [at for at in around if at in trail]
    here = trail.get(index)
    if here is None and not (seen and seen[0] < index < seen[-1]):
        return None
    paint = mean(trail[at].paint for at in seen)
    clear = [at for at in seen if at != index and trail[at].votes >= 0.4 and trail[at].paint >= 0.5]
    trusted = paint >= 0.55 and len(clear) >= max(_LEAST_WITNESSES, 0.4 * len(around))
    support = paint + len(clear) / len(around)
    expected, steady = _expected(trail, index, clear, looks, grid) if trusted else (None, False)
    if here is None:
        if expected is None:
            return Verdict(trail[seen[0]].columns, "doubtful") if len(clear) > 1 else None
        return Verdict(expected, "carried" if steady else "doubtful", support / 2)
    if expected is None:
        if paint < 0.15 and len(seen) >= _LEAST_WITNESSES and mean(trail[at].votes for at in seen) < 0.6:
            return Verdict(here.columns, "refuted")
        return judge_alone(here) if len(around) < 2 * _LEAST_WITNESSES else Verdict(here.columns, "doubtful")
    if grid.distance(here.columns, expected) < _STEADY and (here.votes >= 0.4 or here.paint >= 0.5):
        columns = _lengthened(here.columns, expected, grid) if steady else here.columns
        return Verdict(columns, "seen", support, _is_plain(here))
    # The whole picture jolts at a bump, so a frame that is sure of itself outweighs its neighbours.
    if (alone := judge_alone(here)).kept or not steady:
        return alone
    return Verdict(expected, "carried" if here.paint < 0.5 or here.votes < 0.4 else "doubtful", support / 2)


def _expected(
    trail: Trail, index: int, clear: list[int], looks: Sequence[Look], grid: Grid
) -> tuple[Array | None, bool]:
    """Where the nearest clear sightings put the line, and whether those before and after agree on that."""
    before, after = [at for at in clear if at < index][-2:], [at for at in clear if at > index][:2]
    if not before or not after:
        return middle_of([trail[at].columns for at in before or after]), False
    first, last = (middle_of([trail[at].columns for at in side]) for side in (before, after))
    start, end = (mean(looks[at].stamp for at in side) for side in (before, after))
    share = (looks[index].stamp - start) / (end - start) if end > start else 0.5
    return grid.smoothed(first + share * (last - first)), grid.distance(first, last) < 1.5 * _STEADY


def _lengthened(columns: Array, expected: Array, grid: Grid) -> Array:
    """A line that a vehicle cuts short goes on as it did before and after."""
    return grid.smoothed(np.where(np.isnan(columns), expected, columns))
