"""A sample of the labels in one picture, to be looked over before training on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.drawing import pen
from lane_perception.files.atomic import atomic_file
from lane_perception.pixels.scaling import resize
from lane_perception.sources.pictures import read_picture

_TILE = (384, 216)
_COLUMNS, _MOST = 5, 40


def write_sheet(path: Path, entries: Callable[[], Iterable[dict[str, Any]]]) -> None:
    """Up to half of it is frames that the detector missed, which come first: they are the likeliest wrong."""
    missed = [entry["missed"] for entry in entries()]
    wrong, right = np.flatnonzero(missed), np.flatnonzero(np.logical_not(missed))
    wrong = wrong[_evenly(len(wrong), max(_MOST // 2, _MOST - len(right)))]
    chosen = [*wrong, *right[_evenly(len(right), _MOST - len(wrong))]]
    drawn = {index: _tile(path.parent, entry) for index, entry in enumerate(entries()) if index in chosen}
    tiles = [drawn[index] for index in chosen]
    tiles += [np.zeros_like(tiles[0])] * (-len(tiles) % _COLUMNS)
    sheet = np.vstack(
        [np.hstack(tiles[first : first + _COLUMNS]) for first in range(0, len(tiles), _COLUMNS)]
    )
    with atomic_file(path) as partial:
        partial.write_bytes(cv2.imencode(".jpg", sheet)[1].tobytes())


def _evenly(count: int, most: int) -> list[int]:
    return [place * count // min(count, most) for place in range(min(count, most))]


def _tile(folder: Path, entry: dict[str, Any]) -> Image:
    tile, scale = resize(read_picture(folder / entry["image"]), _TILE).copy(), np.divide(_TILE, entry["size"])
    for polygon in entry.get("ignore", []):
        pen.fill(tile, polygon * scale, pen.BLUE, 0.3)
    for line in entry["lines"]:
        pen.stroke(tile, line * scale, pen.GREEN, 1)
    pen.label(tile, entry["image"][-44:], (0, 0), 9, pen.AMBER if entry["missed"] else pen.WHITE, pen.BLACK)
    return tile
