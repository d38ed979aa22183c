"""The worst moments of some runs in one picture, a strip of frames each."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.drawing import pen
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.evaluation.drives.looks import framed
from lane_perception.evaluation.drives.runs import Run
from lane_perception.evaluation.drives.score import FAULTS, Moment
from lane_perception.record import Record
from lane_perception.sources.source import Source

MOST_STRIPS = 12
_TILES = 5
_TILE = (384, 216)
_HEADING = 30
_RUN_UP, _LONGEST = 0.8, 3.0
"""A strip starts this many seconds before its fault, and shows so many of it at most."""


@dataclass
class _Strip:
    run: Run
    moment: Moment
    records: dict[int, tuple[float, Record]] = field(default_factory=dict)
    """By the frames' numbers in the source."""
    tiles: list[Image] = field(default_factory=list)

    def choose_frames(self) -> None:
        start, end = self.moment.start, self.moment.end
        times = [
            start - _RUN_UP,
            *np.linspace(start, min(max(end, start + _RUN_UP), start + _LONGEST), _TILES - 1),
        ]
        for number, elapsed, record in self.run.records():
            if elapsed >= times[len(self.records)] - 1e-3:
                self.records[number] = elapsed, record
            if len(self.records) == _TILES:
                return

    def heading(self) -> str:
        moment, run = self.moment, self.run
        variant = f"started at {run.start:.1f} s" if run.start else run.column
        fault = f"{moment.fault}, {moment.side}" if moment.side else moment.fault
        return f"{fault}: {run.drive.name} ({variant}), {moment.start:.1f} to {moment.end:.1f} s"


def draw_sheet(runs: Sequence[Run], sources: Mapping[str, Source]) -> Image:
    """`sources` are by the drives' names. Only those that have a bad moment are read."""
    strips = _worst(runs)
    for strip in strips:
        strip.choose_frames()
    for name in dict.fromkeys(strip.run.drive.name for strip in strips):
        _draw_tiles([strip for strip in strips if strip.run.drive.name == name], sources[name])
    width, height = _TILES * _TILE[0], _HEADING + _TILE[1]
    sheet = np.zeros((len(strips) * height or _HEADING, width, 3), np.uint8)
    for row, heading in enumerate([strip.heading() for strip in strips] or ["no fault in any drive"]):
        pen.label(sheet, heading, (4, row * height + 4), 12, pen.WHITE, pen.BLACK)
    for row, strip in enumerate(strips):
        for column, tile in enumerate(strip.tiles):
            top, left = row * height + _HEADING, column * _TILE[0]
            sheet[top : top + tile.shape[0], left : left + tile.shape[1]] = tile
    return sheet


def _worst(runs: Sequence[Run]) -> list[_Strip]:
    """The gravest faults, and the longest of each. One that recurs in other variants is shown once."""
    found = [_Strip(run, Moment(**fault)) for run in runs for fault in run.score["faults"]]
    found.sort(key=lambda strip: (FAULTS.index(strip.moment.fault), strip.moment.start - strip.moment.end))
    worst: list[_Strip] = []
    for strip in found:
        if len(worst) < MOST_STRIPS and not any(_same(strip, other) for other in worst):
            worst.append(strip)
    return worst


def _same(one: _Strip, other: _Strip) -> bool:
    a, b = one.moment, other.moment
    overlap = a.start - _RUN_UP <= b.end and b.start - _RUN_UP <= a.end
    return one.run.drive is other.run.drive and a.fault == b.fault and overlap


def _draw_tiles(strips: Sequence[_Strip], source: Source) -> None:
    last = max((number for strip in strips for number in strip.records), default=-1)
    for number, frame in enumerate(itertools.islice(framed(source, strips[0].run.pipeline), last + 1)):
        for strip in strips:
            if number in strip.records:
                elapsed, record = strip.records[number]
                picture = draw_overlay(
                    strip.run.looks.variant.change(frame).image, record, f"{elapsed:.1f} s"
                )
                scale = min(_TILE[0] / picture.shape[1], _TILE[1] / picture.shape[0])
                size = [max(int(side * scale), 1) for side in picture.shape[1::-1]]
                strip.tiles.append(cv2.resize(picture, size, interpolation=cv2.INTER_AREA))
