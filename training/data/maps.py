"""A scene's lines as maps over a (width, height) grid. Each map is (rows, columns) float32."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.metrics.area import lane_area
from training.data.kitti import AreaScene
from training.data.scene import Scene


def nearest_line(scene: Scene, grid: tuple[int, int], overrun: float = 0.0) -> tuple[Array, Array, Array]:
    """The signed distance to the nearest line in cells, its angle, and the share of the row it covers.

    A line covers `overrun` rows, half a row at most, beyond each of its end points.
    """
    rows, columns = np.arange(grid[1], dtype=np.float32), np.arange(grid[0], dtype=np.float32)
    distance = np.full(grid[::-1], 1e3, dtype=np.float32)
    angle, cover = np.zeros_like(distance), np.zeros_like(distance)
    for line in scene.lines_on(grid):
        x, y = line[np.argsort(line[:, 1])].T
        if y[-1] - y[0] < 1:
            continue
        nearest = np.clip(rows, y[0], y[-1])
        above, below = np.maximum(nearest - 1, y[0]), np.minimum(nearest + 1, y[-1])
        slope = (np.interp(below, y, x) - np.interp(above, y, x)) / (below - above)
        centre = np.interp(nearest, y, x) + slope * (rows - nearest)
        # The share of each row that the line runs through lets its ends be placed finer than a row.
        share = np.clip(np.minimum(rows - y[0], y[-1] - rows) + 0.5 + overrun, 0, 1)
        to_line = ((centre[:, None] - columns) / np.hypot(1, slope)[:, None]).astype(np.float32)
        closer = (np.abs(to_line) < np.abs(distance)) & (np.abs(rows - nearest) < 1.5)[:, None]
        np.copyto(distance, to_line, where=closer)
        np.copyto(angle, np.arctan(slope)[:, None], where=closer, casting="same_kind")
        np.copyto(cover, share[:, None], where=closer, casting="same_kind")
    return distance, angle, cover


def line_map(scene: Scene, grid: tuple[int, int], sigma: float) -> Array:
    """1 on a line, falling off to its sides as a Gaussian of `sigma` cells."""
    # An end point is the middle of a pixel, and the whole of that pixel belongs to the line.
    distance, _, cover = nearest_line(scene, grid, min(grid[1] / scene.size[1], 1) / 2)
    # The cap keeps the result clear of subnormal numbers, which are slow.
    return np.asarray(np.exp(-0.5 * np.minimum((distance / sigma) ** 2, 36)) * cover)


def area_maps(scene: Scene, grid: tuple[int, int]) -> dict[str, Array]:
    """`area`, the road as labelled or between the lines, and `area_known`, where a loss on it counts."""
    if isinstance(scene, AreaScene):
        area, known = scene.area_on(grid)
        return {"area": area.astype(np.float32), "area_known": known.astype(np.float32)}
    area, known = lane_area(scene.lines_on(grid), grid), scene.known_on(grid)
    if scene.own_only:  # the road beside the own lane may or may not be a lane
        sky = np.arange(grid[1]) < scene.vanishing[1] * grid[1] / scene.size[1]
        known = known * (area | sky[:, None])
    return {"area": area.astype(np.float32), "area_known": known}
