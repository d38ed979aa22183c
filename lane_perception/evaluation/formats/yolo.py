"""YOLO's segmentation labels: for each picture, a text file of polygons."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lane_perception.errors import InputError
from lane_perception.evaluation.formats.drawings import Drawing, Shape, box
from lane_perception.evaluation.formats.fields import numbered_lines, numbers, reading
from lane_perception.evaluation.formats.pictures import pictures_under, size_of
from lane_perception.evaluation.formats.splits import SPLIT_WORDS, of_split
from lane_perception.files.yaml_file import read_mappings

DESCRIPTIONS = ("data.yaml", "data.yml", "dataset.yaml", "dataset.yml")


def read_yolo(path: Path, split: str) -> list[Drawing]:
    """`path` is the data set's YAML file, or a folder of pictures."""
    pictures = pictures_under(path) if path.is_dir() else _listed_pictures(path, split)
    names = _names_near(path) if path.is_dir() else _names_in(path)
    if not any(text_file_of(picture).is_file() for picture in pictures):
        raise InputError(f"{path}: no picture has its text file under labels/ or beside it")
    return [_drawing(picture, names) for picture in pictures]


def text_file_of(picture: Path) -> Path:
    parts = picture.absolute().with_suffix(".txt").parts
    if "images" in parts and not Path(*parts).is_file():
        last = len(parts) - 1 - parts[::-1].index("images")
        return Path(*parts[:last], "labels", *parts[last + 1 :])
    return Path(*parts)


def _listed_pictures(file: Path, split: str) -> list[Path]:
    """A split whose pictures were never made, as exports often name, gives way to the next."""
    description = read_mappings(file)[0]
    if "names" in description and not description.keys() & SPLIT_WORDS["test"]:
        pictures = pictures_under(file.parent)
        return of_split(pictures, split, lambda picture: str(picture.parent.relative_to(file.parent)))
    for word in SPLIT_WORDS[split]:
        entries = description.get(word) or []
        pictures = []
        for entry in entries if isinstance(entries, list) else [entries]:
            pictures += _pictures_at(file, str(description.get("path") or ""), str(entry))
        if pictures:
            return pictures
    raise InputError(
        f"{file}: names no folder or list of pictures that exists, under {' or '.join(SPLIT_WORDS[split])}"
    )


def _pictures_at(file: Path, root: str, entry: str) -> list[Path]:
    place = _located(file.parent, root, entry)
    if place is None or place.is_dir():
        return pictures_under(place) if place else []
    return [_located(place.parent, root, name) or place.parent / name for _, name in numbered_lines(place)]


def _located(folder: Path, root: str, entry: str) -> Path | None:
    """Exports spell their paths from the trainer's folder or another machine's, so the ends are tried too."""
    parts = Path(entry.replace("\\", "/")).parts
    ends = [folder.joinpath(*parts[first:]) for first in range(len(parts)) if parts[first] not in ("..", "/")]
    places = [*ends[:1], folder / root / Path(*parts), folder / Path(*parts), *ends[1:-1]]
    return next((place for place in places if place.exists()), None)


def _names_in(file: Path) -> dict[int, str]:
    names = read_mappings(file)[0].get("names") or []
    return {
        int(key): str(name) for key, name in (names.items() if isinstance(names, dict) else enumerate(names))
    }


def _names_near(folder: Path) -> dict[int, str]:
    for root in (folder, *folder.absolute().parents[:2]):
        for file in (
            root / name for name in (*DESCRIPTIONS, "classes.txt", "labels/classes.txt", "obj.names")
        ):
            if file.is_file() and file.name in DESCRIPTIONS:
                return _names_in(file)
            if file.is_file():
                return dict(enumerate(name for _, name in numbered_lines(file)))
    return {}


def _drawing(picture: Path, names: dict[int, str]) -> Drawing:
    """A picture without a text file holds nothing, as YOLO has it."""
    drawing, file = Drawing(picture, size_of(picture)), text_file_of(picture)
    for number, line in numbered_lines(file) if file.is_file() else ():
        with reading(f"{file}:{number}"):
            index, *values = (float(word) for word in line.split())
            if index != int(index) or (names and index not in names):
                raise ValueError(f"there is no class {index:g}")
            # Predictions end in their confidence.
            shares = numbers(values[: len(values) // 2 * 2], "a polygon").reshape(-1, 2)
            if len(shares) < 2 or np.abs(shares - 0.5).max() > 1:
                raise ValueError("a row is a class, then x y pairs as shares of the picture's size")
            name, points = names.get(int(index), str(int(index))), shares * drawing.size
            if len(points) == 2:
                drawing.shapes.append(box(name, points[0] - points[1] / 2, points[0] + points[1] / 2))
            else:
                drawing.shapes.append(Shape(name, points, "outline"))
    return drawing
