"""Recognises what other tools have written, and hands it to its reader."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.evaluation.formats.bdd100k import read_bdd100k
from lane_perception.evaluation.formats.classes import stated_classes
from lane_perception.evaluation.formats.coco import read_coco
from lane_perception.evaluation.formats.cvat import read_cvat
from lane_perception.evaluation.formats.drawings import Drawing, lines_drawn
from lane_perception.evaluation.formats.fields import reading
from lane_perception.evaluation.formats.label import Label
from lane_perception.evaluation.formats.labelme import read_labelme
from lane_perception.evaluation.formats.mask_folders import checked, mask_pairs
from lane_perception.evaluation.formats.masks import key_of
from lane_perception.evaluation.formats.pictures import files_under
from lane_perception.evaluation.formats.splits import of_split
from lane_perception.evaluation.formats.yolo import DESCRIPTIONS, read_yolo, text_file_of
from lane_perception.sources.pictures import PICTURE_SUFFIXES

_HEAD_BYTES = 2**16
_SIGNS = (
    (None, re.compile(r'"(lines|raw_file|h_samples)"\s*:')),
    ("labelme", re.compile(r'"(shapes|imagePath|imageData)"\s*:')),
    ("bdd100k", re.compile(r'"poly2d"\s*:|"(labels|frames)"\s*:\s*\[\s*[{\]]')),
    ("coco", re.compile(r'"(images|annotations|categories)"\s*:\s*\[')),
)
"""What the start of a JSON file shows of its format. The first is none of these tools'."""
_READERS = {"labelme": read_labelme, "bdd100k": read_bdd100k, "coco": read_coco, "cvat": read_cvat}


@dataclass(frozen=True)
class Source:
    layout: str
    path: Path
    """A label file, a mask, or the folder of pictures that YOLO's text files label."""
    picture: Path | None = None
    """A mask's."""
    split: str = "test"
    """To take from a file that describes several."""


def find_sources(path: Path, split: str) -> list[Source]:
    """All of one layout; none if `path` holds nothing of another tool's."""
    if not path.is_dir():
        if path.suffix.lower() == ".zip":
            raise InputError(f"{path}: unpack it, and name the folder")
        layout = "yolo" if path.suffix.lower() in (".yaml", ".yml") else _layout_of(path)
        layout = "cvat" if path.suffix.lower() == ".xml" else layout
        return [Source(layout, path, split=split)] if layout else []
    if described := [path / name for name in DESCRIPTIONS if (path / name).is_file()]:
        return [Source("yolo", described[0], split=split)]
    files = files_under(path)
    pictures = [file for file in files if file.suffix.lower() in PICTURE_SUFFIXES]
    sources = _documents(files) or _yolo_folders(pictures)
    sources = sources or [Source("mask", mask, picture) for mask, picture in mask_pairs(path, pictures)]

    def telling_name(source: Source) -> str:
        """A file of one picture is named after that, which says nothing of a split."""
        name = source.path.relative_to(path)
        return str(name.parent if source.layout in ("mask", "labelme") else name)

    sources = of_split(sources, split, telling_name)
    if len(layouts := sorted({source.layout for source in sources})) > 1:
        raise InputError(
            f"{path}: holds both {layouts[0]} and {layouts[1]} labels; name the file or folder of one"
        )
    return sources


def read_sources(sources: Sequence[Source], path: Path, classes: Sequence[str] | None) -> list[Label]:
    classes, layout = classes or stated_classes(path), sources[0].layout
    if layout == "mask":
        masks = checked([(source.path, source.picture) for source in sources])
        key = key_of(list(masks.values()), classes)
        labels = [
            Label(picture, None, (), layout=layout, mask=mask, mask_key=key)
            for picture, mask in masks.items()
        ]
    else:
        drawings = [drawing for source in sources for drawing in _drawings(source)]
        for picture, count in Counter(drawing.picture for drawing in drawings).most_common(1):
            if count > 1:
                raise InputError(f"{path}: labels {picture} more than once; name one label file")
        labels = lines_drawn(drawings, layout, path, classes)
    pictures = [os.path.normpath(Path.cwd() / str(label.image)) for label in labels]
    root = os.path.commonpath(
        [os.path.normpath(Path.cwd() / (path if path.is_dir() else path.parent)), *pictures]
    )
    names = (Path(picture).relative_to(root).as_posix() for picture in pictures)
    return [replace(label, name=name) for label, name in zip(labels, names, strict=True)]


def _drawings(source: Source) -> list[Drawing]:
    with reading(source.path):
        if source.layout == "yolo":
            return read_yolo(source.path, source.split)
        return _READERS[source.layout](source.path)


def _documents(files: Sequence[Path]) -> list[Source]:
    sources = [Source(layout, file) for file in files if (layout := _layout_of(file))]
    # BDD100K and COCO come with the labels of other tasks in the same format.
    for layout, word in (("bdd100k", "lane"), ("coco", "instances")):
        if named := [each for each in sources if each.layout == layout and each.path.name.startswith(word)]:
            return named
    return sources


def _yolo_folders(pictures: Sequence[Path]) -> list[Source]:
    folders = {picture.parent for picture in pictures if text_file_of(picture).is_file()}
    return [Source("yolo", folder) for folder in sorted(folders) if not folders & set(folder.parents)]


def _layout_of(file: Path) -> str | None:
    if file.suffix.lower() not in (".json", ".xml") or not file.is_file():
        return None
    try:
        with file.open("rb") as stream:
            head = stream.read(_HEAD_BYTES).replace(b"\0", b"").decode("latin-1")  # ASCII, from UTF-16 too
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror})") from error
    if file.suffix.lower() == ".xml":
        return "cvat" if "<annotations" in head else None
    return next((layout for layout, sign in _SIGNS if sign.search(head)), None)
