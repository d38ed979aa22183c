"""A drive in stretches of some seconds, each labelled on its own, so that memory does not grow with it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.clock import Clock
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.frame import Frame
from lane_perception.labelling.hindsight import judge_alone, judge_in_time
from lane_perception.labelling.lanes import Lanes, settle_lanes
from lane_perception.labelling.looking import Look, Looker

LOOKS_A_SECOND = 6.0
_MOST_LOOKS, _MOST_PIXELS = 120, 500e6
"""Of one stretch, whose pictures wait in memory as JPEG."""
_GLANCE = (48, 27)
_NEW, _NEW_IF_MISSED = 0.05, 0.02
"""How much a frame must differ from each one chosen, as a share of its own contrast."""


@dataclass(frozen=True, eq=False)
class Labelled:
    number: int
    """The frame's place in its drive."""
    stamp: float
    source: str
    size: tuple[int, int]
    jpeg: bytes
    glance: Array
    lanes: Lanes
    missed: bool
    """The detector's one pass did not find this own lane."""


Numbered = tuple[int, Frame]


def in_stretches(frames: Iterable[Frame], fps: float, rotate: int) -> Iterator[Iterator[Numbered]]:
    """The frames to look at, upright. Each stretch must be taken before the next."""
    for _, stretch in groupby(_thinned(frames, max(fps, LOOKS_A_SECOND)), key=lambda each: each[0]):
        yield (
            (number, replace(frame, pixels=frame.pixels.turned(-rotate // 90)))
            for _, number, frame in stretch
        )


def _thinned(frames: Iterable[Frame], rate: float) -> Iterator[tuple[int, int, Frame]]:
    clock, stretch, looks, due, size = Clock(), 0, 0, 0.0, (0, 0)
    for number, frame in enumerate(frames):
        unbroken = frame.still or (clock.advance(frame.stamp) and frame.size == size)
        size, due = frame.size, due - clock.step
        if unbroken and not frame.still and due > clock.step / 2:
            continue
        if not unbroken or looks >= min(_MOST_LOOKS, _MOST_PIXELS / math.prod(size)):
            stretch, looks, due = stretch + 1, 0, 0.0
        looks, due = looks + 1, max(due, -clock.step) + 1 / rate
        yield stretch, number, frame


def label_stretch(frames: Iterable[Numbered], looker: Looker, fps: float) -> list[Labelled]:
    """At most `fps` frames a second; of unrelated pictures, all that differ."""
    looker.reset()
    looks: list[Look] = []
    held, still = [], False
    for number, frame in frames:
        looks.append(look := looker.look(frame))
        jpeg = cv2.imencode(".jpg", frame.image, (cv2.IMWRITE_JPEG_QUALITY, 92))[1] if look.grid else b""
        glance = frame.pixels.small(_GLANCE)[_GLANCE[1] // 2 :].astype(np.float32)
        held.append((number, frame.stamp, frame.source, frame.size, bytes(jpeg), glance))
        still = frame.still
    verdicts = [list(map(judge_alone, look.sightings)) for look in looks] if still else judge_in_time(looks)
    labelled = [
        Labelled(*picture, lanes, not own_lane_hit(lanes.lines, look.live, look.grid.size[0]))
        for picture, look, lines in zip(held, looks, verdicts, strict=True)
        if look.grid and (lanes := settle_lanes(lines, look.grid))
    ]
    return _varied(labelled, 0.0 if still else 1 / fps)


def _varied(labelled: list[Labelled], interval: float) -> list[Labelled]:
    """Frames that the detector missed choose their moments first, and need differ less from the others."""
    chosen: list[Labelled] = []
    for frame in sorted(labelled, key=lambda frame: not frame.missed):
        least = (_NEW_IF_MISSED if frame.missed else _NEW) * frame.glance.std()
        if all(
            abs(frame.stamp - other.stamp) >= 0.99 * interval
            and np.abs(frame.glance - other.glance).mean() > least
            for other in chosen
        ):
            chosen.append(frame)
    return sorted(chosen, key=lambda frame: frame.number)
