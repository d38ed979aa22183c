"""From a curve that may leave the frame to a line inside it."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import ImageLine


def clipped(points: Array, size: tuple[int, int], score: float) -> ImageLine | None:
    """The longest stretch of (n, 2) pixels inside a (width, height) frame, cut where it leaves.

    The points may come in any order, and those that are not finite are left out. None if no stretch is left.
    """
    points = points[np.isfinite(points).all(1)].astype(float)
    points = points[np.unique(points[:, 1], return_index=True)[1][::-1]]
    limits = np.subtract(size, 1.0)
    inside = ((points >= 0) & (points <= limits)).all(1)
    runs = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        return None
    start, stop = runs[np.argmax(runs[:, 1] - runs[:, 0])]
    near = _exit(points[start], points[start - 1], limits) if start else []
    far = _exit(points[stop - 1], points[stop], limits) if stop < len(points) else []
    kept = np.array([*near, *points[start:stop], *far])
    return ImageLine(kept, score) if len(kept) >= 2 else None


def _exit(inner: Array, outer: Array, limits: Array) -> list[Array]:
    """The point at which a step leaves the frame, unless it starts there."""
    step, allowed = outer - inner, np.clip(outer, 0, limits) - inner
    share = min(part / whole for part, whole in zip(allowed, step, strict=True) if whole)
    return [np.clip(inner + share * step, 0, limits)] if abs(share * step[1]) > 0.01 else []
