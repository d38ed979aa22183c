"""Which of a detector's lines are real, on held-out frames and on other views of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import columns_at
from training.data.loading import load_scene
from training.data.pool import DataSet
from training.data.scene import Scene
from training.data.viewpoint import Viewpoint, seen_from

WIDTH = 960
NEAR = 0.02
"""How far a real line may be from a labelled one, at right angles to it, as a share of the frame's width."""
VIEWS = (Viewpoint(), Viewpoint(flip=True), Viewpoint((1.0, 1.4)), Viewpoint((0.8, 0.9), flip=True))
"""As it is, mirrored, through a wide strip of a camera, and through a wider lens."""


def held_out_views(data: DataSet) -> Iterator[tuple[int, Scene]]:
    """Each held-out frame's number, with each of its views."""
    for number, label in enumerate(data.validation):
        scene = load_scene(label, WIDTH)
        for view in VIEWS:
            yield number, seen_from(scene, view, scene.size)[0]


def follows(line: Array, labelled: Array, width: int) -> bool:
    """Whether the two stay together on most of the rows that they share, and share enough."""
    rows = np.linspace(line[:, 1].min(), line[:, 1].max(), 48)
    apart = np.abs(columns_at(line, rows) - columns_at(labelled, rows))
    shared = apart[np.isfinite(apart)]
    slant = np.hypot(1.0, np.ptp(labelled[:, 0]) / max(np.ptp(labelled[:, 1]), 1.0))
    return len(shared) >= 6 and bool(np.mean(shared < NEAR * width * slant) > 0.7)


def verdicts(scene: Scene, found: Sequence[Array]) -> list[bool | None]:
    """Whether each found line is real; None where it lies mostly in an unlabelled part."""
    width, height = scene.size
    known = scene.known_on(scene.size)
    results: list[bool | None] = []
    for line in found:
        u, v = np.clip(np.round(line), 0, (width - 1, height - 1)).astype(int).T
        real = any(follows(line, labelled, width) for labelled in scene.lines)
        results.append(real if real or known[v, u].mean() > 0.5 else None)
    return results
