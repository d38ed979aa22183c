"""All that one frame says on its own: the lines that its views agree on, and the paint under them."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.detector import Detector
from lane_perception.frame import Frame
from lane_perception.geometry.lines import ImageLine
from lane_perception.labelling.grid import LEAST_ROWS, Grid, middle_of
from lane_perception.labelling.views import SEARCHED_HORIZONS, VIEWS, look_in_views
from lane_perception.paint.perspective import Perspective, measure_perspective
from lane_perception.paint.reading import read_strips
from lane_perception.paint.strips import cut_strips
from lane_perception.pixels.picture import Pixels
from lane_perception.road.marking import Marking
from lane_perception.settings import Settings
from lane_perception.sight import ImageStage

_SAME_LINE, _AGREEING = 0.15, 0.04
"""Lane widths between two views of one line, and between two that agree on its place."""
_MOST_SHIFT = 0.05
_REMEMBERED = 9


@dataclass(frozen=True, eq=False)
class Sighting:
    columns: Array
    votes: float
    """The share of views that put the line there."""
    paint: float
    """The evidence of this one frame, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Look:
    stamp: float
    live: list[Array]
    """The points of the lines that the pipeline's one pass finds."""
    grid: Grid | None
    """None while no lane has been seen."""
    sightings: list[Sighting]


class Looker:
    def __init__(self, settings: Settings, others: Sequence[str] = ()) -> None:
        """`others` are further models, which vote beside that of the settings."""
        self._live = ImageStage(settings)
        engine = (settings.backend, settings.threads, settings.precision)
        self._detectors = [self._live.detector, *(Detector(model, *engine) for model in others)]
        self.cards = [detector.card for detector in self._detectors]
        self._views: deque[Perspective] = deque(maxlen=_REMEMBERED)

    def reset(self) -> None:
        self._live.reset()
        self._views.clear()

    def look(self, frame: Frame) -> Look:
        if frame.still:
            self._views.clear()
        live = list(self._live.process(frame).detection.lines)
        points = [line.points for line in live]
        first = _usual(self._views) or _measured([live], frame.size) or self._search(frame.pixels)
        if first is None:
            return Look(frame.stamp, points, None, [])
        views = [live, *look_in_views(frame.pixels, self._detectors, first.horizon)]
        if view := _measured(views, frame.size):
            self._views.append(view)
        elif self._views:
            self._views.popleft()
        grid = Grid(frame.size, _usual(self._views) or first)
        return Look(frame.stamp, points, grid, _checked(frame.pixels, grid, _fused(views, grid)))

    def _search(self, picture: Pixels) -> Perspective | None:
        horizons = [share * picture.size[1] for share in SEARCHED_HORIZONS]
        views = [look_in_views(picture, self._detectors, row, VIEWS[1:2]) for row in horizons]
        return _measured([lines for found in views for lines in found], picture.size)


def _measured(views: list[list[ImageLine]], size: tuple[int, int]) -> Perspective | None:
    return _usual([view for lines in views if (view := measure_perspective(lines, size))])


def _usual(views: Sequence[Perspective]) -> Perspective | None:
    if not views:
        return None
    return Perspective(median(view.horizon for view in views), median(view.spread for view in views))


def _fused(views: list[list[ImageLine]], grid: Grid) -> list[Sighting]:
    groups: list[list[Array]] = []
    found = [grid.columns(line.points) for lines in views for line in lines]
    for columns in sorted(found, key=lambda columns: np.isnan(columns).sum()):
        distances = [grid.distance(columns, group[0]) for group in groups]
        if distances and min(distances) < _SAME_LINE:
            groups[int(np.argmin(distances))].append(columns)
        else:
            groups.append([columns])
    sightings = []
    for group in groups:
        middle = grid.smoothed(middle_of(group, least=min(len(group), 2)))
        if len(grid.points(middle)) >= LEAST_ROWS:
            agreeing = sum(grid.distance(columns, middle) < _AGREEING for columns in group)
            sightings.append(Sighting(middle, min(agreeing / len(views), 1), 0.0))
    return sightings


def _checked(picture: Pixels, grid: Grid, sightings: list[Sighting]) -> list[Sighting]:
    """With their evidence, and moved onto the middle of their paint where that is plain."""
    if not sightings:
        return []
    lines = [ImageLine(grid.points(sighting.columns), 1.0) for sighting in sightings]
    checked = []
    for sighting, paint in zip(sightings, read_strips(cut_strips(picture, lines, grid.view)), strict=True):
        marking, columns = Marking(), sighting.columns
        marking.observe(paint, 1.0)
        evidence = 0.0 if marking.kind == "edge" else marking.evidence or 0.0
        if paint and evidence == 1 and marking.kind != "unknown":
            shift = (paint.left + paint.right) / 2 / (grid.view.spread * (paint.row - grid.view.horizon))
            if abs(shift) < _MOST_SHIFT:
                columns = columns + shift * grid.lane
            else:
                evidence /= 2
        checked.append(replace(sighting, columns=columns, paint=evidence))
    return checked
