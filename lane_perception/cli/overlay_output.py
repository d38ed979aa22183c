"""Where `--overlay` goes: a video, one picture or a folder of pictures, told apart by the suffix."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from lane_perception.arrays import Image
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.drawing.video import CONTAINERS, VideoWriter
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file, atomic_folder
from lane_perception.record import Record
from lane_perception.sources.folders import PictureSource
from lane_perception.sources.source import Source

_PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png")


@contextmanager
def overlay_output(path: Path, source: Source) -> Iterator[Callable[[Image, Record], object]]:
    """Yield a function that draws one frame. The output appears only if the block ends without an error."""
    suffix = "" if path.is_dir() else path.suffix.lower()
    pictures = isinstance(source, PictureSource)
    if suffix in CONTAINERS:
        with VideoWriter(path) as video:
            yield lambda image, record: video.write(
                draw_overlay(image, record),
                record.frame if record.departure.reason == "still" else record.stamp,
            )
    elif suffix in _PICTURE_SUFFIXES and pictures and source.count == 1:
        with atomic_file(path) as partial:
            yield lambda image, record: partial.write_bytes(_encoded(image, record, suffix))
    elif suffix[1:].isalpha():
        raise InputError(
            f"{path}: --overlay takes a video ({', '.join(CONTAINERS)}), a folder, "
            f"or for a single picture {', '.join(_PICTURE_SUFFIXES)}"
        )
    else:
        if pictures and path.is_dir() and path.samefile(source.files[0].parent):
            raise InputError(f"{path}: holds the input pictures, which --overlay would write over")
        with atomic_folder(path) as folder:
            numbers = itertools.count()  # a record's own number starts again with each drive on a card
            yield lambda image, record: _write_into(
                folder / (record.source if pictures else f"{next(numbers):06d}"), image, record
            )


def _write_into(file: Path, image: Image, record: Record) -> None:
    while file.suffix.lower() not in _PICTURE_SUFFIXES or file.exists():
        file = file.with_name(f"{file.name}.jpg")
    file.write_bytes(_encoded(image, record, file.suffix))


def _encoded(image: Image, record: Record, suffix: str) -> bytes:
    """Encoded here and written by Python, because `cv2.imwrite` does not say why it failed."""
    return cv2.imencode(suffix, draw_overlay(image, record))[1].tobytes()
