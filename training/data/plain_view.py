"""The few changes that the papers make to a frame: a cut at the top, a mirror and a small turn."""

from __future__ import annotations

import math

import numpy as np

from training.data.scene import Scene
from training.data.viewpoint import Viewpoint, seen_from


def below(scene: Scene, top: float) -> Scene:
    """The scene without the `top` share of its rows."""
    width, height = scene.size
    size = (width, max(round(height * (1 - top)), 1))
    column, row = scene.vanishing
    kept = ((row + 0.5) / height - top) / (1 - top) - 0.5 / size[1]
    return seen_from(scene, Viewpoint(zoom=(1.0, 1 / (1 - top)), vanishing=(column / width, kept)), size)[0]


def turned(
    rng: np.random.Generator, scene: Scene, size: tuple[int, int], flip: bool, degrees: float
) -> Scene:
    """The scene at (width, height) `size`. With `flip` half are mirrored; half are turned up to `degrees`."""
    mirrored = flip and rng.random() < 0.5
    roll = math.radians(rng.uniform(-degrees, degrees)) if rng.random() < 0.5 else 0.0
    column, row = (np.add(scene.vanishing, 0.5) / scene.size).tolist()
    place = ((1 - column if mirrored else column) - 0.5 / size[0], row - 0.5 / size[1])
    return seen_from(scene, Viewpoint(roll=roll, vanishing=place, flip=mirrored), size)[0]
