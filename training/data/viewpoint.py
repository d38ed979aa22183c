"""The same road through another camera."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from lane_perception.arrays import Array
from training.data.scene import Scene, known_around_own_lane


@dataclass(frozen=True)
class Viewpoint:
    """A change of camera about the vanishing point. The default only resizes."""

    zoom: tuple[float, float] = (1.0, 1.0)
    shear: float = 0.0
    """Sideways move of the camera, in camera heights."""
    roll: float = 0.0
    vanishing: tuple[float, float] | None = None
    """Where the vanishing point goes, as shares of the width and the height."""
    flip: bool = False


def random_viewpoint(rng: np.random.Generator, scene: Scene, strength: float) -> Viewpoint:
    """At `strength` 1: horizons at 12 to 65 % of the height, wide and narrow lenses, and lane changes."""
    width, height = scene.size
    flip = bool(rng.random() < 0.5)
    column, row = scene.vanishing[0] / width, scene.vanishing[1] / height
    column = (1 - column if flip else column) + strength * rng.uniform(-0.1, 0.1)
    new_row = row + strength * (rng.uniform(0.12, 0.65) - row)
    # The road nearly fills the frame below the horizon, or leaves room for a bonnet.
    fill = (1 - new_row) / max(1 - row, 0.1)
    tall = fill * math.exp(strength * rng.uniform(-0.4, 0.5))
    wide = math.exp(strength * rng.uniform(-0.55, 0.5)) * tall**0.3
    shear = strength * (rng.uniform(-1.3, 1.3) if rng.random() < 0.35 else rng.normal(0, 0.25))
    return Viewpoint((wide, tall), shear, strength * rng.normal(0, 0.035), (column, new_row), flip)


def seen_from(scene: Scene, view: Viewpoint, size: tuple[int, int]) -> tuple[Scene, float]:
    """The scene at (width, height) `size`, and the row on which the original picture ends."""
    matrix = _matrix(scene, view, size)
    image, sampling = scene.image, matrix
    if abs(np.linalg.det(matrix[:, :2])) < 0.25:  # halve first, or thin paint would alias
        image = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        sampling = matrix @ np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
    image = cv2.warpAffine(image, sampling, size, flags=cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def moved(points: Array) -> Array:
        return np.asarray(points @ matrix[:, :2].T + matrix[:, 2])

    column, row = moved(np.array(scene.vanishing))
    result = Scene(image, tuple(moved(line) for line in scene.lines), (column, row), scene.own_only)
    width, height = scene.size
    corners = moved(np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5)
    known = np.zeros(size[::-1], dtype=np.uint8)
    cv2.fillConvexPoly(known, np.round(corners).astype(np.int32), (1,))
    known[: max(int(row), 0)] = 1
    if scene.known is not None:
        known &= cv2.warpAffine(scene.known, matrix, size, flags=cv2.INTER_NEAREST, borderValue=(1,))
    if scene.own_only:
        known &= known_around_own_lane(result)
    return replace(result, known=known), float(corners[2:, 1].mean())


def _matrix(scene: Scene, view: Viewpoint, size: tuple[int, int]) -> Array:
    """(2, 3), from the scene's pixels to the result's."""
    scale = np.array(size) / scene.size
    cosine, sine = math.cos(view.roll), math.sin(view.roll)
    linear = (
        np.array([[cosine, -sine], [sine, cosine]])
        @ np.diag(scale * view.zoom)
        @ np.array([[-1.0 if view.flip else 1.0, view.shear], [0.0, 1.0]])
    )
    origin = np.array(scene.vanishing)
    target = (origin + 0.5) * scale - 0.5 if view.vanishing is None else np.array(view.vanishing) * size
    return np.column_stack([linear, target - linear @ origin])
