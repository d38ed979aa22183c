"""A picture, or a folder of them, as frames."""

from __future__ import annotations

import re
from collections.abc import Generator
from pathlib import Path

from lane_perception.clock import Timekeeper
from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.pixels.depth import BitDepth
from lane_perception.sources.name_times import are_frames, frame_times
from lane_perception.sources.pictures import PICTURE_SUFFIXES, open_picture
from lane_perception.sources.source import Source
from lane_perception.sources.span import WHOLE, Span

_UNSUPPORTED_SUFFIXES = frozenset({".heic", ".heif", ".avif", ".gif", ".jp2", ".jxl", ".dng", ".exr"})


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A key that sorts 2 before 10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def visible_entries(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without hidden files such as macOS's `._*`."""
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(visible, key=lambda path: natural_order(path.name))


def pictures_in(folder: Path) -> list[Path]:
    """Pictures of other formats are listed too, so that they are reported rather than passed over."""
    suffixes = PICTURE_SUFFIXES | _UNSUPPORTED_SUFFIXES
    return [path for path in visible_entries(folder) if path.suffix.lower() in suffixes and not path.is_dir()]


class PictureSource(Source):
    """Unrelated stills; or a drive, if `fps` is given or the names are the times of its frames."""

    def __init__(self, path: Path, files: list[Path], fps: float | None, span: Span = WHOLE) -> None:
        super().__init__(path, span)
        named = zip(frame_times([file.stem for file in files]), files, strict=True)
        timed = sorted(((time, file) for time, file in named if time is not None), key=lambda pair: pair[0])
        times = [time for time, _ in timed]
        drive = are_frames(times)
        if drive and len(timed) < len(files):
            strays = sorted(set(files) - {file for _, file in timed})
            self._report(f"{path}: passed over {len(strays)} not named by its time, such as {strays[0].name}")
        if drive or len(timed) == len(files):
            files = [file for _, file in timed]
        self.files = files
        self._still = not (fps or drive)
        if self._still and span != WHOLE:
            raise InputError(f"{path}: stills have no times, so --start and --end need --fps")
        if drive and not fps:
            keeper = Timekeeper(lambda line: self._report(f"{path}: {line}"))
            times = [keeper.time(time) for time in times]
        else:
            times = [index / fps if fps else 0.0 for index in range(len(files))]
        self._wanted = [
            (time, file)
            for time, file in zip(times, files, strict=True)
            if not span.is_ahead(time - times[0]) and not span.is_over(time - times[0])
        ]
        self.count = len(self._wanted)

    def _frames(self) -> Generator[Frame, None, None]:
        depth = None if self._still else BitDepth()
        for time, file in self._wanted:
            try:
                pixels = open_picture(file, depth)
            except InputError as error:
                if file == self.path:
                    raise
                self._skip(str(error))
                continue
            yield Frame(pixels, time, file.name, self._still)
