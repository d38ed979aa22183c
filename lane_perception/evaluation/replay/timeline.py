"""Offset and departure state over time, reduced to the columns of a plot."""

from __future__ import annotations

import math
from array import array
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lane_perception.record import Record

WIDTH = 1000
HEIGHT = 240
# In rising order of weight: a column shows the gravest state in it, so that no warning is too short to see.
STATES = ("none", "held", "unavailable", "right", "left")


@dataclass(frozen=True)
class Plot:
    """In units of WIDTH by HEIGHT, with y downwards."""

    path: str
    """The offset as SVG path data, broken where there is no lane."""
    spans: list[tuple[str, float, float]]
    """State, x and width."""
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


class Timeline:
    """Keeps 13 bytes a frame."""

    def __init__(self) -> None:
        self._elapsed, self._offsets, self._states = array("d"), array("f"), array("B")

    def add(self, record: Record, elapsed: float) -> None:
        state = record.departure.state
        self._elapsed.append(elapsed)
        self._offsets.append(record.lane.offset if record.lane else math.nan)
        self._states.append(STATES.index("held" if state == "none" and record.departure.reason else state))

    def plot(self) -> Plot:
        elapsed, offsets, states = (np.asarray(each) for each in (self._elapsed, self._offsets, self._states))
        duration = max(float(elapsed[-1]), 1e-3)
        peak = float(np.abs(offsets[np.isfinite(offsets)]).max(initial=0))
        reach = max(1, math.ceil(peak))  # metres on either side

        columns, starts = np.unique((elapsed / duration * (WIDTH - 1)).astype(int), return_index=True)
        rows = (1 - offsets / reach) * HEIGHT / 2
        path, command = [], "M"
        for x, top, bottom in zip(
            columns, np.fmin.reduceat(rows, starts), np.fmax.reduceat(rows, starts), strict=True
        ):
            if math.isfinite(top):
                path.append(f"{command}{x} {top:.1f}V{bottom:.1f}")
            command = "L" if math.isfinite(top) else "M"

        spans, edges, index = [], [*columns.tolist(), WIDTH], 0
        for state, run in groupby(np.maximum.reduceat(states, starts)):
            first, index = index, index + len(list(run))
            spans.append((STATES[state], edges[first], edges[index] - edges[first]))

        step = _tick_step(duration)
        times = [count * step for count in range(int(duration / step) + 1)]
        return Plot(
            "".join(path),
            spans,
            [(round(time / duration * (WIDTH - 1), 1), f"{time:g}") for time in times],
            [((1 - share) * HEIGHT / 2, f"{share * reach:g}") for share in (1, 0.5, 0, -0.5, -1)],
        )


def _tick_step(span: float) -> float:
    """1, 2 or 5 times a power of ten, for at most ten ticks."""
    power = 10.0 ** math.floor(math.log10(span / 10))
    return next(factor * power for factor in (1, 2, 5, 10) if span / (factor * power) <= 10.001)
