"""One frame's lines sorted out: the road's shape, the lines that fit it, and the own lane among them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lane_perception.road.positions import own_pair
from lane_perception.road.shape import LEAST_DEPTH, LevelView, Shape
from lane_perception.road.tracking import Sighting

BOUNCE_LIMIT = math.radians(3.0)
"""Lines that meet further than this from the calibrated horizon are not both on the road."""
_TURN_LIMIT = math.radians(3.0)
"""The most that the road's direction changes from one frame to the next."""
_STRAY_LIMIT = 1.5
_DOUBT = 10.0
"""A line at the edge of the tolerance counts this many times less towards the shape."""


@dataclass(frozen=True)
class Survey:
    shape: Shape
    slopes: dict[int, float]
    """Of the lines that fit the shape, by their indices in the view."""
    own: tuple[int, int] | None = None

    def follows(self, before: Shape) -> bool:
        """Whether this can be the road that was there a moment ago, through the calibrated camera."""
        turn = abs(self.shape.direction - before.direction)
        return abs(self.shape.horizon) < BOUNCE_LIMIT and turn < _TURN_LIMIT + 2 * math.sqrt(
            before.covariance[1, 1]
        )


def survey_pairs(view: LevelView, before: Shape, horizon_known: bool, width: float | None) -> Survey | None:
    """Find the road from lines that run side by side, wherever their horizon is."""
    if len(view.lines) < 2:
        return None
    agreed = view.consensus(view.meeting_rows(), horizon_known)
    if agreed is None:
        return None
    horizon, misfit = agreed
    scores, misfits = view.scores.tolist(), misfit.tolist()
    if abs(horizon - before.horizon) > BOUNCE_LIMIT:  # no filter should bridge that
        before = Shape(horizon)
    trust = [
        score / (1 + _DOUBT * off) if off <= 1 else 0.0 for score, off in zip(scores, misfits, strict=True)
    ]
    shape = view.fit(np.array(trust), horizon, before)
    slopes, strays = (each.tolist() for each in view.slopes(shape))
    # Lines that are parallel belong to the road even in a bend that is no parabola.
    fitting = [
        index
        for index, stray in enumerate(strays)
        if stray < (math.inf if misfits[index] <= 1 else _STRAY_LIMIT)
    ]
    pair = own_pair([slopes[index] for index in fitting], [scores[index] for index in fitting], width)
    own = pair and (fitting[pair[0]], fitting[pair[1]])
    return Survey(shape, {index: slopes[index] for index in fitting}, own)


def survey_singles(view: LevelView, before: Shape) -> Survey | None:
    """Find the road from its nearest plausible line alone, trusting the calibrated horizon."""
    before = before.levelled()
    for index in np.argsort(np.abs(view.leans)).tolist():
        shape = view.fit(view.scores * (np.arange(len(view.lines)) == index), 0.0, before)
        slopes, stray = view.slopes(shape)
        if stray[index] < 1 and abs(shape.direction - before.direction) < _TURN_LIMIT:
            fitting = np.flatnonzero(stray < _STRAY_LIMIT).tolist()
            return Survey(shape, {each: float(slopes[each]) for each in fitting})
    return None


def sightings_on_road(view: LevelView, survey: Survey) -> list[Sighting]:
    """The lines that fit, cut off below the horizon."""
    sightings = []
    for index, slope in survey.slopes.items():
        line, rows, top = view.lines[index], view.point_rows[index], survey.shape.horizon + LEAST_DEPTH / 5
        whole = rows.item(-1) > top and rows.item(0) > top
        image = line.points if whole else line.points[rows > top]
        if len(image) >= 2:
            depth = max(view.far_rows[index] - survey.shape.horizon, LEAST_DEPTH * 0.8)
            sightings.append(Sighting(slope, line.score, image, 1 / depth, line.paint))
    return sightings


def sightings_as_found(view: LevelView, survey: Survey | None) -> list[Sighting]:
    """Every line, untouched: without a calibration there is no ground for dropping one."""
    slopes = survey.slopes if survey else {}
    return [
        Sighting(
            slopes.get(index, float(view.leans[index])), line.score, line.points, 1 / LEAST_DEPTH, line.paint
        )
        for index, line in enumerate(view.lines)
    ]
