"""Tracer's maps: find where lines cross each row, and link the crossings along their angles."""

from __future__ import annotations

import math
from collections.abc import Sequence

from lane_perception.arrays import Array
from lane_perception.detection.fitting import Scatter, distinct, fit_lines, run_on_together
from lane_perception.detection.linking import MAX_LINES, link
from lane_perception.geometry.lines import Detection


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    point_threshold: float = 0.25,
    end_threshold: float = 0.5,
    min_length: float = 0.12,
    odds: Sequence[float] = (),
    run_on: float = 0.0,
) -> Detection:
    """`outputs[0]` is (3, rows, columns): the chance of a line, the signed distance to it, and its angle.

    A line's score is the mean chance of its better half. It ends where the chance falls below
    `end_threshold`, and needs evidence along `min_length` of the grid's height. With `odds`, three
    numbers fitted on held-out frames, the score is turned into the chance that the line is real.

    A line that a vehicle hides goes as far as its neighbours. So each is drawn on by the share `run_on` of
    the way to the farthest end.
    """
    if len(odds) not in (0, 3):
        raise ValueError('"odds" must be three numbers')
    maps = outputs[0]
    grid = (maps.shape[2], maps.shape[1])
    candidates = []
    for points in link(maps, point_threshold):
        x, y, chances = points.T.tolist()
        better = sorted(chances)[len(chances) // 2 :]
        score = sum(better) / len(better)
        evidence = sum(chances) * math.hypot(1.0, (x[0] - x[-1]) / (y[0] - y[-1]))
        if evidence < min_length * grid[1]:
            continue
        belief = _calibrated(score, evidence / grid[1], *odds) if odds else score
        if belief >= threshold:
            count, top = _far_end(y, chances, end_threshold * score)
            candidates.append((evidence, Scatter(points[:count, :2], points[:count, 2] ** 2, belief, top)))
    candidates.sort(key=lambda candidate: -candidate[0])
    scatters = [scatter for _, scatter in candidates[:MAX_LINES]]
    lines = fit_lines(run_on_together(scatters, run_on, grid[1]), grid, size)
    return Detection(distinct(lines, size[0]))


def _calibrated(score: float, length: float, bias: float, by_score: float, by_length: float) -> float:
    """A logistic model of a line's score and of its evidence, as a share of the grid's height."""
    score = min(max(score, 0.01), 0.99)
    logit = bias + by_score * math.log(score / (1 - score)) + by_length * math.log(max(length, 1e-6))
    return 0.5 + 0.5 * math.tanh(logit / 2)


def _far_end(rows: list[float], chances: list[float], level: float) -> tuple[int, float]:
    """How many points come before the chance falls to `level` for good, and the row on which it does."""
    least = min(level, max(chances))
    last = next(index for index in reversed(range(len(rows))) if chances[index] >= least)
    follows = last + 1 < len(rows) and rows[last] - rows[last + 1] == 1
    fall = chances[last] - (chances[last + 1] if follows else 0.0)
    return last + 1, rows[last] - max(chances[last] - level, 0.0) / max(fall, 1e-6)
