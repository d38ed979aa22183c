"""Real vehicles and bonnets, cut from real frames and pasted over labelled roads."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.geometry.lines import column_beyond, own_pair
from training.data.scene import Scene

VEHICLES, BONNETS = "vehicles", "bonnets"
OUTLINES_VERSION = 1
_KEPT_WIDTH = 240
_USUAL_LANE = 2.6
"""In camera heights, for a scene with no lane."""


def outline_line(image: str, outline: Array) -> str:
    """One vehicle's outline in the picture named `image`, as a line of JSON."""
    entry = {"version": OUTLINES_VERSION, "image": image, "outline": np.round(outline).astype(int).tolist()}
    return json.dumps(entry, separators=(",", ":"))


def cut_out(picture: Image, outline: Array) -> Array:
    """(rows, columns, 4) BGRA: what lies inside the outline."""
    alpha = np.zeros(picture.shape[:2], np.uint8)
    cv2.fillPoly(alpha, [outline.astype(np.int32)], (255,))
    left, top, width, height = cv2.boundingRect(alpha)
    piece = np.dstack([picture, cv2.blur(alpha, (3, 3))])[top : top + height, left : left + width]
    scale = min(_KEPT_WIDTH / width, 1.0)
    return cv2.resize(piece, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


@dataclass(frozen=True, eq=False)
class Props:
    vehicles: Sequence[Array] = ()
    """Each BGRA."""
    bonnets: Sequence[Image] = ()
    """Each the bottom of a frame, from the bonnet's top down."""

    @classmethod
    def read(cls, folder: Path) -> Props:
        """The PNG files in the folder's `vehicles` and `bonnets`."""
        props = cls(_pictures(folder / VEHICLES, 4), _pictures(folder / BONNETS, 3))
        if not props.vehicles and not props.bonnets:
            raise InputError(f"{folder}: holds no PNG file in {VEHICLES}/ or {BONNETS}/")
        return props


def _pictures(folder: Path, channels: int) -> list[Array]:
    pictures = []
    for file in sorted(folder.glob("*.png")):
        picture = cv2.imread(str(file), cv2.IMREAD_UNCHANGED if channels == 4 else cv2.IMREAD_COLOR)
        if picture is None or picture.dtype != np.uint8 or picture.shape[2:] != (channels,):
            raise InputError(f"{file}: is not an 8-bit picture{' with transparency' * (channels == 4)}")
        pictures.append(picture)
    return pictures


def add_traffic(rng: np.random.Generator, scene: Scene, vehicles: Sequence[Array]) -> None:
    """Stand vehicles in the own lane and beside it, far ones first. Lines behind them stay labelled."""
    width, height = scene.size
    column, row = scene.vanishing
    depth = max(height - row, 8.0)
    left, lane = column - _USUAL_LANE * depth / 2, _USUAL_LANE * depth
    if pair := own_pair(scene.lines, width):
        left, right = (column_beyond(line, height) for line in pair)
        lane = float(np.clip(right - left, 0.2 * width, 2.0 * width))
    lanes = rng.choice([-1, 0, 1], size=int(rng.integers(1, 4)), p=[0.27, 0.46, 0.27])
    for nearness, place in zip(np.sort(rng.uniform(0.12, 0.8, len(lanes))), lanes, strict=True):
        middle = column + nearness * (left + lane * (place + rng.normal(0.5, 0.12)) - column)
        vehicle = vehicles[int(rng.integers(len(vehicles)))][:, :: rng.choice([-1, 1])]
        aspect = vehicle.shape[1] / vehicle.shape[0]
        wide = nearness * lane * rng.uniform(0.45, 0.65) * (max(aspect / 1.3, 1.0) if place else 1.0)
        tall = nearness * depth * rng.uniform(1.0, 1.7)
        _stand(rng, scene.image, vehicle, (middle, row + nearness * depth), (wide, tall))


def _stand(
    rng: np.random.Generator,
    image: Image,
    vehicle: Array,
    foot: tuple[float, float],
    size: tuple[float, float],
) -> None:
    wide, tall = max(round(size[0]), 4), max(round(size[1]), 4)
    left, top = round(foot[0] - wide / 2), round(foot[1] - tall)
    shade = np.zeros(image.shape[:2], np.uint8)
    centre = (round(foot[0] + rng.normal(0, 0.08) * wide), round(foot[1] - 0.06 * tall))
    cv2.ellipse(shade, centre, (round(0.56 * wide), round(0.1 * tall) + 1), 0, 0, 360, (255,), -1)
    darkness = cv2.cvtColor(cv2.blur(shade, (5, 3)), cv2.COLOR_GRAY2BGR)
    cv2.subtract(image, cv2.multiply(image, darkness, scale=rng.uniform(0.4, 0.85) / 255), dst=image)
    behind = image[max(top, 0) : max(top + tall, 0), max(left, 0) : max(left + wide, 0)]
    if not behind.size:
        return
    piece = cv2.resize(np.ascontiguousarray(vehicle), (wide, tall), interpolation=cv2.INTER_AREA)
    piece = piece[max(-top, 0) :, max(-left, 0) :][: behind.shape[0], : behind.shape[1]].astype(np.float32)
    road = image[len(image) // 2 :: 8, ::8].mean()
    light = np.clip(road / (piece[::4, ::4, :3].mean() + 1) * rng.uniform(0.4, 1.4), 0.25, 3.0)
    alpha = piece[..., 3:] / 255
    behind[:] = np.minimum(piece[..., :3] * light, 255) * alpha + behind * (1 - alpha)
