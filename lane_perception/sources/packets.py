"""Video that comes a packet to a message: `CompressedImage`, `FFMPEGPacket` or Foxglove's `CompressedVideo`.

Messages are duck-typed: those of rclpy and of a bag both fit.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from lane_perception.errors import InputError
from lane_perception.frame import MAX_SIDE, check_size
from lane_perception.pixels.picture import Pixels
from lane_perception.pixels.video import from_video_frame, plane_rows
from lane_perception.sources.h264 import LossCounter
from lane_perception.sources.pyav import require_av
from lane_perception.sources.vehicle import header_of

MAX_PATCHED = 2
"""Lost pictures that may be patched over. After more, what follows would show a road that has gone by."""
MAX_WITHHELD = 60
"""Pictures withheld after such a loss. A stream that sends no key frame has healed by then."""
LONGEST_WAIT = 300
"""Packets without a picture, after which a stream is taken to send no key frame."""
_MAX_DELAY = 40
_MAX_PREAMBLE = 2**16
# Publishers name the codec, or the encoder: h264, H.265, libx264, hevc_nvenc, "h264;yuv420p;bgr8".
_CODECS = {"h264": r"[hx]\.?264|\bavc", "hevc": r"[hx]\.?265|hevc", "vp9": "vp9", "libdav1d": "av1"}
_PICTURE_UNIT = {
    "h264": re.compile(rb"\x00\x00\x01[\x01\x21\x41\x61\x25\x45\x65]"),
    "hevc": re.compile(rb"\x00\x00\x01[\x00-\x2b]"),
}
_START_CODES = (b"\0\0\1", b"\0\0\0\1")
_STILL_PICTURES = (b"\xff\xd8\xff", b"\x89PNG")
_B_PICTURE = 3
"""FFmpeg's AV_PICTURE_TYPE_B."""
_SUDDEN_GREY = 0.25
"""The share of a picture that turns mid-grey at once when it is built on one that was lost."""

Tag = TypeVar("Tag")


def is_video(message: Any) -> bool:
    """Whether an image message of any type holds a packet of a stream, and not a picture by itself."""
    if hasattr(message, "step") or bytes(message.data[:4]).startswith(_STILL_PICTURES):
        return False
    return hasattr(message, "pts") or hasattr(message, "timestamp") or _codec(message) is not None


@dataclass
class _Pending(Generic[Tag]):
    tag: Tag
    order: tuple[float, int]
    """Its stamp, and its place in the stream for stamps that are equal."""


class PacketDecoder(Generic[Tag]):
    """One topic's stream. It needs every packet, in order, and gives pictures from the first key frame on."""

    def __init__(self, threads: int = 1) -> None:
        """Each further thread delays the pictures by one more packet."""
        self.waiting = 0
        """Packets since the last picture."""
        self.passed_over = 0
        """Packets that gave no picture: those before a key frame, at the start or after a loss."""
        self.losses = 0
        """How often packets were found to be missing or damaged."""
        self._threads = threads
        self._pending: dict[int, _Pending[Tag]] = {}
        self._sent = 0
        self._preamble = b""
        self._forget_stream()

    def decode(self, message: Any, tag: Tag) -> list[tuple[Pixels, Tag]]:
        """The pictures that this packet completes, in the order of showing, each with its packet's tag."""
        codec, data = _codec(message), bytes(message.data)
        name = f"video packet with format {_format(message)[:60]!r}"
        if codec is None:
            raise InputError(f"{name}: not H.264, H.265, VP9 or AV1")
        if not data or (codec in _PICTURE_UNIT and not data.startswith(_START_CODES)):
            raise InputError(f"{name}: its data {'has no Annex B start code' if data else 'is empty'}")
        earlier = self._open(codec) if codec != self._codec else []
        data, self._preamble = self._preamble + data, b""
        if codec in _PICTURE_UNIT and not _PICTURE_UNIT[codec].search(data):
            self._preamble = data[-_MAX_PREAMBLE:]  # some encoders send their parameter sets apart
            return earlier
        lost = self._counter.lost_before(data) if codec == "h264" else 0
        self.losses += bool(lost)
        self._sent += 1
        self._pending[self._sent] = _Pending(tag, (header_of(message).stamp, self._sent))
        if lost > MAX_PATCHED:
            self._withheld = range(self._sent, self._sent + MAX_WITHHELD)
        self.passed_over += self._pending.pop(self._sent - _MAX_DELAY, None) is not None
        self.waiting += 1
        pictures = earlier + self._pictures(data)
        if self.waiting and self.waiting % LONGEST_WAIT == 0:
            raise InputError(
                f"{name}: no picture in {self.waiting} packets; the encoder must send key frames, "
                "each with its parameter sets"
            )
        return pictures

    def flush(self) -> list[tuple[Pixels, Tag]]:
        """The pictures that are still held at the end. What follows is another stream."""
        pictures = self._pictures(None) if self._codec else []
        self.passed_over += len(self._pending)
        self._forget_stream()
        return pictures

    def _forget_stream(self) -> None:
        self._codec = ""
        self._context: Any = None
        self._counter = LossCounter()
        self._preamble = b""
        self._withheld = range(0)
        self._grey = 0.0
        self._shown: tuple[float, int] | None = None
        self._pending.clear()

    def _open(self, codec: str) -> list[tuple[Pixels, Tag]]:
        require_av()
        import av

        earlier = self.flush()
        try:
            self._context = av.CodecContext.create(codec, "r")
        except ValueError as error:
            raise InputError(f"this build of PyAV has no {codec} decoder") from error
        self._context.options = {"max_pixels": str(MAX_SIDE**2)}
        self._context.thread_count, self._context.thread_type = self._threads, "AUTO"
        self._codec = codec
        return earlier

    def _pictures(self, data: bytes | None) -> list[tuple[Pixels, Tag]]:
        """None drains the decoder."""
        import av

        packet = av.Packet(data) if data else None
        if packet is not None:
            packet.pts = self._sent
        try:
            decoded = self._context.decode(packet)
        except av.FFmpegError:  # before the first key frame, that is to be expected
            self.losses += self._shown is not None and self.waiting <= 1
            return []
        pictures = []
        for picture in decoded:
            if (pending := self._claim(picture)) and self._is_sound(picture):
                check_size(picture.width, picture.height, "video")
                pictures.append((from_video_frame(picture), pending.tag))
                self.waiting = 0
        return pictures

    def _claim(self, picture: Any) -> _Pending[Tag] | None:
        """Some publishers stamp packets as they send them. A B-picture is shown before packets that were
        sent ahead of it, so it then trades stamps with the earliest of those."""
        own = self._pending.pop(picture.pts, None)
        if own is None:
            return None
        if picture.pict_type == _B_PICTURE and self._shown is not None:
            for other in self._pending.values():
                if self._shown < other.order < own.order:
                    own.tag, own.order, other.tag, other.order = other.tag, other.order, own.tag, own.order
        self._shown = own.order
        return own

    def _is_sound(self, picture: Any) -> bool:
        if self._codec == "hevc":
            # Before version 8, FFmpeg puts grey in a lost picture's place, and flags nothing.
            before, self._grey = self._grey, _grey_share(picture)
            if self._grey > before + _SUDDEN_GREY and not picture.key_frame:
                self._withheld = range(picture.pts, picture.pts + MAX_WITHHELD)
                self.losses += 1
        if picture.key_frame and picture.pts in self._withheld:
            self._withheld = range(self._withheld.start, picture.pts)
        sound = picture.pts not in self._withheld and not picture.is_corrupt
        self.losses += picture.is_corrupt
        self.passed_over += not sound
        return sound


def _grey_share(picture: Any) -> float:
    """Of a sample of the first plane, what lies at exactly half of its range."""
    bits = picture.format.components[0].bits
    levels = plane_rows(picture.planes[0], "u1" if bits <= 8 else "u2")
    return float(np.mean(levels[::16, ::16] == 1 << (bits - 1)))


def _format(message: Any) -> str:
    return str(message.format if hasattr(message, "format") else message.encoding)


def _codec(message: Any) -> str | None:
    name = _format(message).lower()
    return next((codec for codec, pattern in _CODECS.items() if re.search(pattern, name)), None)
