"""KITTI's road benchmark, whose labels are areas. Its lines are the road's left and right edges."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label
from lane_perception.sources.pictures import read_picture
from training.data.loading import load_scene
from training.data.scene import Scene, rescaled

TERMS = "KITTI road, by Fritsch, Kuehnl and Geiger. CC BY-NC-SA 3.0."
ROAD_KINDS = ("um", "umm", "uu")
"""A picture's name begins with one: urban marked, with several marked lanes, or unmarked."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaLabel(Label):
    area: Path

    def read_area(self) -> tuple[Array, Array]:
        """Each (height, width) bool: the road, and where the label tells."""
        return _read_area(self.area)


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaScene(Scene):
    area: Array
    """(2, height, width) uint8, at any size: the road, and where the label tells."""

    def area_on(self, grid: tuple[int, int]) -> list[Array]:
        return [cv2.resize(plane, grid, interpolation=cv2.INTER_NEAREST_EXACT) for plane in self.area]

    def resized(self, size: tuple[int, int]) -> AreaScene:
        column, row = rescaled(np.array(self.vanishing), self.size, size)
        image = cv2.resize(self.image, size, interpolation=cv2.INTER_AREA)
        return AreaScene(image, tuple(self.lines_on(size)), (column, row), area=self.area)


def kitti_folder(path: Path) -> Path | None:
    """The folder of the labelled half, if `path` is that or the download around it."""
    folders = (path, path / "training", path / "data_road" / "training")
    return next((folder for folder in folders if (folder / "gt_image_2").is_dir()), None)


def read_kitti(folder: Path) -> list[Label]:
    labels: list[Label] = []
    for area in sorted((folder / "gt_image_2").glob("*_road_*.png")):
        name = area.name.replace("_road_", "_")
        edges = road_edges(_read_area(area)[0])
        labels.append(AreaLabel(folder / "image_2" / name, None, edges, name=name, area=area))
    if not labels:
        raise InputError(f"{folder / 'gt_image_2'}: holds no label such as um_road_000000.png")
    return labels


def road_edges(road: Array) -> tuple[Array, ...]:
    """The first and the last road pixel of each row, near end first. The frame's side is no edge."""
    rows = np.flatnonzero(road.any(axis=1))[::-1]
    last = road.shape[1] - 1
    sides = road[rows].argmax(axis=1), last - road[rows, ::-1].argmax(axis=1)
    edges = (np.column_stack([columns, rows])[(columns > 0) & (columns < last)] for columns in sides)
    return tuple(edge.astype(float) for edge in edges if len(edge) >= 2)


def load_area_scene(label: AreaLabel, max_width: int) -> AreaScene:
    scene = load_scene(label, max_width)
    return AreaScene(scene.image, scene.lines, scene.vanishing, area=np.array(label.read_area(), np.uint8))


def _read_area(path: Path) -> tuple[Array, Array]:
    """Road is magenta, the rest red, and what is not scored has no red."""
    blue, _, red = cv2.split(read_picture(path))
    return (blue > 0) & (red > 0), red > 0
