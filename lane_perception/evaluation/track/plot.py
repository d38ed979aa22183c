"""A picture of where each warning came."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.evaluation.track.targets import EARLIEST, LATEST

_PANEL, _HEIGHT = 320, 440
_LEFT, _TOP, _BOTTOM = 60, 70, 370
_GAP_RANGE, _SPEED_RANGE = (-0.5, 1.0), (-0.05, 1.15)
_INK, _GRID, _BAND = (60, 60, 60), (215, 215, 215), (232, 246, 232)
_COLOURS = ((178, 114, 0), (0, 159, 230), (167, 121, 204), (115, 158, 0))


@dataclass(frozen=True)
class Dot:
    panel: str
    series: str
    lateral_speed: float
    warned_at: float | None
    """None is drawn as a cross on the lower edge."""


def plot_warnings(dots: Sequence[Dot], title: str) -> Image:
    panels = list(dict.fromkeys(dot.panel for dot in dots))
    series = list(dict.fromkeys(dot.series for dot in dots))
    image = np.full((_HEIGHT, _LEFT + _PANEL * max(len(panels), 2), 3), 255, np.uint8)
    _write(image, f"{title}: tyre to marking at the warning, m (target in green)", _LEFT, 24)
    for number, panel in enumerate(panels):
        _draw_axes(image, number, panel)
    for dot in dots:
        index = series.index(dot.series)
        x = _x(panels.index(dot.panel), dot.lateral_speed) + 9 * index - 4 * (len(series) - 1)
        colour = _COLOURS[index % len(_COLOURS)]
        if dot.warned_at is None:
            cv2.drawMarker(image, (x, _BOTTOM), colour, cv2.MARKER_TILTED_CROSS, 10, 2)
        else:
            cv2.circle(image, (x, _y(dot.warned_at)), 3, colour, 1, cv2.LINE_AA)
    for index, name in enumerate(series):
        left = _LEFT + 110 * index
        cv2.circle(image, (left + 4, _HEIGHT - 17), 4, _COLOURS[index % len(_COLOURS)], -1, cv2.LINE_AA)
        _write(image, name, left + 14, _HEIGHT - 12)
    _write(image, "x  no warning", _LEFT + 110 * len(series), _HEIGHT - 12)
    return image


def _draw_axes(image: Image, panel: int, name: str) -> None:
    left, right = (_x(panel, speed) for speed in _SPEED_RANGE)
    cv2.rectangle(image, (left, _y(EARLIEST)), (right, _y(LATEST)), _BAND, -1)
    for gap in np.linspace(*_GAP_RANGE, 7):
        cv2.line(image, (left, _y(gap)), (right, _y(gap)), _GRID if gap else _INK)
        if not panel:
            _write(image, f"{gap:5.2f}", 12, _y(gap) + 4)
    for speed in (0.0, 0.5, 1.0):
        _write(image, f"{speed:.1f}", _x(panel, speed) - 10, _BOTTOM + 20)
    _write(image, "sideways speed, m/s", left + 80, _BOTTOM + 38)
    _write(image, name[-40:], left, _TOP - 12)


def _x(panel: int, speed: float) -> int:
    return _LEFT + _PANEL * panel + round(np.interp(speed, _SPEED_RANGE, (0, _PANEL - 24)))


def _y(gap: float) -> int:
    return round(np.interp(gap, _GAP_RANGE, (_BOTTOM, _TOP)))


def _write(image: Image, text: str, x: int, y: int) -> None:
    legible = text.encode("ascii", "replace").decode()
    cv2.putText(image, legible, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.45, _INK, 1, cv2.LINE_AA)
