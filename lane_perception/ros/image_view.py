"""A `sensor_msgs/Image` read in place from its serialised bytes, so that its pixels are not copied again."""

from __future__ import annotations

import struct
from dataclasses import dataclass

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Image
from std_msgs.msg import Header

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_PREAMBLE = 4


@dataclass(frozen=True)
class ImageView:
    header: Header
    height: int
    width: int
    encoding: str
    is_bigendian: int
    step: int
    data: memoryview


def view_image(serialised: bytes) -> ImageView | Image:
    """Any layout but the usual one is left to the middleware, which copies."""
    if serialised.startswith(_LITTLE_ENDIAN_CDR):
        try:
            return _view(_Reader(memoryview(serialised)[_PREAMBLE:]))
        except (struct.error, ValueError):
            pass
    return deserialize_message(serialised, Image)


class _Reader:
    """In CDR each number is aligned to its own size, and a sequence follows its length."""

    def __init__(self, body: memoryview) -> None:
        self._body, self._at = body, 0

    def number(self, code: str) -> int:
        size = struct.calcsize(code)
        start = self._at + -self._at % size
        self._at = start + size
        return int(struct.unpack_from(code, self._body, start)[0])

    def sequence(self) -> memoryview:
        length = self.number("<I")
        start, self._at = self._at, self._at + length
        if self._at > len(self._body):
            raise ValueError("a sequence is longer than its message")
        return self._body[start : self._at]

    def text(self) -> str:
        return bytes(self.sequence()).partition(b"\0")[0].decode(errors="replace")


def _view(reader: _Reader) -> ImageView:
    header = Header(stamp=Time(sec=reader.number("<i"), nanosec=reader.number("<I")), frame_id=reader.text())
    height, width, encoding = reader.number("<I"), reader.number("<I"), reader.text()
    return ImageView(
        header, height, width, encoding, reader.number("B"), reader.number("<I"), reader.sequence()
    )
