"""From strips to numbers."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.geometry.lines import Paint
from lane_perception.paint.strips import COLUMNS, MIDDLE, PITCH, ROWS, Strips

_LIGHT = np.array([[-0.3, 0.65, 0.65]], np.float32)
_FLANK = 11
_SEARCH = slice(17, 39)


def read_strips(strips: Strips) -> list[Paint | None]:
    pixels = strips.pixels.astype(np.float32)
    light = cv2.transform(pixels, _LIGHT)
    fine, broad = cv2.blur(light, (3, 1)), cv2.blur(light, (7, 1))
    left, right = broad[:, 17 - _FLANK : 39 - _FLANK], broad[:, 17 + _FLANK : 39 + _FLANK]
    ridges = fine[:, _SEARCH] - np.maximum(left, right)
    index, peak = np.arange(len(light)), ridges.argmax(1)
    rise, road = ridges[index, peak], np.maximum(left, right)[index, peak]
    peak += 17
    rough = np.abs(fine - broad)
    noise = 2 * np.minimum(rough[:, :14].mean(1), rough[:, -14:].mean(1)) + 1 + 0.03 * road
    contrast = (rise / noise).reshape(-1, ROWS) * strips.inside
    step = ((broad[:, 14] - broad[:, -15]) / noise).reshape(-1, ROWS)
    above = light > (road + rise / 2)[:, None]
    above &= np.abs(np.arange(COLUMNS) - peak[:, None]) < 8
    width = above.sum(1).reshape(-1, ROWS)
    paint, ground = pixels[index, peak], (pixels[index, peak - _FLANK] + pixels[index, peak + _FLANK]) / 2
    blue = (paint[:, 0] + 1) / (paint[:, 2] + 1) / ((ground[:, 0] + 1) / (ground[:, 2] + 1))
    found: list[Paint | None] = []
    for line, inside in enumerate(strips.inside):
        if inside.sum() < 4:
            found.append(None)
            continue
        on, rows = contrast[line] > 2, slice(line * ROWS, (line + 1) * ROWS)
        sides, yellow, scale = (0.0, 0.0), 0.0, strips.lane[ROWS // 4] * PITCH
        if on.any():
            middle, half = peak[rows][on].mean() - MIDDLE, width[line][on].mean() / 2
            sides = float((middle - half) * scale), float((middle + half) * scale)
            yellow = float(1 - blue[rows][on].mean())
        ridge, edge = float(np.sort(contrast[line])[-4:].mean()), abs(float(step[line][inside].mean()))
        marks = tuple(np.where(inside, on, -1).tolist())
        found.append(Paint(ridge, edge, marks, float(strips.rows[ROWS // 4]), *sides, yellow, 0.0))
    return found
