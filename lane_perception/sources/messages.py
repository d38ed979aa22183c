"""`sensor_msgs` images as pictures. Messages are duck-typed: those of rclpy and of a bag both fit."""

from __future__ import annotations

import io
import re
from typing import Any, NamedTuple

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.frame import check_size
from lane_perception.pixels.bayer import PATTERNS, Bayer
from lane_perception.pixels.depth import BitDepth
from lane_perception.pixels.packed import Packed
from lane_perception.pixels.picture import Pixels
from lane_perception.pixels.yuv import yuv_packed, yuv_pairs
from lane_perception.sources.pictures import parse_picture


class _Layout(NamedTuple):
    """An encoding that keeps each pixel's samples together."""

    order: str
    channels: int
    sample_bytes: int


_CHANNELS = {"bgr": 3, "rgb": 3, "bgra": 4, "rgba": 4, "mono": 1}
_PACKED = {
    **{
        f"{order}{8 * n}": _Layout(order, channels, n)
        for order, channels in _CHANNELS.items()
        for n in (1, 2)
    },
    **{f"bayer_{pattern}{8 * n}": _Layout(pattern, 1, n) for pattern in PATTERNS for n in (1, 2)},
    # What cv_bridge calls an OpenCV array when it is given no encoding.
    "8uc1": _Layout("mono", 1, 1),
    "8uc3": _Layout("bgr", 3, 1),
    "8uc4": _Layout("bgra", 4, 1),
    "16uc3": _Layout("bgr", 3, 2),
    "16uc4": _Layout("bgra", 4, 2),
}
_PACKED_YUV = {"yuv422": "uyvy", "uyvy": "uyvy", "yuv422_yuy2": "yuyv", "yuyv": "yuyv"}
_HALF_CHROMA = {"nv12": "uv", "nv21": "vu"}
_DEPTH = re.compile(r"^(16uc1|32fc1|64fc1)\b|compresseddepth", re.IGNORECASE)


def is_depth(encoding: str) -> bool:
    """Whether an Image's `encoding`, or a CompressedImage's `format`, is that of a depth map."""
    return _DEPTH.search(encoding) is not None


def open_image(message: Any, depth: BitDepth | None = None) -> Pixels:
    """A `sensor_msgs/Image`, in the message's own memory. Give one `depth` for all of a topic's messages."""
    encoding, width, height = message.encoding.lower(), message.width, message.height
    name = f"image with encoding {message.encoding[:40]!r}"
    if is_depth(encoding):
        raise InputError(f"{name}: a depth map, where a camera's picture is needed")
    check_size(width, height, name)
    if encoding in _PACKED:
        return _open_packed(message, _PACKED[encoding], depth or BitDepth(), name)
    if encoding in _PACKED_YUV:
        if width % 2:
            raise InputError(f"{name}: the width must be even")
        return yuv_packed(_in_blocks(_rows(message, height, 2 * width, name), 4), _PACKED_YUV[encoding])
    if encoding in _HALF_CHROMA:
        if width % 2 or height % 2:
            raise InputError(f"{name}: width and height must be even")
        rows = _in_blocks(_rows(message, height * 3 // 2, width, name), 2)
        return yuv_pairs(rows[:height], rows[height:].reshape(height // 2, -1, 2), _HALF_CHROMA[encoding])
    if encoding == "nv24":
        return _open_nv24(message, name)
    raise InputError(f"{name}: not a colour, mono, Bayer or YUV encoding of sensor_msgs")


def open_compressed(message: Any, depth: BitDepth | None = None) -> Pixels:
    """As `open_image`, for a `sensor_msgs/CompressedImage`."""
    name = f"compressed image with format {message.format[:60]!r}"
    if is_depth(message.format):
        raise InputError(f"{name}: a depth map, where a camera's picture is needed")
    if len(message.data) == 0:
        raise InputError(f"{name}: its data is empty")
    # camera_info describes the pixels as they are stored, so an EXIF rotation must not move them.
    # The format names the order in which the channels went to OpenCV's encoder, which takes them for BGR.
    swapped = "compressed rgb" in message.format
    pixels = parse_picture(io.BytesIO(_bytes(message).data), name, depth, upright=False, swapped=swapped)
    for pattern in PATTERNS:
        # image_transport compresses a Bayer image as the grey mosaic that it is.
        if message.format.startswith(f"bayer_{pattern}") and "compressed bgr" not in message.format:
            return Bayer(np.ascontiguousarray(pixels.bgr()[..., 0]), pattern)
    return pixels


def decode_image(message: Any) -> Image:
    """A `sensor_msgs/Image` in BGR. The result may be a read-only view of the message's data."""
    return open_image(message).bgr()


def decode_compressed(message: Any) -> Image:
    """A `sensor_msgs/CompressedImage` in BGR."""
    return open_compressed(message).bgr()


def _bytes(message: Any) -> Array:
    return np.frombuffer(message.data, np.uint8)


def _rows(message: Any, count: int, row_bytes: int, name: str) -> Array:
    """(count, row_bytes) uint8: the data without the padding that follows each row."""
    data = _bytes(message)
    if data.size == count * row_bytes and message.step <= row_bytes:
        return data.reshape(count, row_bytes)  # some drivers leave `step` at 0, or count it in pixels
    if message.step * message.height == data.size and message.encoding.lower().startswith("nv"):
        step = data.size // count  # others spread the chroma plane's bytes over `height` rows
    else:
        step = message.step
    if step < row_bytes or data.size != count * step:
        raise InputError(
            f"{name}: {data.size} bytes of data do not fit "
            f"{message.width}x{message.height} px with step {message.step}"
        )
    return data.reshape(count, step)[:, :row_bytes]


def _in_blocks(rows: Array, block_bytes: int) -> Array:
    """`rows`, copied only if they are not whole blocks apart, as OpenCV needs of its pixels."""
    return np.ascontiguousarray(rows) if rows.strides[0] % block_bytes else rows


def _open_packed(message: Any, layout: _Layout, depth: BitDepth, name: str) -> Pixels:
    order, channels, sample_bytes = layout
    samples, white = _rows(message, message.height, message.width * channels * sample_bytes, name), 255
    if sample_bytes == 2:
        wide = np.ascontiguousarray(samples).view(">u2" if message.is_bigendian else "<u2")
        samples = wide.astype(np.uint16, copy=False)
    if channels > 1:
        samples = samples.reshape(message.height, message.width, channels)
    if sample_bytes == 2:
        white = depth.white(samples[..., :3] if channels == 4 else samples)  # alpha may be at full scale
    return Bayer(samples, order, white) if order in PATTERNS else Packed(samples, order, white)


def _open_nv24(message: Any, name: str) -> Pixels:
    """A plane of Y, then one of U and V pairs whose rows are twice as long."""
    width, height = message.width, message.height
    _rows(message, 3 * height, width, name)
    planes = _bytes(message).reshape(3, -1)
    luma = planes[0].reshape(height, -1)[:, :width]
    return yuv_pairs(luma, planes[1:].reshape(height, -1, 2)[:, :width])
