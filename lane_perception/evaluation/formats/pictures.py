"""Finds the pictures that a label file names. Tools export them into all sorts of folders."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath

import numpy as np
import PIL.Image

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.frame import MAX_SIDE, check_size
from lane_perception.sources.pictures import PICTURE_SUFFIXES

PICTURE_FOLDERS = ("images", "imgs", "img", "image", "JPEGImages", "gt_image")
_LEVELS_UP = 3
"""BDD100K keeps labels/lane/polygons beside images."""
_ORIENTATION = 0x0112


@contextmanager
def opened(path: Path) -> Iterator[PIL.Image.Image]:
    """The picture, not yet decoded."""
    try:
        with PIL.Image.open(path) as picture:
            check_size(picture.width, picture.height, str(path))
            yield picture
    except InputError:
        raise
    except Exception as error:  # on damaged data, Pillow's parsers raise errors of many kinds
        raise InputError(f"{path}: cannot be read as a picture ({error})") from error


def size_of(path: Path) -> tuple[int, int]:
    """Width and height, once turned upright."""
    with opened(path) as picture:
        turned = "exif" in picture.info and picture.getexif().get(_ORIENTATION, 1) > 4
        return (picture.height, picture.width) if turned else picture.size


def files_under(folder: Path) -> list[Path]:
    """Without hidden files, such as the ones that macOS adds to an archive."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return sorted(
        file for file in files if not any(p.startswith(".") for p in file.parts[len(folder.parts) :])
    )


def pictures_under(folder: Path) -> list[Path]:
    return [file for file in files_under(folder) if file.suffix.lower() in PICTURE_SUFFIXES]


def words_of(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", text)]


class PictureFinder:
    """Looks beside the label file, then under the usual folders beside it and above it."""

    def __init__(self, file: Path) -> None:
        self._file = file

    def find(self, name: str) -> Path:
        """If it is nowhere, the place where it should be."""
        wanted = PurePosixPath(name)
        if (self._file.parent / name).is_file():
            return self._file.parent / name
        if (self._file.parent / wanted.name).is_file():  # named by its path on another machine
            return self._file.parent / wanted.name
        # Some tools name a picture without its suffix.
        key = wanted.stem if wanted.suffix.lower() in PICTURE_SUFFIXES else wanted.name
        found = [file for file in self._by_stem.get(key, ()) if wanted.name in (file.name, file.stem)]
        hints = set(words_of(f"{self._file.parent.name} {self._file.stem}"))
        for fits in (
            lambda file: file.parent.parts[-len(wanted.parts) + 1 :] == wanted.parent.parts,
            lambda file: bool(hints & set(words_of(file.parent.name))),
            lambda file: "100k" in file.parts,  # BDD100K's smaller set repeats some pictures
        ):
            found = [file for file in found if fits(file)] or found
        if len(found) > 1:
            raise InputError(f"{self._file}: {name} could be {found[0]} or {found[1]}")
        return found[0] if found else self._file.parent / name

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        by_stem = defaultdict(list)
        # COCO's instances_val2017.json labels the folder val2017.
        names = dict.fromkeys((*PICTURE_FOLDERS, "data", self._file.stem.split("_")[-1]))
        for root in self._file.absolute().parents[: _LEVELS_UP + 1]:
            folders = [root / name for name in names if name and (root / name).is_dir()]
            for picture in (picture for folder in folders for picture in pictures_under(folder)):
                by_stem[picture.stem].append(picture)
            if by_stem:
                break
        return by_stem


def decoded_mask(data: bytes) -> Array:
    """A small picture inside a label file, as (height, width) bool."""
    try:
        with PIL.Image.open(io.BytesIO(data), formats=["PNG"]) as picture:
            if max(picture.size) > MAX_SIDE:
                raise ValueError(f"a mask is larger than {MAX_SIDE} px a side")
            return np.asarray(picture.convert("L")) > 0
    except (OSError, SyntaxError, PIL.Image.DecompressionBombError) as error:
        raise ValueError("a mask is not a PNG picture") from error
