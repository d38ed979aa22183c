"""The streaks that lamps throw on a wet road."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.simulation.chance import noise
from lane_perception.simulation.view import View

_COARSE = 2
_STEPS = 12


def add_streaks(image: Image, view: View, lamps: Array, colours: Array, strength: float) -> None:
    """`lamps` are (n, 4, 3) corners. Ripples draw each one's mirror image out towards the camera's foot."""
    height, width = image.shape[:2]
    feet, mirrored = view.project(lamps * (1, 1, 0)), view.project(lamps * (1, 1, -1))
    layer = np.zeros((height // _COARSE, width // _COARSE, 3), np.uint8)
    shown = np.isfinite(feet).all(axis=(1, 2)) & np.isfinite(mirrored).all(axis=(1, 2))
    for foot, lamp, colour in zip(feet[shown], mirrored[shown], colours[shown], strict=True):
        top, middle = foot.mean(axis=0), lamp.mean(axis=0)
        if np.abs(middle).max() > 4 * max(height, width):
            continue
        end = middle + np.array([0, 1.5 * (middle[1] - top[1]) + 0.15 * height])
        points = (np.linspace(top, end, _STEPS + 1) / _COARSE).astype(int).tolist()
        thickness = int(np.clip(np.ptp(lamp[:, 0]), 0.006 * width, 0.03 * width) / _COARSE) + 1
        for step in range(_STEPS):
            fading = min(1.0, (step + 1) / 3) * (1 - step / _STEPS)
            cv2.line(layer, points[step], points[step + 1], (colour * fading).tolist(), thickness)
    ripples = noise(np.random.default_rng(0), layer.shape[:2], (layer.shape[0] // 2, layer.shape[1] // 12))
    glow = cv2.GaussianBlur(layer, (0, 0), 0.002 * width, sigmaY=0.004 * height) * (
        strength * np.clip(1 + 0.35 * ripples, 0, 2)[..., None]
    )
    cv2.add(image, cv2.resize(np.clip(glow, 0, 255).astype(np.uint8), (width, height)), dst=image)
