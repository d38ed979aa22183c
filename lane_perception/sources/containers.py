"""Opening a video file, choosing its stream, and telling whether it is whole."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from lane_perception.errors import InputError
from lane_perception.frame import MAX_SIDE

# Left alone, FFmpeg also renders text files as video and follows playlists to other files and hosts.
_CONTAINERS = "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,ogg,mxf,nut,gif,h264,hevc,m4v,ivf,yuv4mpegpipe"
_OPTIONS = {"format_whitelist": f"{_CONTAINERS},mjpeg,jpeg_pipe"}
DECODER_OPTIONS = {"max_pixels": str(MAX_SIDE**2)}
_MAJOR = int(av.__version__.split(".")[0])
# Given options for the decoders, an older PyAV crashes on a file whose streams turn up late, as in MPEG.
_WHILE_PROBING = DECODER_OPTIONS if _MAJOR >= 18 else {}
# Before 19, PyAV refuses tags that are not UTF-8 unless told otherwise; from 19 it refuses the argument.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if _MAJOR < 19 else {}
WITHOUT_TIMES = ("h264", "hevc", "mjpeg", "jpeg_pipe")
_WITHOUT_LENGTH = ("mpegts", "mpeg", "mpegvideo")
"""FFmpeg guesses their duration from the first and last stamps, between which the clock may wrap or jump."""
_END_TOLERANCE = 0.1  # seconds


def open_container(path: Path) -> InputContainer:
    # A fragmented MP4 that is cut within a fragment's header opens only if it is not indexed first.
    for options in (_OPTIONS, {**_OPTIONS, "fflags": "+ignidx"}):
        with suppress(av.FFmpegError):
            # Absolute, or FFmpeg would take the start of `12:30.mp4` for a protocol.
            return av.open(
                str(path.absolute()), options=dict(_WHILE_PROBING), container_options=options, **_ANY_TAGS
            )
    with path.open("rb") as file:
        if file.read(8)[4:] == b"ftyp":
            raise InputError(f"{path}: an MP4 or MOV without its index, as when it is cut short")
    raise InputError(f"{path}: not a picture, a video or a bag that can be read")


def video_streams(container: InputContainer) -> list[Any]:
    """Without cover pictures, whether they are marked as such or are merely a single frame."""
    streams = [
        stream
        for stream in container.streams.video
        if stream.codec_context and not stream.disposition & av.stream.Disposition.attached_pic
    ]
    return [stream for stream in streams if not _is_one_picture(stream)] or streams


def _is_one_picture(stream: Any) -> bool:
    return stream.frames == 1 and stream.codec_context.name in ("mjpeg", "png", "bmp")


def is_indexed(container: InputContainer) -> bool:
    """Whether its stamps cannot jump, and a time can be sought without reading up to it."""
    return container.format.name.startswith(("mov", "matroska"))


def is_shuffled(container: InputContainer, stream: Any) -> bool:
    """AVI stores the times of decoding only, which FFmpeg hands out shuffled where there are B-frames."""
    return container.format.name == "avi" and bool(stream.codec_context.has_b_frames)


def ends_early(container: InputContainer, stream: Any, start: float, end: float) -> bool:
    """Whether packets from `start` to `end`, in seconds, fall short of the length that the file states."""
    if container.format.name in _WITHOUT_LENGTH:
        return False
    if container.format.name == "avi":  # FFmpeg shortens the duration of a cut AVI, but not its length
        stated = float(stream.frames * stream.time_base)
        if not stated:
            return True
    else:
        stated = (container.duration or 0) / av.time_base
    if container.format.name.startswith("matroska"):  # it counts the sound's lead-in, before time 0
        stated += start
    return end < stated - max(_END_TOLERANCE, 1.5 / float(stream.average_rate or 25))
