"""`sensor_msgs` images as BGR arrays. Messages are duck-typed: those of rclpy and of a bag both fit."""

from __future__ import annotations

import io
import re
from typing import Any, NamedTuple

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.frame import check_size
from lane_perception.sources.pictures import decode_picture, to_eight_bits


class _Packed(NamedTuple):
    """An encoding that keeps each pixel's samples together."""

    channels: int
    sample_bytes: int
    conversion: int | None


# ROS names a Bayer pattern from the first row's first pixel, OpenCV from the second row's second.
_BAYER = {
    "bayer_rggb": cv2.COLOR_BayerBG2BGR,
    "bayer_bggr": cv2.COLOR_BayerRG2BGR,
    "bayer_gbrg": cv2.COLOR_BayerGR2BGR,
    "bayer_grbg": cv2.COLOR_BayerGB2BGR,
}
_AT_BOTH_DEPTHS = {
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "mono": (1, cv2.COLOR_GRAY2BGR),
    **{name: (1, conversion) for name, conversion in _BAYER.items()},
}
_PACKED = {
    **{
        f"{name}{bits}": _Packed(channels, bits // 8, conversion)
        for name, (channels, conversion) in _AT_BOTH_DEPTHS.items()
        for bits in (8, 16)
    },
    **dict.fromkeys(("yuv422", "uyvy"), _Packed(2, 1, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), _Packed(2, 1, cv2.COLOR_YUV2BGR_YUY2)),
    # What cv_bridge calls an OpenCV array when it is given no encoding.
    "8uc1": _Packed(1, 1, cv2.COLOR_GRAY2BGR),
    "8uc3": _Packed(3, 1, None),
    "8uc4": _Packed(4, 1, cv2.COLOR_BGRA2BGR),
    "16uc3": _Packed(3, 2, None),
    "16uc4": _Packed(4, 2, cv2.COLOR_BGRA2BGR),
}
_HALF_CHROMA = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}
_DEPTH = re.compile(r"^(16uc1|32fc1|64fc1)\b|compresseddepth", re.IGNORECASE)


def is_depth(encoding: str) -> bool:
    """Whether an Image's `encoding`, or a CompressedImage's `format`, is that of a depth map."""
    return _DEPTH.search(encoding) is not None


def decode_image(message: Any) -> Image:
    """Decode a `sensor_msgs/Image`. The result may be a read-only view of the message's data."""
    encoding = message.encoding.lower()
    name = f"image with encoding {message.encoding[:40]!r}"
    if is_depth(encoding):
        raise InputError(f"{name}: a depth map, where a camera's picture is needed")
    check_size(message.width, message.height, name)
    if encoding in _PACKED:
        return _decode_packed(message, _PACKED[encoding], name)
    if encoding in _HALF_CHROMA:
        if message.width % 2 or message.height % 2:
            raise InputError(f"{name}: width and height must be even")
        planes = _rows(message, message.height * 3 // 2, message.width, name)
        return cv2.cvtColor(planes, _HALF_CHROMA[encoding])
    if encoding == "nv24":
        return _decode_nv24(message, name)
    raise InputError(f"{name}: not a colour, mono, Bayer or YUV encoding of sensor_msgs")


def decode_compressed(message: Any) -> Image:
    """Decode a `sensor_msgs/CompressedImage`."""
    name = f"compressed image with format {message.format[:60]!r}"
    if is_depth(message.format):
        raise InputError(f"{name}: a depth map, where a camera's picture is needed")
    if len(message.data) == 0:
        raise InputError(f"{name}: its data is empty")
    # camera_info describes the pixels as they are stored, so an EXIF rotation must not move them.
    image = decode_picture(io.BytesIO(_bytes(message).data), name, upright=False)
    for pattern, conversion in _BAYER.items():
        # image_transport compresses a Bayer image as the grey mosaic that it is.
        if message.format.startswith(pattern) and "compressed bgr" not in message.format:
            return cv2.cvtColor(np.ascontiguousarray(image[..., 0]), conversion)
    # The format names the order in which the channels went to OpenCV's encoder, which takes them for BGR.
    return cv2.cvtColor(image, cv2.COLOR_RGB2BGR) if "compressed rgb" in message.format else image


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


def _decode_packed(message: Any, layout: _Packed, name: str) -> Image:
    if layout.channels == 2 and message.width % 2:
        raise InputError(f"{name}: the width must be even")
    samples = _rows(message, message.height, message.width * layout.channels * layout.sample_bytes, name)
    samples = np.ascontiguousarray(samples)
    if layout.sample_bytes == 2:
        samples = to_eight_bits(samples.view(">u2" if message.is_bigendian else "<u2"))
    pixels = samples.reshape(message.height, message.width, layout.channels)
    return pixels if layout.conversion is None else cv2.cvtColor(pixels, layout.conversion)


def _decode_nv24(message: Any, name: str) -> Image:
    """A plane of Y, then one of U and V pairs whose rows are twice as long."""
    width, height = message.width, message.height
    _rows(message, 3 * height, width, name)
    planes = _bytes(message).reshape(3, -1)
    luma = planes[0].reshape(height, -1)[:, :width]
    chroma = planes[1:].reshape(height, -1)[:, : 2 * width]
    # OpenCV has no 4:4:4 conversion with video levels, so each pixel is doubled into a YUYV pair.
    pairs = np.dstack([np.repeat(luma, 2, axis=1), chroma])
    return np.ascontiguousarray(cv2.cvtColor(pairs, cv2.COLOR_YUV2BGR_YUY2)[:, ::2])
