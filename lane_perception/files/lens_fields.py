"""One camera's lens, from its fields as ROS, OpenCV, Kalibr or Autoware name them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from lane_perception.errors import InputError
from lane_perception.geometry.camera import MODEL_NAMES, Intrinsics

# Spellings are compared in lower case, without spaces and underscores. The first that a file has counts.
_SPELLINGS = {
    "image_width": ("imagewidth", "width"),
    "image_height": ("imageheight", "height"),
    "image_size": ("imagesize", "resolution", "cameraresolution"),
    "camera_matrix": ("cameramatrix", "k", "cameramat", "intrinsicmatrix", "intrinsics", "mtx"),
    "distortion_coefficients": (
        *("distortioncoefficients", "distcoeffs", "d"),
        *("distcoeff", "distortioncoeffs", "distortion", "dist"),
    ),
    "distortion_model": ("distortionmodel", "distmodel"),
    "camera_model": ("cameramodel",),
    "fisheye_model": ("fisheyemodel",),
    "binning_x": ("binningx",),
    "binning_y": ("binningy",),
    "roi": ("roi",),
    "off_centre": ("offcentre",),
}
_ESSENTIAL = ("image_width", "image_height", "camera_matrix", "distortion_coefficients")
_OF_NO_USE = re.compile(
    # ROS
    "header|cameraname|r|p|rectification(matrix)?|projection(matrix)?"
    # OpenCV's calibration programs
    "|calibration(time|date)|n(rof)?frames|framescount|board(width|height)|(square|marker)size|flags"
    "|(fix)?aspectratio|(avg|perview)?reprojectionerrors?|rms|extrinsicparameters|(image|grid)points"
    "|[rt]vecs|(cameramatrix|distcoeffs)stddev"
    # Kalibr, Autoware and KITTI; their extrinsics lead to another sensor, and not to the road
    "|rostopic|camoverlaps|tcamimu|timucam|tcncnm1|timeshiftcamimu|linedelay"
    "|cameraextrinsicmat|calibtime|cornerdist"
)
_UNIFIED_MODELS = ("omni", "ds", "eucm")
"""Kalibr's, whose `intrinsics` are not a pinhole's."""
_REGION = ("x_offset", "y_offset", "width", "height")

Fields = Mapping[Any, Any]


def is_understood(key: Any) -> bool:
    plain = _plain(key)
    return any(plain in each for each in _SPELLINGS.values()) or _OF_NO_USE.fullmatch(plain) is not None


def has_matrix(fields: Fields) -> bool:
    return _spelt(fields, "camera_matrix") is not None


def has_part_of_a_lens(fields: Fields) -> bool:
    return any(_spelt(fields, name) for name in _ESSENTIAL)


def number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e12:
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    return float(value)


def count(value: Any, name: str) -> int:
    if number(value, name) < 0 or value != int(value):
        raise InputError(f"{name} must be a whole number from 0 up, not {value}")
    return int(value)


def lens_of(fields: Fields) -> Intrinsics:
    if (model := _optional(fields, "camera_model")) in _UNIFIED_MODELS:
        raise InputError(f"camera_model is {model}; calibrate as pinhole-equi or pinhole-radtan")
    matrix, name = _matrix(fields)
    width, height = _size(fields)
    if min(matrix[0], matrix[4]) < width / 20:
        raise InputError(f"{name} must give focal lengths in pixels, not {matrix[0]:g} and {matrix[4]:g}")
    off_centre = _optional(fields, "off_centre") in (True, "true")
    binning = [count(_optional(fields, side) or 0, side) for side in ("binning_x", "binning_y")]
    reach = max(*binning, 1)
    if not (off_centre or (0 < matrix[2] < width * reach and 0 < matrix[5] < height * reach)):
        raise InputError(f"{name} has its centre outside image_width x image_height, {width}x{height}")
    distortion = []
    named = _optional(fields, "distortion_model")
    if _spelt(fields, "distortion_coefficients") or (_spelt(fields, "distortion_model") and named != "none"):
        distortion = _numbers(*_field(fields, "distortion_coefficients"))
    roi = region if isinstance(region := _optional(fields, "roi"), dict) else {}
    lens = Intrinsics.from_camera_info(
        SimpleNamespace(
            width=width,
            height=height,
            k=matrix,
            d=distortion,
            distortion_model=str(named or _implied_model(fields, distortion))[:40],
            binning_x=binning[0],
            binning_y=binning[1],
            roi=SimpleNamespace(**{key: count(roi.get(key, 0), f"roi.{key}") for key in _REGION}),
        )
    )
    if lens is None:
        raise InputError(f"image_width and image_height must be positive, not {width}x{height}")
    return replace(lens, off_centre=True) if off_centre else lens


def _plain(key: Any) -> str:
    return re.sub("[ _]", "", str(key).lower())


def _spelt(fields: Fields, name: str) -> Any:
    """The key by which the file gives that field, if any; one with a value comes first."""
    keys = [key for spelling in _SPELLINGS[name] for key in fields if _plain(key) == spelling]
    return min(keys, key=lambda key: fields[key] is None, default=None)


def _optional(fields: Fields, name: str) -> Any:
    key = _spelt(fields, name)
    return None if key is None else fields[key]


def _field(fields: Fields, name: str) -> tuple[Any, str]:
    """A field's value, and its name as the file spells it."""
    if (value := _optional(fields, name)) is None:
        raise InputError(f"{name} is missing")
    return value, _spelt(fields, name)


def _numbers(value: Any, name: str) -> list[float]:
    """A matrix, row by row, from a list, a list of rows or a rows/cols/data block."""
    data = value.get("data") if isinstance(value, dict) else value
    if not isinstance(data, list):
        raise InputError(f"{name} must be a list of numbers, or have one under data")
    numbers = [
        number(item, f"each value of {name}")
        for row in data
        for item in (row if isinstance(row, list) else [row])
    ]
    if isinstance(value, dict) and {"rows", "cols"} <= value.keys():
        rows, cols = count(value["rows"], f"{name}.rows"), count(value["cols"], f"{name}.cols")
        if rows * cols != len(numbers):
            raise InputError(f"{name} is declared {rows}x{cols} but has {len(numbers)} values")
    return numbers


def _matrix(fields: Fields) -> tuple[list[float], str]:
    value, name = _field(fields, "camera_matrix")
    matrix = _numbers(value, name)
    if len(matrix) == 4 and _plain(name) == "intrinsics":
        fx, fy, cx, cy = matrix
        matrix = [fx, 0, cx, 0, fy, cy, 0, 0, 1]
    if len(matrix) != 9:
        raise InputError(f"{name} must be 3x3, but has {len(matrix)} values")
    if not any(matrix):
        raise InputError(f"{name} is all zeros: the camera is not calibrated")
    if matrix[3] or matrix[6:] != [0, 0, 1]:
        raise InputError(f"{name} must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], row by row")
    return matrix, name


def _size(fields: Fields) -> tuple[int, int]:
    if _spelt(fields, "image_width") or not _spelt(fields, "image_size"):
        return count(*_field(fields, "image_width")), count(*_field(fields, "image_height"))
    value, name = _field(fields, "image_size")
    sides = _numbers(value, name)
    if len(sides) != 2:
        raise InputError(f"{name} must be the width and the height, but has {len(sides)} values")
    return count(sides[0], name), count(sides[1], name)


def _implied_model(fields: Fields, distortion: list[float]) -> str:
    """OpenCV's files name no model, and some releases of ROS's calibrator name it `camera_model`."""
    if _optional(fields, "fisheye_model") not in (None, 0, "false"):
        return "equidistant"
    if (model := str(_optional(fields, "camera_model")).lower()) in MODEL_NAMES.keys() - {"none", "pinhole"}:
        return model
    if len(distortion) == 4 and any(distortion[2:]):
        raise InputError(
            "distortion_model is missing, and four coefficients fit plumb_bob and equidistant alike"
        )
    return "plumb_bob"
