"""A picture, or a folder of them, as frames."""

from __future__ import annotations

import re
from collections.abc import Generator
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.sources.pictures import PICTURE_SUFFIXES, read_picture
from lane_perception.sources.source import Source

_UNSUPPORTED_SUFFIXES = frozenset({".heic", ".heif", ".avif", ".gif", ".jp2", ".jxl", ".dng", ".exr"})


def visible_entries(folder: Path) -> list[Path]:
    """What a folder holds, in natural order (2 before 10), without hidden files such as macOS's `._*`."""

    def natural(path: Path) -> tuple[list[str | int], str]:
        parts = re.split(r"(\d+)", path.name.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name

    return sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=natural)


def pictures_in(folder: Path) -> list[Path]:
    """Pictures of other formats are listed too, so that they are reported rather than passed over."""
    suffixes = PICTURE_SUFFIXES | _UNSUPPORTED_SUFFIXES
    return [path for path in visible_entries(folder) if path.suffix.lower() in suffixes and not path.is_dir()]


class PictureSource(Source):
    """Unrelated stills, or a drive if `fps` is given."""

    def __init__(self, path: Path, files: list[Path], fps: float | None) -> None:
        super().__init__(path)
        self.files = files
        self.count = len(files)
        self._fps = fps

    def _frames(self) -> Generator[Frame, None, None]:
        for index, file in enumerate(self.files):
            try:
                image = read_picture(file)
            except InputError as error:
                if file == self.path:
                    raise
                self._skip(str(error))
                continue
            yield Frame(image, index / self._fps if self._fps else 0.0, file.name, still=not self._fps)
