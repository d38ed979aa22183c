"""A frame from PyAV's decoder as a picture, in the decoder's own memory."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.pixels.packed import Packed
from lane_perception.pixels.picture import Pixels
from lane_perception.pixels.yuv import yuv_packed, yuv_pairs, yuv_planes

_PLANAR = re.compile(r"yuv[ja]?4[0-4][0-4]p(?:(9|10|12|14|16)le)?")
_PAIRS = {"nv12": "uv", "nv16": "uv", "nv24": "uv", "nv21": "vu", "nv42": "vu"}
_PACKED = ("yuyv422", "uyvy422", "yvyu422")
# FFmpeg's AVColorSpace and AVColorRange. Like FFmpeg, we take a video that names no matrix for BT.601.
_MATRICES = {1: "bt709", 7: "bt709", 9: "bt2020", 10: "bt2020"}
_FULL_RANGE = 2


def from_video_frame(frame: Any) -> Pixels:
    """An `av.VideoFrame`, as it is stored: its rotation and its pixels' shape are left to the caller."""
    name, planes = frame.format.name, frame.planes
    matrix = _MATRICES.get(frame.colorspace, "bt601")
    full_range = frame.color_range == _FULL_RANGE or name.startswith("yuvj")
    if all(plane.line_size > 0 for plane in planes):  # else it is stored from the bottom up
        if planar := _PLANAR.fullmatch(name):
            bits = int(planar[1] or 8)
            y, u, v = (plane_rows(plane, "u1" if bits == 8 else "<u2") for plane in planes[:3])
            return yuv_planes(y, u, v, matrix, full_range, bits)
        if name in _PAIRS:
            pairs = plane_rows(planes[1], "u1", 2).reshape(planes[1].height, -1, 2)
            return yuv_pairs(plane_rows(planes[0], "u1"), pairs, _PAIRS[name], matrix, full_range)
        if name in _PACKED and frame.width % 2 == 0:
            return yuv_packed(plane_rows(planes[0], "u1", 2), name[:4], matrix, full_range)
    return Packed(frame.to_ndarray(format="bgr24"))


def plane_rows(plane: Any, kind: str, channels: int = 1) -> Array:
    """Without the padding that follows each row."""
    return np.frombuffer(plane, kind).reshape(plane.height, -1)[:, : plane.width * channels]
