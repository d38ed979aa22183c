"""From a path to the source that can read it. PyAV and rosbags are imported only when they are needed."""

from __future__ import annotations

import math
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.sources.bags.layout import is_bag
from lane_perception.sources.folders import PictureSource, pictures_in
from lane_perception.sources.pictures import PICTURE_SUFFIXES
from lane_perception.sources.source import Source

_PICTURE_MAGICS = (b"\xff\xd8\xff", b"\x89PNG")


def open_source(path: Path | str, fps: float | None = None, topic: str | None = None) -> Source:
    """Open a picture, a folder of pictures, a video or a bag.

    `fps` makes pictures a drive, and replaces a video's own times. `topic` names a bag's image topic.
    """
    path = Path(path)
    if fps is not None and not 0.001 <= fps < math.inf:
        raise InputError(f"--fps must be a positive number, not {fps:g}")
    try:
        return _open(path, fps, topic)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from error


def _open(path: Path, fps: float | None, topic: str | None) -> Source:
    size = path.stat().st_size
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path}: is a pipe or a device, where a file or a folder is needed")
    if path.is_file() and size == 0:
        raise InputError(f"{path}: the file is empty")
    if is_bag(path):
        if fps is not None:
            raise InputError(f"{path}: a bag has its own stamps, so --fps does not apply")
        from lane_perception.sources.bags.source import BagSource

        return BagSource(path, topic)
    if topic:
        raise InputError(f"{path}: is not a bag, so --topic does not apply")
    if path.is_dir():
        if not (pictures := pictures_in(path)):
            raise InputError(f"{path}: holds no pictures and is not one bag (subfolders are not searched)")
        return PictureSource(path, pictures, fps)
    if _is_picture(path):
        return PictureSource(path, [path], fps)
    from lane_perception.sources.videos import VideoSource

    return VideoSource(path, fps)


def _is_picture(path: Path) -> bool:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return True
    with path.open("rb") as file:
        return file.read(4).startswith(_PICTURE_MAGICS) and path.suffix.lower() not in (".mjpeg", ".mjpg")
