"""Lines along the ridges of a map of their chance.

A ridge has a direction as well as a place, which tells apart lines that merge near the horizon.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.fitting import SAME_LINE, distinct, fit_line
from lane_perception.detection.linking import MAX_LINES, link
from lane_perception.geometry.lines import ImageLine, columns_at

FAINT = 0.3
"""The lowest ridge that is followed, as a share of the threshold."""
END_LEVEL = 0.5
"""A line ends where the chance falls to this share of its score."""
END_POINTS = 12
"""How many points at the end of a piece give its course."""
OVERSHOOT_ROWS = 0.4
"""Labels stop on the last sampled row, and the lines themselves a little beyond it."""
JOIN_CELLS = 0.7
"""How far beside a line's course a piece may lie and still continue it, plus `JOIN_SPREAD` a cell of gap."""
JOIN_SPREAD = 0.08
TIP = 0.35
"""The share of a line, at its far end, that may be cut off for crossing another."""
MAX_PIECES = 32
BLUR_CELLS = 0.7
ANGLE_BLUR_CELLS = 1.5


def ridge_lines(
    chance: Array, size: tuple[int, int], threshold: float, min_length: float
) -> tuple[ImageLine, ...]:
    """A line's score is the mean chance of its better half."""
    rows, columns = chance.shape
    pieces = link(_ridge_maps(chance), FAINT * threshold)
    lines: list[ImageLine] = []
    for points in _joined(sorted(pieces, key=_evidence, reverse=True)[:MAX_PIECES]):
        score = float(np.sort(points[:, 2])[len(points) // 2 :].mean())
        if score < threshold or _evidence(points) <= min_length * rows:
            continue
        top = _far_end(chance, points, END_LEVEL * score) - OVERSHOOT_ROWS
        seen = points[points[:, 1] >= top]
        if line := fit_line(seen[:, :2], seen[:, 2] ** 2, (columns, rows), size, score, top):
            lines.append(_uncrossed(line, lines, size[0]))
    return distinct(lines[:MAX_LINES], size[0])


def _ridge_maps(chance: Array) -> Array:
    """The chance, its slope across the ridge, and the ridge's angle from the vertical.

    The slope passes through zero on the crest, which places that within a cell. The angle is the structure
    tensor's.
    """
    smooth = cv2.GaussianBlur(chance, (0, 0), BLUR_CELLS)
    dx, dy = cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1)
    even, odd = (
        cv2.GaussianBlur(part, (0, 0), ANGLE_BLUR_CELLS) for part in (dx * dx - dy * dy, -2 * dx * dy)
    )
    angle = np.arctan2(odd, even) / 2
    return np.stack([chance, dx * np.cos(angle) - dy * np.sin(angle), angle])


def _evidence(points: Array) -> float:
    """The chance summed along (n, 3) points (x, y, chance), near end first."""
    across, up = points[0, :2] - points[-1, :2]
    return float(points[:, 2].sum()) * math.hypot(1.0, across / up)


def _joined(pieces: list[Array]) -> list[Array]:
    """Each piece, the best first, takes up the lesser ones that continue it across a gap."""
    lines: list[Array] = []
    for piece in pieces:
        misses = [_miss(line, piece) for line in lines]
        if min(misses, default=math.inf) < 1:
            index = int(np.argmin(misses))
            both = np.vstack([lines[index], piece])
            lines[index] = both[np.argsort(-both[:, 1])]
        else:
            lines.append(piece)
    return sorted(lines, key=_evidence, reverse=True)


def _miss(line: Array, piece: Array) -> float:
    """How far `piece` starts from the course of `line`; past 1 it does not continue it."""
    if piece[0, 1] < line[-1, 1]:
        end, start = line[::-1][:END_POINTS], piece[:END_POINTS]
    elif piece[-1, 1] > line[0, 1]:
        end, start = line[:END_POINTS], piece[::-1][:END_POINTS]
    else:
        return math.inf
    slope = _slope(end)
    away = start[:, :2] - end[:, :2].mean(0)
    aside = np.abs(away[:, 0] - slope * away[:, 1]) / math.hypot(1.0, slope)
    return float(np.mean(aside / (JOIN_CELLS + JOIN_SPREAD * np.hypot(*away.T))))


def _slope(points: Array) -> float:
    """Columns a row, by least squares."""
    rise = points[:, 1] - points[:, 1].mean()
    return float(rise @ points[:, 0] / (rise @ rise))


def _uncrossed(line: ImageLine, better: list[ImageLine], width: int) -> ImageLine:
    """Cut a far tip that passes through a better line, for which `distinct` would drop the whole line."""
    keep = count = len(line.points)
    for other in better:
        apart = line.points[:, 0] - columns_at(other.points, line.points[:, 1])
        shared = apart[np.isfinite(apart)]
        crossed = np.flatnonzero(apart * np.sign(shared[:1].sum()) < -SAME_LINE * width)
        if len(crossed) and crossed[0] >= max(count * (1 - TIP), 2):
            keep = min(keep, int(crossed[0]))
    return ImageLine(line.points[:keep], line.score)


def _far_end(chance: Array, points: Array, level: float) -> float:
    """The row, with its fraction, on which the chance along the line's course falls to `level`.

    The course is followed past the last crest, as lines that have merged have none of their own.
    """
    last = int(np.flatnonzero(points[:, 2] >= level)[-1])
    x, y, _ = points[last]
    slope = _slope(points[max(last + 1 - END_POINTS, 0) : max(last + 1, 3)])
    rows = np.arange(int(y), -1, -1)
    columns = np.round(x + slope * (rows - y)).astype(int)
    inside = (columns >= 0) & (columns < chance.shape[1])
    along = np.append(chance[rows[inside], columns[inside]], 0.0)
    along[0] = points[last, 2]
    below = int(np.argmax(along < level))
    return float(y - below + 1 - (along[below - 1] - level) / (along[below - 1] - along[below]))
