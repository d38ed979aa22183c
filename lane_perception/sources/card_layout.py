"""Which files on a dash camera's card are the clips of one camera, and in which order."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.sources.folders import natural_order, pictures_in
from lane_perception.sources.name_times import clip_time

VIDEO_SUFFIXES = frozenset(
    {".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".3gp"}
    | {".flv", ".wmv", ".asf", ".h264", ".264", ".h265", ".hevc", ".mjpeg", ".mjpg"}
)
FRONT = "front"
MAX_DEPTH, MAX_FILES = 4, 100_000

_WORDS = {
    **dict.fromkeys(("rear", "back"), "rear"),
    **dict.fromkeys(("interior", "inside", "inner", "cabin"), "cabin"),
    **{side: side for side in ("left", "right")},
}
_LETTERS = {"r": "rear", "b": "second", "c": "third", "i": "cabin", "t": "tele"}
_LETTER_PLACES = (
    re.compile(r"\d_([fr])[hl]$"),  # Nextbase: _FH, _RH
    re.compile(r"\d[-_]?(?:[a-z]_?)?([a-z])$"),  # Viofo: 001F; BlackVue: _NR; Vantrue: _N_B; 70mai: 123B
    re.compile(r"^(?:mov|[a-z]+[-_])?([abfr])[-_]?\d{4}"),  # MOVB0001, REC_R_2024
)
_CHANNEL = re.compile(r"(?<![a-z])(?:ch|cam|camera)[-_]?0?(\d)(?!\d)")
_SMALL_COPY = re.compile(r"\d_[fr]l$|\d[a-z_]*[-_](s|thm|thumb\w*|low|small|sub|preview|proxy)$")
_NO_DRIVE = re.compile(r"^(\.|\$|lost|system volume|thu?mb?(nail)?s?$|previews?$|park|sentry|motion)")
"""Folders of rubbish, of small copies, and of what a parked car saw."""
_THUMBNAIL = re.compile(r"thumb|^(cover|folder|poster)$", re.IGNORECASE)
_NUMBER = re.compile(r"\d{4,}")
_GOPRO = re.compile(r"^g(?:opr|[phx](\d\d))(\d{4})$")


@dataclass(frozen=True)
class Clip:
    path: Path
    camera: str
    named: int | None
    """The time in its name, in seconds since 1970."""


def is_card(folder: Path) -> bool:
    """Whether a folder is read as clips: it holds some, and its pictures, if any, are their thumbnails."""
    if not folder.is_dir():
        return False
    pictures = pictures_in(folder)
    if not pictures:
        return bool(_videos(folder))
    videos = _videos(folder, depth=0)
    if len(pictures) > 3 * len(videos):
        return False
    if sum(clip_time(video.stem) is not None for video in videos) >= 2:
        return True
    stems = tuple(video.stem for video in videos)
    numbers = {number for stem in stems for number in _NUMBER.findall(stem)}
    thumbnails = [
        stem
        for stem in (picture.stem for picture in pictures)
        if stem.startswith(stems) or _THUMBNAIL.search(stem) or numbers.intersection(_NUMBER.findall(stem))
    ]
    return 2 * len(thumbnails) > len(pictures)


def cameras_on(folder: Path) -> dict[str, list[Clip]]:
    """Each camera's clips in order, the front camera first."""
    videos = _videos(folder)
    videos = [video for video in videos if not _SMALL_COPY.search(video.stem.casefold())] or videos
    cameras: dict[str, list[Clip]] = {}
    for video in videos:
        clip = Clip(video, _camera(video.relative_to(folder)), clip_time(video.stem))
        cameras.setdefault(clip.camera, []).append(clip)
    names = sorted(cameras, key=lambda name: (name != FRONT, name))
    return {name: sorted(cameras[name], key=_order) for name in names}


def _videos(folder: Path, depth: int = MAX_DEPTH) -> list[Path]:
    videos, seen = [], 0
    for root, folders, names in os.walk(folder):
        deep = len(Path(root).relative_to(folder).parts) >= depth
        folders[:] = [] if deep else [name for name in folders if not _NO_DRIVE.match(name.casefold())]
        seen += len(names) + len(folders)
        if seen > MAX_FILES and depth:
            raise InputError(f"{folder}: holds over {MAX_FILES:,} files; name the folder of the clips")
        visible = (Path(root, name) for name in names if not name.startswith("."))
        videos += [path for path in visible if path.suffix.lower() in VIDEO_SUFFIXES and path.is_file()]
    return videos


def _camera(relative: Path) -> str:
    """By the folder's name or the file's. A clip that names no camera is the front one's."""
    stem, folders = relative.stem.casefold(), [part.casefold() for part in relative.parts[:-1]]
    if channel := _CHANNEL.search("/".join([*folders, stem])):
        return f"channel {channel[1]}"
    numbered = re.search(r"\d", stem) or stem in _WORDS  # `back_road.mp4` names no camera
    words = re.findall(r"[a-z]+", " ".join([*folders, stem if numbered else ""]))
    if FRONT not in words and (named := [_WORDS[word] for word in words if word in _WORDS]):
        return " ".join([named[0], *(word for word in words if word in ("repeater", "pillar"))])
    letters = [match[1] for place in _LETTER_PLACES if (match := place.search(stem))]
    letters += [folder[-1] for folder in folders if re.fullmatch(r"(.*[-_])?[fr]", folder)]
    return _LETTERS.get(letters[0], FRONT) if letters and FRONT not in words else FRONT


def _order(clip: Clip) -> tuple[int, object]:
    """GoPro puts the chapter before the recording's number."""
    stem = _GOPRO.sub(lambda match: f"g{match[2]}{match[1] or '00'}", clip.path.stem.casefold())
    return clip.named or 0, (natural_order(stem), natural_order(str(clip.path)))
