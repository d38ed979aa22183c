"""A video file as frames, through PyAV."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
import cv2
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.frame import MAX_SIDE, Frame, check_size
from lane_perception.sources.source import Source

# Left alone, FFmpeg also renders text files as video and follows playlists to other files and hosts.
_CONTAINERS = "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,ogg,mxf,nut,gif,h264,hevc,m4v,ivf,yuv4mpegpipe"
_OPTIONS = {"format_whitelist": f"{_CONTAINERS},mjpeg,jpeg_pipe", "max_pixels": str(MAX_SIDE**2)}
# Before 19, PyAV refuses tags that are not UTF-8 unless told otherwise; from 19 it refuses the argument.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_WITHOUT_TIMES = ("h264", "hevc", "mjpeg", "jpeg_pipe")
_ROTATIONS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}
_END_TOLERANCE = 0.1  # seconds


class VideoSource(Source):
    """Frames turned upright, stamped with the file's own times from 0, or evenly if `fps` is given."""

    def __init__(self, path: Path, fps: float | None) -> None:
        super().__init__(path)
        self._fps = fps
        with self._open() as container:
            stream = self._stream(container)
            if stream.codec_context.width:
                check_size(stream.codec_context.width, stream.codec_context.height, str(path))
            if fps is None and container.format.name in _WITHOUT_TIMES:
                raise InputError(f"{path}: a bare {container.format.name} stream has no times; give --fps")
            self.count = stream.frames or None

    def _open(self) -> InputContainer:
        # A fragmented MP4 that is cut within a fragment's header opens only if it is not indexed first.
        for options in (_OPTIONS, {**_OPTIONS, "fflags": "+ignidx"}):
            with suppress(av.FFmpegError):
                # Absolute, or FFmpeg would take the start of `12:30.mp4` for a protocol.
                return av.open(str(self.path.absolute()), options=options, **_ANY_TAGS)
        with self.path.open("rb") as file:
            if file.read(8)[4:] == b"ftyp":
                raise InputError(f"{self.path}: an MP4 or MOV without its index, as when it is cut short")
        raise InputError(f"{self.path}: not a picture, a video or a bag that can be read")

    def _stream(self, container: InputContainer) -> Any:
        """The first video stream that is not a cover picture."""
        for stream in container.streams.video:
            if stream.codec_context and not stream.disposition & av.stream.Disposition.attached_pic:
                return stream
        raise InputError(f"{self.path}: holds no video stream that can be decoded")

    def _frames(self) -> Generator[Frame, None, None]:
        reformatter = VideoReformatter()
        with self._open() as container:
            stream = self._stream(container)
            for stamp, picture in self._stamped(self._decode(container, stream), container, stream):
                try:
                    check_size(picture.width, picture.height, f"{self.path} at {stamp:.2f} s")
                except InputError as error:
                    self._skip(str(error))
                    continue
                image: Image = reformatter.reformat(picture, format="bgr24").to_ndarray()
                if quarter_turns := round(picture.rotation / 90) % 4:
                    image = cv2.rotate(image, _ROTATIONS[quarter_turns])
                yield Frame(image, stamp, self.path.name)

    def _stamped(
        self, pictures: Iterator[Any], container: InputContainer, stream: Any
    ) -> Iterator[tuple[float, Any]]:
        interval = 1 / float(stream.guessed_rate or 25)
        shuffled = _is_shuffled(container, stream)
        start, stamp = None, -interval
        for index, picture in enumerate(pictures):
            if self._fps:
                stamp = index / self._fps
            elif picture.pts is None or shuffled:
                stamp += interval
            else:
                start = picture.pts if start is None else start
                stamp = float((picture.pts - start) * stream.time_base)
            yield stamp, picture

    def _decode(self, container: InputContainer, stream: Any) -> Iterator[Any]:
        """Every picture that can be had, with what is damaged or missing reported."""
        stream.codec_context.thread_count = 1  # the other cores are the network's
        start, end, cut = 0.0, 0.0, False
        ticks: deque[int] = deque(maxlen=3)
        try:
            for packet in container.demux():  # sound too: the stated duration is the longest stream's
                if packet.pts is not None and packet.time_base:
                    start = min(start, float(packet.pts * packet.time_base))
                    end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
                if packet.size and packet.stream_index == stream.index:
                    cut = packet.is_corrupt
                    if not self._fps and packet.dts is not None and _is_shuffled(container, stream):
                        ticks.append(packet.dts)
                        if len(ticks) == 3 and ticks[2] - ticks[1] != ticks[1] - ticks[0]:
                            self._report(f"{self.path}: AVI lost its varying frame times; stamped evenly")
                    yield from self._pictures(stream, packet, end)
        except av.FFmpegError:
            cut = True
        yield from self._pictures(stream, None, end)
        if cut or _ends_early(container, stream, start, end):
            self._report(f"{self.path}: cut short; the frames before the cut were read")
        elif container.duration is None and container.format.name.startswith("matroska"):
            self._report(f"{self.path}: its recording was never closed, so it may be cut short")

    def _pictures(self, stream: Any, packet: Any, seconds: float) -> list[Any]:
        """The pictures that a packet completes; None drains the decoder."""
        try:
            pictures = stream.codec_context.decode(packet)
        except av.FFmpegError:
            self._skip(f"{self.path}: a frame near {seconds:.2f} s cannot be decoded")
            return []
        if any(picture.is_corrupt for picture in pictures):
            self._report(f"{self.path}: some frames are damaged, and were patched by the decoder")
        return list(pictures)


def _is_shuffled(container: InputContainer, stream: Any) -> bool:
    """AVI stores the times of decoding only, which FFmpeg hands out shuffled where there are B-frames."""
    return container.format.name == "avi" and bool(stream.codec_context.has_b_frames)


def _ends_early(container: InputContainer, stream: Any, start: float, end: float) -> bool:
    if container.format.name == "avi":  # FFmpeg shortens the duration of a cut AVI, but not its length
        stated = float(stream.frames * stream.time_base)
        if not stated:
            return True
    else:
        stated = (container.duration or 0) / av.time_base
    if container.format.name.startswith("matroska"):  # it counts the sound's lead-in, before time 0
        stated += start
    return end < stated - max(_END_TOLERANCE, 1.5 / float(stream.average_rate or 25))
