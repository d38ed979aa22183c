"""Camera files, as `camera_calibration`, OpenCV or `ros2 topic echo` write them, with an optional `mount`."""

from __future__ import annotations

import math
import re
from collections import ChainMap
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file
from lane_perception.files.yaml_file import read_mappings
from lane_perception.geometry.camera import COEFFICIENT_COUNTS, MOUNT_LIMITS, Camera, GivenCamera, Intrinsics

FORMAT_VERSION = 1

_SPELLINGS = {
    "image_width": ("image_width", "width"),
    "image_height": ("image_height", "height"),
    "camera_matrix": ("camera_matrix", "cameraMatrix", "k", "K"),
    "distortion_coefficients": ("distortion_coefficients", "dist_coeffs", "distCoeffs", "d", "D"),
}
_REGION = ("x_offset", "y_offset", "width", "height")


def read_camera(path: Path | str) -> GivenCamera:
    """Read the intrinsics, the mount, or any part of the mount."""
    # Of several echoed messages the first counts, and a mount may have been added after the last.
    document = dict(ChainMap(*read_mappings(Path(path))))
    try:
        version = _count(document.get("format_version", FORMAT_VERSION), "format_version")
        if version != FORMAT_VERSION:
            raise InputError(f"format_version is {version}; this release reads {FORMAT_VERSION}")
        mount = _mount(document)
        has_lens = any(name in document for names in _SPELLINGS.values() for name in names)
        return GivenCamera(_intrinsics(document) if has_lens or not mount else None, mount, str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_camera(path: Path | str, camera: Camera) -> None:
    """Write a file that both `read_camera` and ROS's `camera_info_manager` load."""
    lens = camera.intrinsics
    count = COEFFICIENT_COUNTS[lens.model][-1]
    rows: list[list[float]] = [[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]]
    document = {
        "format_version": FORMAT_VERSION,
        "image_width": int(lens.width),
        "image_height": int(lens.height),
        "camera_name": "camera",
        "camera_matrix": _matrix(rows),
        "distortion_model": lens.model,
        "distortion_coefficients": _matrix([[*lens.distortion, *[0] * count][:count]]),
        "rectification_matrix": _matrix([[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        "projection_matrix": _matrix([[*row, 0.0] for row in rows]),
        "mount": {name: round(float(value), 6) for name, value in asdict(camera.mount).items()},
    }
    with atomic_file(Path(path)) as partial:
        partial.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None), "utf-8")


def _matrix(rows: list[Any]) -> dict[str, Any]:
    return {"rows": len(rows), "cols": len(rows[0]), "data": [float(value) for row in rows for value in row]}


def _number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e12:
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    return float(value)


def _count(value: Any, name: str) -> int:
    if _number(value, name) < 0 or value != int(value):
        raise InputError(f"{name} must be a whole number from 0 up, not {value}")
    return int(value)


def _field(document: dict[Any, Any], name: str) -> tuple[Any, str]:
    """A field's value, and its name as the file spells it."""
    for spelling in _SPELLINGS[name]:
        if document.get(spelling) is not None:
            return document[spelling], spelling
    raise InputError(f"{name} is missing")


def _numbers(value: Any, name: str) -> list[float]:
    """A matrix, row by row, from a list, a list of rows or a rows/cols/data block."""
    data = value.get("data") if isinstance(value, dict) else value
    if not isinstance(data, list):
        raise InputError(f"{name} must be a list of numbers, or have one under data")
    numbers = [
        _number(item, f"each value of {name}")
        for row in data
        for item in (row if isinstance(row, list) else [row])
    ]
    if isinstance(value, dict) and {"rows", "cols"} <= value.keys():
        rows, cols = _count(value["rows"], f"{name}.rows"), _count(value["cols"], f"{name}.cols")
        if rows * cols != len(numbers):
            raise InputError(f"{name} is declared {rows}x{cols} but has {len(numbers)} values")
    return numbers


def _intrinsics(document: dict[Any, Any]) -> Intrinsics:
    value, name = _field(document, "camera_matrix")
    matrix = _numbers(value, name)
    if len(matrix) != 9:
        raise InputError(f"{name} must be 3x3, but has {len(matrix)} values")
    if not any(matrix):
        raise InputError(f"{name} is all zeros: the camera is not calibrated")
    if matrix[3] or matrix[6:] != [0, 0, 1]:
        raise InputError(f"{name} must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], row by row")
    width, height = (_count(*_field(document, side)) for side in ("image_width", "image_height"))
    if not (0 < matrix[2] < width and 0 < matrix[5] < height):
        raise InputError(f"{name} has its centre outside image_width x image_height, {width}x{height}")
    if min(matrix[0], matrix[4]) < width / 20:
        raise InputError(f"{name} must give focal lengths in pixels, not {matrix[0]:g} and {matrix[4]:g}")
    has_distortion = any(spelling in document for spelling in _SPELLINGS["distortion_coefficients"])
    distortion = []
    if has_distortion or "distortion_model" in document:
        distortion = _numbers(*_field(document, "distortion_coefficients"))
    roi = document["roi"] if isinstance(document.get("roi"), dict) else {}
    lens = Intrinsics.from_camera_info(
        SimpleNamespace(
            width=width,
            height=height,
            k=matrix,
            d=distortion,
            distortion_model=_distortion_model(document, distortion),
            binning_x=_count(document.get("binning_x", 0), "binning_x"),
            binning_y=_count(document.get("binning_y", 0), "binning_y"),
            roi=SimpleNamespace(**{key: _count(roi.get(key, 0), f"roi.{key}") for key in _REGION}),
        )
    )
    assert lens is not None  # the matrix and the size are not zero
    return lens


def _distortion_model(document: dict[Any, Any], distortion: list[float]) -> str:
    """OpenCV's files name no model."""
    if document.get("distortion_model"):
        return str(document["distortion_model"])[:40]
    if document.get("fisheye_model"):
        return "equidistant"
    if len(distortion) == 4 and any(distortion[2:]):
        raise InputError(
            "distortion_model is missing, and four coefficients fit plumb_bob and equidistant alike"
        )
    return "rational_polynomial" if any(distortion[5:]) else "plumb_bob"


def _mount(document: dict[Any, Any]) -> dict[str, float]:
    for key in document:
        if key in MOUNT_LIMITS and (key != "height" or "width" not in document):
            raise InputError(f"{key} must be indented under mount")
        if key != "mount" and re.fullmatch(r"\W*mount(s|ing)?\W*", str(key), re.IGNORECASE):
            raise InputError(f"{key!r} must be spelt mount")
    block = document.get("mount")
    if not isinstance(block, dict | None):
        raise InputError(f"mount must hold any of {', '.join(MOUNT_LIMITS)} as `name: value` lines")
    mount = {}
    for name, value in (block or {}).items():
        if name not in MOUNT_LIMITS:
            raise InputError(f"mount.{name} is unknown; use {', '.join(MOUNT_LIMITS)}")
        if value is None:
            continue
        low, high, unit = MOUNT_LIMITS[name]
        mount[name] = _number(value, f"mount.{name}")
        if not low <= value <= high:
            hint = "not centimetres or millimetres"
            if unit == "radians":
                hint = f"not degrees ({value:g} degrees are {math.radians(value):.4f})"
            raise InputError(f"mount.{name} is {value:g}; give {low:g} to {high:g} {unit}, {hint}")
    return mount
