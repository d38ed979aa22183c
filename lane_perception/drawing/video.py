"""H.264 videos that a browser plays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file

CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska", ".avi": "avi"}
"""Browsers play the first."""

_LONGEST_SIDE, _MOST_PIXELS = 4096, 4096 * 2304
"""H.264's level 5.2, where hardware decoders stop."""
_USUAL_STEP = 1 / 25
_LONGEST_STEP = 5.0
_SMPTE_170M = 6
"""FFmpeg's number for the BT.601 matrix, with which it converts. Untagged, players guess by the size."""


class VideoWriter:
    """A context manager whose video appears only if the block ends without an error.

    The first image sets the size, less one row or column where that is odd. Later images of another size
    are fitted into it. Frames play at their stamps; where stamps stall, run backwards or jump by more than
    5 s, the video carries on at the pace that it had.
    """

    def __init__(self, path: Path, quality: int = 23) -> None:
        """`quality` is x264's constant rate factor: lower is better and larger."""
        self._path, self._quality = Path(path), quality
        if self._path.suffix.lower() not in CONTAINERS:
            raise InputError(f"{path}: a video's name must end in {', '.join(CONTAINERS)}")
        self._format = CONTAINERS[self._path.suffix.lower()]
        # AVI stores an entry for every tick of its clock.
        self._tick = Fraction(1, 600 if self._format == "avi" else 90000)
        self._stack = ExitStack()
        self._stream: Any = None
        self._stamp, self._time, self._step, self._pts = math.nan, 0.0, _USUAL_STEP, -1

    def __enter__(self) -> VideoWriter:
        self._container = self._stack.enter_context(self._opened())
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def write(self, image: Image, stamp: float) -> None:
        if self._stream is None:
            self._stream = self._add_stream(*video_size(image.shape[1], image.shape[0]))
        else:
            if 0 < stamp - self._stamp <= _LONGEST_STEP:
                self._step = stamp - self._stamp
            self._time += self._step
        self._stamp, self._pts = stamp, max(round(self._time / self._tick), self._pts + 1)
        fitted = _fitted(image, self._stream.codec_context.width, self._stream.codec_context.height)
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(fitted), format="bgr24")
        frame.pts, frame.time_base = self._pts, self._tick
        self._encode(frame)

    def _add_stream(self, width: int, height: int) -> Any:
        # Without B-frames, packets leave in the order shown, which every container's clock can follow.
        options = {"crf": str(self._quality), "preset": "veryfast", "bf": "0", "threads": "2"}
        try:
            stream = self._container.add_stream("libx264", rate=round(1 / _USUAL_STEP), options=options)
        except ValueError as error:
            raise InputError(
                f"{self._path}: this PyAV has no H.264 encoder; run: pip install -U av"
            ) from error
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = width, height, "yuv420p"
        stream.time_base = codec.time_base = self._tick
        codec.colorspace = _SMPTE_170M
        return stream

    def _encode(self, frame: av.VideoFrame | None) -> None:
        with self._naming_the_file():
            for packet in self._stream.encode(frame):
                packet.duration = max(round(self._step / packet.time_base), 1)
                self._container.mux(packet)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        # The index goes first, so that a browser starts before it has the whole file.
        options = {"movflags": "+faststart"} if self._format in ("mp4", "mov") else {}
        with atomic_file(self._path) as partial:
            with self._naming_the_file():
                container = av.open(
                    str(partial.absolute()), "w", format=self._format, container_options=options
                )
            try:
                yield container
                if self._stream is None:
                    raise InputError(f"{self._path}: not written, because there were no frames")
                self._encode(None)
            except BaseException:
                with suppress(av.FFmpegError):
                    container.close()
                raise
            with self._naming_the_file():
                container.close()

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            raise InputError(f"{self._path}: cannot be written ({error.strerror})") from error


def video_size(width: int, height: int) -> tuple[int, int]:
    """Even sides, which 4:2:0 needs."""
    scale = min(1, _LONGEST_SIDE / max(width, height), math.sqrt(_MOST_PIXELS / (width * height)))
    return max(int(width * scale) // 2 * 2, 2), max(int(height * scale) // 2 * 2, 2)


def _fitted(image: Image, width: int, height: int) -> Image:
    """Cropping keeps pixels where they were; anything else is scaled, between black bars."""
    rows, columns = image.shape[:2]
    if 0 <= columns - width <= 1 and 0 <= rows - height <= 1:
        return image[:height, :width]
    scale = min(width / columns, height / rows)
    columns, rows = max(round(columns * scale), 1), max(round(rows * scale), 1)
    top, left = (height - rows) // 2, (width - columns) // 2
    canvas = np.zeros((height, width, 3), np.uint8)
    canvas[top : top + rows, left : left + columns] = cv2.resize(
        image, (columns, rows), interpolation=cv2.INTER_AREA
    )
    return canvas
