"""Which slot each labelled line fills, and the maps that follow.

Slots run from left to right: of six, 2 and 3 are the own lane's lines.
"""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import left_and_right
from training.data.scene import Scene, rescaled

MIN_HEIGHT = 0.03
"""The share of the picture's rows on which a line must show, to exist."""


def slot_targets(scene: Scene, grid: tuple[int, int], slots: int, line_width: float) -> dict[str, Array]:
    """Targets on a (width, height) `grid`, with lines `line_width` cells wide.

    `classes` is (1 + slots, rows, columns): the share of each cell that is background, and each slot's line.
    `exists` is (slots,). `known` and `exists_known` are 0 where the label does not tell.
    """
    classes = np.zeros((1 + slots, grid[1], grid[0]), dtype=np.float32)
    exists = np.zeros(slots, dtype=np.float32)
    exists_known = np.full(slots, not scene.own_only, dtype=np.float32)
    known = scene.known_on(grid)
    for slot, line in _placed(scene, slots):
        cover = _cover(rescaled(line, scene.size, grid), grid, line_width)
        if 0 <= slot < slots:
            classes[1 + slot] = cover
            exists[slot] = cover.max(axis=1).sum() >= MIN_HEIGHT * grid[1]
            # An own-lane label stops with the paint, so its line may still show where it is not drawn.
            exists_known[slot] = max(exists_known[slot], exists[slot])
        else:
            known[cover > 0] = 0  # a line without a slot is no background either
    lines = classes.sum(axis=0)
    classes /= np.maximum(lines, 1)
    classes[0] = np.maximum(1 - lines, 0)
    return {"classes": classes, "known": known, "exists": exists, "exists_known": exists_known}


def _placed(scene: Scene, slots: int) -> list[tuple[int, Array]]:
    """Each line with its slot, which may be past the outermost.

    Sides part below the vanishing point, where a line that the camera is over runs, whatever the yaw.
    """
    left, right = left_and_right(scene.lines, round(2 * scene.vanishing[0]))
    middle = slots // 2
    return [(middle - 1 - rank, line) for rank, line in enumerate(left)] + list(enumerate(right, middle))


def _cover(line: Array, grid: tuple[int, int], line_width: float) -> Array:
    """(rows, columns): how much of each cell the line covers. Shares keep its place finer than a cell."""
    x, y = line[np.argsort(line[:, 1])].T
    rows, columns = np.arange(grid[1]), np.arange(grid[0], dtype=np.float32)
    nearest = np.clip(rows, y[0], y[-1])
    above, below = np.maximum(nearest - 1, y[0]), np.minimum(nearest + 1, y[-1])
    slope = (np.interp(below, y, x) - np.interp(above, y, x)) / np.maximum(below - above, 1e-6)
    centre = np.interp(nearest, y, x) + slope * (rows - nearest)
    along = np.clip(np.minimum(rows + 0.5, y[-1]) - np.maximum(rows - 0.5, y[0]), 0, 1)
    centre, stretch, along = np.array([centre, np.hypot(1, slope), along], dtype=np.float32)[..., None]
    return np.asarray(np.clip((line_width + 1) / 2 - np.abs(columns - centre) / stretch, 0, 1) * along)
