"""The bars around a picture that was fitted into a frame of another shape.

A bar is of one level but for its captions, and ends in a straight edge. A night sky may be as black as a
bar, but has no such edge; where it meets a bar, the bar opposite tells where.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from lane_perception.arrays import Array
from lane_perception.pixels.picture import Pixels

Bars = tuple[int, int, int, int]
"""Pixels on the left, at the top, on the right and at the bottom."""
NO_BARS: Bars = (0, 0, 0, 0)

_SAMPLES = 48
"""Along each row or column that is looked at."""
_BLACK, _RIPPLE, _CONTRAST = 24, 3, 8
"""Grey levels: the lightest black, what coding does to a flat bar, and a clear difference from one."""
_THINNEST, _THINNEST_ALONE = 0.02, 0.1
"""Of the frame, for each bar of a pair and for a single one. Thinner ones do no harm."""
_LEAST_PICTURE = 0.2
_SMEAR = 3
"""Pixels over which scaling and coding spread an edge."""
_MOSTLY, _NEARLY_ALL = 0.7, 0.9
_COARSE_LINES = 160
_WIDE = 16 / 9


def find_bars(pixels: Pixels) -> Bars | None:
    """None if there may be bars, but the picture is too dark to tell them from it."""
    rim = _green(pixels, _rim(pixels.size))
    levels = np.sort(rim, axis=1)[:, _SAMPLES // 2]
    flat = (np.abs(rim - levels[:, None]) <= _CONTRAST).mean(axis=1) >= _MOSTLY
    black = flat & (levels <= _BLACK)
    paired = flat[:2] & flat[2:] & (np.abs(levels[:2] - levels[2:]) <= _RIPPLE)
    bars = [0, 0, 0, 0]
    # Bars on all four sides shorten each other's edges, so the first two are looked at again.
    for axis in (0, 1, 0) if paired.all() else (0, 1):
        if paired[axis] or black[axis::2].any():
            bars[axis::2] = _along(pixels, axis, bars, levels[axis::2].min())
    dead = black & ((np.abs(rim - levels[:, None]) <= 1).mean(axis=1) >= _NEARLY_ALL)
    if not any(bars) and (paired & dead[:2] & dead[2:]).any():
        return None
    return bars[0], bars[1], bars[2], bars[3]


def still_there(pixels: Pixels, bars: Bars) -> bool:
    """Whether each of the bars is as flat as before, whatever has become of the picture between them."""
    width, height = pixels.size
    left, top, right, bottom = bars
    boxes = [(0, 0, left, height), (0, 0, width, top), (width - right, 0, width, height)]
    for thickness, box in zip(bars, [*boxes, (0, height - bottom, width, height)], strict=True):
        if thickness:
            levels = pixels.cropped(*box).small((12, 12))[..., 1].astype(int)
            if (np.abs(levels - np.median(levels)) <= _CONTRAST).mean() < _MOSTLY:
                return False
    return True


def _green(pixels: Pixels, points: Array) -> Array:
    return pixels.sample(points)[..., 1].astype(np.int16)


def _spread(first: int, length: int) -> Array:
    return first + (np.arange(_SAMPLES) + 0.5) * length // _SAMPLES


@lru_cache(maxsize=8)
def _rim(size: tuple[int, int]) -> Array:
    """(4, samples, 2) points just inside the left, top, right and bottom edge."""
    width, height = size
    x, y = _spread(0, width), _spread(0, height)
    sides: list[tuple[Array | int, Array | int]] = [(1, y), (x, 1), (width - 2, y), (x, height - 2)]
    return np.array([np.column_stack(np.broadcast_arrays(*side)) for side in sides], np.float32)


def _along(pixels: Pixels, axis: int, bars: list[int], level: int) -> tuple[int, int]:
    """The bars at the sides for axis 0, and those above and below for axis 1."""
    width, height = pixels.size
    usual = (1 - width / _WIDE / height) / 2 if axis == 1 and height >= width else 0.0
    # Most dark edges are no bars, which a few of the lines are enough to show.
    for step in sorted({max(pixels.size[axis] // _COARSE_LINES, 1), 1}, reverse=True):
        ends = _ends(_lines(pixels, axis, bars, step) - level, level <= _BLACK, axis, usual)
        if not any(ends):
            break
    return ends


def _lines(pixels: Pixels, axis: int, bars: list[int], step: int) -> Array:
    """(lines, samples): every so many columns or rows, between the other two bars."""
    places = np.arange(step // 2, pixels.size[axis], step)
    before, after = bars[1 - axis :: 2]
    points = np.empty((len(places), _SAMPLES, 2), np.float32)
    points[..., axis] = places[:, None]
    points[..., 1 - axis] = _spread(before, pixels.size[1 - axis] - before - after)
    return _green(pixels, points)


def _ends(lines: Array, black: bool, axis: int, usual: float) -> tuple[int, int]:
    """The bars at the two ends of `lines`, whose values are differences from the bars' level.

    `usual` is the share that each bar would take around a wide picture in an upright frame.
    """
    count, lines = len(lines), np.abs(lines)
    grain = int(min(np.median(lines[1]), np.median(lines[-2])))  # of bars that were on tape
    lit = (lines > _RIPPLE + 4 * grain).mean(axis=1)
    # The picture is the longest run of lit lines; captions are shorter ones.
    runs = np.flatnonzero(np.diff(lit > 0.1, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        return 0, 0
    first, last = runs[np.argmax(runs[:, 1] - runs[:, 0])]
    if last - first <= 2 * _SMEAR:
        return 0, 0
    (near, near_edge), (far, far_edge) = _edge(lines, first, grain), _edge(lines[::-1], count - last, grain)
    thinner, thicker = sorted((near, far))
    marked = near if near_edge >= far_edge else far
    weaker, stronger = sorted((near_edge, far_edge))

    def is_pair(bar: int) -> bool:
        fits = _THINNEST * count <= bar <= (1 - _LEAST_PICTURE) * count / 2
        return fits and max(lit[:bar].mean(), lit[-bar:].mean()) < 1 - _MOSTLY

    if thicker - thinner <= _SMEAR and stronger >= 0.2 and is_pair(thinner):
        return near, far
    if weaker >= _MOSTLY and thinner >= _THINNEST * count and last - first >= _LEAST_PICTURE * count:
        return near, far  # off centre
    # At night only the road shows beside a bar. A dark dashboard has as much of an edge, but below it.
    if stronger >= (0.3 if black and axis == 0 else _MOSTLY) and is_pair(marked):
        return marked, marked
    alone = not thinner and _THINNEST_ALONE * count <= thicker <= (1 - _LEAST_PICTURE) * count
    if black and alone and stronger >= _NEARLY_ALL:
        return near, far
    # No edge shows, but all that is lit in an upright frame lies where a wide picture would.
    bar = round(usual * count)
    return (bar, bar) if black and thinner >= bar - _SMEAR and is_pair(bar) else (0, 0)


def _edge(lines: Array, start: int, grain: int) -> tuple[int, float]:
    """Where the picture begins that is first lit at line `start`, and the share of that edge which shows."""
    if start < _SMEAR:
        return 0, 0.0
    # A bright picture makes its bar ripple for up to a block of the codec.
    levels = lines[start - _SMEAR : start + 16].mean(axis=1)
    rises = np.diff(levels)
    start += int(np.argmax(rises >= rises.max() / 2)) + 1 - _SMEAR
    outside, inside = lines[max(start - _SMEAR, 0)], lines[min(start + _SMEAR - 1, len(lines) - 1)]
    return int(start), float((inside - 2 * outside > _CONTRAST + 4 * grain).mean())
