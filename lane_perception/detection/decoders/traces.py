"""Tracer's maps: find where lines cross each row, and link the crossings along their angles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.fitting import distinct, fit_line
from lane_perception.detection.lines import Detection, ImageLine

MAX_ANGLE = 1.48
"""Radians from the vertical. A flatter line has no usable column."""
MAX_GAP_ROWS = 14
REACH_CELLS = 0.9
"""How far from its course a line may be continued on the next row, at right angles to it."""
REACH_PER_GAP_CELL = 0.08
MAX_TURN = 0.45
"""Radians between one crossing of a line and the next."""
MAX_LINES = 12


@dataclass
class Trace:
    """Crossings (x, y, chance), from the bottom up."""

    angle: float
    points: list[tuple[float, int, float]] = field(default_factory=list)

    def miss(self, x: float, y: int, angle: float) -> float:
        """How badly a crossing continues this trace; past 1 it does not."""
        last_x, last_y, _ = self.points[-1]
        turn = abs(angle - self.angle)
        if turn > MAX_TURN:
            return math.inf
        course = (angle + self.angle) / 2
        rise, cosine = last_y - y, math.cos(course)
        aside = abs(x - last_x + rise * math.tan(course)) * cosine
        return aside / (REACH_CELLS + REACH_PER_GAP_CELL * rise / cosine) + 0.3 * turn + 0.02 * rise


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    point_threshold: float = 0.25,
    end_threshold: float = 0.5,
    min_length: float = 0.12,
) -> Detection:
    """`outputs[0]` is (3, rows, columns): the chance of a line, the signed distance to it, and its angle.

    A line's score is the mean chance of its better half. It ends where the chance falls below
    `end_threshold`, and needs evidence along `min_length` of the grid's height.
    """
    maps = outputs[0]
    grid = (maps.shape[2], maps.shape[1])
    candidates = []
    for trace in link(maps, point_threshold):
        if len(trace.points) < 3:
            continue
        points = np.array(trace.points)
        chances = np.sort(points[:, 2])
        score = float(chances[len(chances) // 2 :].mean())
        stretch = math.hypot(1.0, (points[0, 0] - points[-1, 0]) / (points[0, 1] - points[-1, 1]))
        evidence = float(chances.sum()) * stretch
        if score >= threshold and evidence >= min_length * grid[1]:
            candidates.append((evidence, score, points))
    candidates.sort(key=lambda candidate: -candidate[0])
    lines = (_line(points, score, grid, size, end_threshold) for _, score, points in candidates[:MAX_LINES])
    return Detection(distinct(lines, size[0]))


def link(maps: Array, point_threshold: float) -> list[Trace]:
    """Chains of the places where lines cross the rows of `maps`: chance, distance and angle."""
    traces: list[Trace] = []
    live: list[Trace] = []
    for y, crossings in sorted(_crossings(maps, point_threshold).items(), reverse=True):
        live = [
            trace for trace in live if trace.points[-1][1] - y <= min(MAX_GAP_ROWS, 3 * len(trace.points))
        ]
        pairs = sorted(
            (miss, which, index)
            for which, trace in enumerate(live)
            for index, (x, _, angle) in enumerate(crossings)
            if (miss := trace.miss(x, y, angle)) < 1.0
        )
        owners: dict[int, Trace] = {}
        continued = set()
        for _, which, index in pairs:
            if index not in owners and which not in continued:
                owners[index] = live[which]
                continued.add(which)
        for index, (x, chance, angle) in enumerate(crossings):
            trace = owners.get(index) or Trace(angle)
            if not trace.points:
                traces.append(trace)
                live.append(trace)
            trace.angle = angle
            trace.points.append((x, y, chance))
    return traces


def _crossings(maps: Array, point_threshold: float) -> dict[int, list[tuple[float, float, float]]]:
    """(x, chance, angle) by row. A line lies where the distance to it changes from right to left."""
    chance, distance, angle = maps
    before, after = distance[:, :-1], distance[:, 1:]
    between = (chance[:, :-1] + chance[:, 1:]) / 2
    ys, xs = np.nonzero((before > 0) & (after <= 0) & (between >= point_threshold))
    share = before[ys, xs] / (before[ys, xs] - after[ys, xs])
    angles = np.clip(angle[ys, xs] * (1 - share) + angle[ys, xs + 1] * share, -MAX_ANGLE, MAX_ANGLE)
    rows: dict[int, list[tuple[float, float, float]]] = {}
    for y, x, here, slant in zip(
        ys.tolist(), (xs + share).tolist(), between[ys, xs].tolist(), angles.tolist(), strict=True
    ):
        row = rows.setdefault(y, [])
        # Along a flat line the distance hovers around zero, and crosses it more than once.
        if row and (x - row[-1][0]) * math.cos(slant) < 1.0 and abs(slant - row[-1][2]) < 0.2:
            row[-1] = ((x + row[-1][0]) / 2, max(here, row[-1][1]), slant)
        else:
            row.append((x, here, slant))
    return rows


def _line(
    points: Array, score: float, grid: tuple[int, int], size: tuple[int, int], end_threshold: float
) -> ImageLine | None:
    chances = points[:, 2]
    level = end_threshold * score
    last = int(np.flatnonzero(chances >= min(level, chances.max()))[-1])
    follows = last + 1 < len(points) and points[last, 1] - points[last + 1, 1] == 1
    fall = chances[last] - (chances[last + 1] if follows else 0.0)
    top = points[last, 1] - max(chances[last] - level, 0.0) / max(fall, 1e-6)
    return fit_line(points[: last + 1, :2], chances[: last + 1] ** 2, grid, size, score, top)
