"""From a path to the source that can read it. PyAV and rosbags are imported only when they are needed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.settings import Settings
from lane_perception.sources.bags.layout import is_bag
from lane_perception.sources.card_layout import is_card
from lane_perception.sources.cards import CardSource
from lane_perception.sources.folders import PictureSource, pictures_in
from lane_perception.sources.pictures import PICTURE_SUFFIXES
from lane_perception.sources.pyav import require_av
from lane_perception.sources.source import Source
from lane_perception.sources.span import Span

_PICTURE_MAGICS = (b"\xff\xd8\xff", b"\x89PNG")


def open_source(
    path: Path | str,
    fps: float | None = None,
    topic: str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    stream: int | None = None,
    speed_topic: str | None = None,
    settings: Settings | None = None,
) -> Source:
    """Open a picture, a folder of pictures, a video, a folder of clips or a bag.

    `fps` makes pictures a drive, and replaces a video's own times. `start` and `end` are seconds from the
    first frame. `stream` chooses among a video's or a card's cameras. For a bag, `topic` names the images,
    `speed_topic` the speed (or is "none"), and `settings` says how to take the mount from its TF tree.
    """
    path = Path(path)
    if fps is not None and not 0.001 <= fps < math.inf:
        raise InputError(f"--fps must be a positive number, not {fps:g}")
    span = Span(start or 0.0, math.inf if end is None else end)
    try:
        _check_kind(path)
        if not is_bag(path):
            named = {
                "--topic": topic or None,
                "--speed-topic": None if speed_topic == "none" else speed_topic,
            }
            _refuse(path, "is not a bag", named)
            return _open_footage(path, fps, stream, span)
        _refuse(path, "a bag has its own stamps", {"--fps": fps})
        _refuse(path, "a bag's camera is chosen by --topic", {"--stream": stream})
        from lane_perception.sources.bags.source import BagSource

        return BagSource(path, topic, speed_topic, settings, span)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from error


def _check_kind(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path}: is a pipe or a device, where a file or a folder is needed")
    if path.is_file() and size == 0:
        raise InputError(f"{path}: the file is empty")


def _refuse(path: Path, reason: str, options: Mapping[str, object]) -> None:
    for flag, value in options.items():
        if value is not None:
            raise InputError(f"{path}: {reason}, so {flag} does not apply")


def _open_footage(path: Path, fps: float | None, stream: int | None, span: Span) -> Source:
    if is_card(path):
        return CardSource(path, fps, stream, span)
    if path.is_dir() or _is_picture(path):
        _refuse(path, "is not a video", {"--stream": stream})
        if not (pictures := pictures_in(path) if path.is_dir() else [path]):
            raise InputError(f"{path}: holds no pictures and no clips, and is not one bag")
        return PictureSource(path, pictures, fps, span)
    require_av()
    from lane_perception.sources.videos import VideoSource

    return VideoSource(path, fps, stream, span)


def _is_picture(path: Path) -> bool:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return True
    with path.open("rb") as file:
        return file.read(4).startswith(_PICTURE_MAGICS) and path.suffix.lower() not in (".mjpeg", ".mjpg")
