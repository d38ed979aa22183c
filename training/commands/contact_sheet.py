"""Many frames with their lines, in one picture."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.console.outputs import check_outputs
from lane_perception.detection.preprocess import resize
from lane_perception.drawing.labels import draw_comparison
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file

TILE = (384, 216)
COLUMNS, ROWS = 5, 6


def tile(image: Image, labelled: Sequence[Array], found: Sequence[Array]) -> Image:
    return resize(draw_comparison(image, labelled, found), TILE)


def check_sheet(path: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse before the work a sheet that would replace an input."""
    check_outputs({"--missed": path}, inputs)
    if path and (path.is_dir() or path.suffix.lower() != ".png"):
        raise InputError(f"{path}: --missed needs the name of a PNG file")


def write_sheet(tiles: Sequence[Image], path: Path) -> None:
    """A PNG of the tiles, or of an even sample if they are too many."""
    sheet = np.zeros((ROWS * COLUMNS, TILE[1], TILE[0], 3), dtype=np.uint8)
    for place, chosen in enumerate(tiles[:: len(tiles) // len(sheet) + 1]):
        sheet[place] = chosen
    picture = np.vstack([np.hstack(list(row)) for row in np.split(sheet, ROWS)])
    with atomic_file(path) as partial:
        partial.write_bytes(cv2.imencode(".png", picture)[1].tobytes())
