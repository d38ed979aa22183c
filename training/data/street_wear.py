"""What streets do to lines: worn paint, kerbs and rails beside it, and lamps mirrored in a wet road."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Image
from training.data.clutter import band, fill, own_lane_rows
from training.data.scene import Scene

_LAMPS = np.array([(255, 255, 255), (150, 220, 255), (40, 140, 255), (40, 40, 255), (170, 255, 60)])


def wear_paint(rng: np.random.Generator, scene: Scene) -> None:
    """Fade all that is thin and bright on the road, in patches."""
    road = scene.image[int(np.clip(scene.vanishing[1], 0, scene.size[1] - 2)) :]
    bare = cv2.morphologyEx(road, cv2.MORPH_OPEN, np.ones((1, max(scene.size[0] // 24, 3)), np.uint8))
    patches = rng.normal(rng.uniform(0.3, 0.8), 0.3, (int(rng.integers(3, 30)), int(rng.integers(2, 12))))
    worn = np.clip(cv2.resize(patches.astype(np.float32), road.shape[1::-1]), 0, 0.9)
    road[:] = cv2.blendLinear(bare, road, worn, 1 - worn)


def add_kerb(rng: np.random.Generator, scene: Scene) -> None:
    """A pale kerb or a rail just outside one of the own lane's lines, where no other lane lies there."""
    lane = own_lane_rows(scene)
    if lane is None:
        return
    rows, left, span = lane
    side = int(rng.choice([-1, 1]))
    near = left + span * (side > 0)
    middle = len(rows) // 3
    beyond = [np.interp(rows[middle], line[::-1, 1], line[::-1, 0]) - near[middle] for line in scene.lines]
    if any(side * apart > 0.2 * span[middle] for apart in beyond):
        return
    foot, half = near + side * span * rng.uniform(0.1, 0.3), span * rng.uniform(0.015, 0.05)
    light = float(scene.image[int(min(rows[middle], scene.size[1] - 1))].mean())
    pale = np.clip(light * rng.uniform(1.2, 2.0) + rng.normal(0, 6, 3), 0, 255)
    if rng.random() < 0.4:
        lifted = rows - (rows - scene.vanishing[1]) * rng.uniform(0.2, 0.55)
        fill(scene.image, [band(foot, rows, half)], (light * 0.4,) * 3, rng.uniform(0.0, 0.6))
        fill(scene.image, [band(foot + side * half, lifted, half)], pale, rng.uniform(0.6, 1.0))
    else:
        verge = np.clip(light * rng.uniform(0.4, 1.4) + rng.normal(0, 14, 3), 0, 255)
        fill(scene.image, [band(foot + side * span / 2, rows, span / 2)], verge, rng.uniform(0.3, 0.8))
        fill(scene.image, [band(foot - side * half, rows, half / 2)], (light * 0.3,) * 3, rng.uniform(0, 0.7))
        fill(scene.image, [band(foot, rows, half)], pale, rng.uniform(0.5, 1.0))


def wet_streaks(rng: np.random.Generator, image: Image, vanishing: tuple[float, float]) -> Image:
    """Lamps near the horizon, each drawn out straight down the road."""
    height, width = image.shape[:2]
    row = int(np.clip(vanishing[1], 2, height - 4))
    lamps, streaks = np.zeros_like(image), np.zeros_like(image)
    for _ in range(int(rng.integers(3, 14))):
        column, radius = int(rng.normal(vanishing[0], 0.2 * width)), int(rng.integers(1, 6))
        colour = _LAMPS[rng.integers(len(_LAMPS))]
        cv2.circle(lamps, (column, int(row * rng.uniform(0.6, 1.02))), radius, colour.tolist(), -1)
        start, length = (height - row) * rng.uniform((0.03, 0.15), (0.3, 0.9))
        centre, axes = (column, int(row + start + length / 2)), (radius, int(length / 2))
        cv2.ellipse(streaks, centre, axes, 0, 0, 360, (colour * rng.uniform(0.2, 0.9)).tolist(), -1)
    ripples = cv2.resize(rng.integers(70, 256, (height // 2, 12), dtype=np.uint8), (width, height))
    streaks = cv2.multiply(
        cv2.blur(streaks, (5, 13)), cv2.cvtColor(ripples, cv2.COLOR_GRAY2BGR), scale=1 / 255
    )
    return cv2.add(image, cv2.add(streaks, cv2.blur(lamps, (5, 5))))
