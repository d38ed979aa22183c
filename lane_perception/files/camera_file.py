"""Camera files, as ROS, OpenCV, Kalibr, Autoware or KITTI write them, with an optional `mount`."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file
from lane_perception.files.camera_syntax import RECTIFIED, parse_camera
from lane_perception.files.lens_fields import (
    count,
    has_matrix,
    has_part_of_a_lens,
    is_understood,
    lens_of,
    number,
)
from lane_perception.files.text import read_text
from lane_perception.files.yaml_file import MAX_YAML_BYTES
from lane_perception.geometry.camera import COEFFICIENT_COUNTS, MOUNT_LIMITS, Camera, GivenCamera, Intrinsics

FORMAT_VERSION = 1
CHOICE = "use_camera"
_OWN_KEYS = ("format_version", "mount", CHOICE, RECTIFIED)
_MAX_NAMED = 12
_log = logging.getLogger(__name__)

Document = dict[Any, Any]


def read_camera(path: Path | str) -> GivenCamera:
    """Read the intrinsics, the mount, or any part of the mount. What is passed over is logged."""
    text = read_text(Path(path), MAX_YAML_BYTES)
    try:
        return _given(parse_camera(text), str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_camera(path: Path | str, camera: Camera, without: Collection[str] = ()) -> None:
    """Write a file that both `read_camera` and ROS's `camera_info_manager` load.

    `without` names fields of the mount that are to go on being estimated.
    """
    lens, mount = camera.intrinsics, asdict(camera.mount)
    # ROS takes five for plumb_bob, never four.
    length = next(n for n in COEFFICIENT_COUNTS[lens.model] if not any(lens.distortion[n:]))
    length = max(length, 5) if lens.model == "plumb_bob" else length
    rows: list[list[float]] = [[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]]
    document = {
        "format_version": FORMAT_VERSION,
        "image_width": int(lens.width),
        "image_height": int(lens.height),
        "camera_name": "camera",
        "camera_matrix": _matrix(rows),
        "distortion_model": lens.model,
        "distortion_coefficients": _matrix([[*lens.distortion, *[0] * length][:length]]),
        "rectification_matrix": _matrix([[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        "projection_matrix": _matrix([[*row, 0.0] for row in rows]),
        **({"off_centre": True} if not lens.is_centred else {}),
        "mount": {name: round(float(value), 6) for name, value in mount.items() if name not in without},
    }
    with atomic_file(Path(path)) as partial:
        partial.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None), "utf-8")


def _matrix(rows: list[Any]) -> dict[str, Any]:
    return {"rows": len(rows), "cols": len(rows[0]), "data": [float(value) for row in rows for value in row]}


def _given(document: Document, source: str) -> GivenCamera:
    version = count(document.get("format_version", FORMAT_VERSION), "format_version")
    if version != FORMAT_VERSION:
        raise InputError(f"format_version is {version}; this release reads {FORMAT_VERSION}")
    nested = {} if has_matrix(document) else dict(_cameras_in(document))
    shared = {key: value for key, value in document.items() if nested == {} or not _holds_camera(value)}
    cameras = _chosen({name: {**shared, **fields} for name, fields in nested.items()}, document.get(CHOICE))
    name, fields = next(iter(cameras.items()), ("", document))
    mount, lenses = _mount(fields), {}
    if has_part_of_a_lens(fields) or not mount:
        try:
            lenses = _lenses(name, fields)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from error
    if unknown := [key for key in fields if key not in _OWN_KEYS and not is_understood(key)]:
        result = "" if lenses else ", so the file gives a mount but no lens"
        _log.warning("%s: not understood, and passed over%s: %s", source, result, _named(unknown))
    if len(cameras) > 1:
        message = "%s: holds the cameras %s; %s is taken if it fits the images. To choose, add `%s: NAME`"
        _log.warning(message, source, _named(cameras), name, CHOICE)
    for other, its_fields in list(cameras.items())[1:]:
        with suppress(InputError):  # a camera that was not asked for need not be readable
            lenses.update(_lenses(other, its_fields) if _mount(its_fields) == mount else {})
    return GivenCamera(next(iter(lenses.values()), None), mount, source, lenses if len(lenses) > 1 else {})


def _cameras_in(document: Document) -> Iterator[tuple[str, Document]]:
    """The blocks that hold a lens, at any depth, as Kalibr's cam0 and cam1 do."""
    for key, value in document.items():
        if isinstance(value, dict) and has_matrix(value):
            yield str(key), value
        elif isinstance(value, dict):
            inner = list(_cameras_in(value))
            yield from ((f"{key}.{name}" if len(inner) > 1 else str(key), fields) for name, fields in inner)


def _holds_camera(value: Any) -> bool:
    return isinstance(value, dict) and (has_matrix(value) or any(_cameras_in(value)))


def _chosen(cameras: dict[str, Document], wanted: Any) -> dict[str, Document]:
    if wanted is None or not cameras:
        return cameras
    for name, fields in cameras.items():
        if str(wanted) == name or (name.isdecimal() and wanted == float(name)):  # YAML reads 02 as 2
            return {name: fields}
    raise InputError(f"{CHOICE} is {wanted!r:.40}, but its cameras are {_named(cameras)}")


def _lenses(name: str, fields: Document) -> dict[str, Intrinsics]:
    rectified = fields.get(RECTIFIED)
    first = {f"{name} (rectified)": lens_of(rectified)} if isinstance(rectified, dict) else {}
    return {**first, name: lens_of(fields)}


def _named(keys: Collection[Any]) -> str:
    names = [" ".join(str(key).split())[:40] for key in keys]
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(names[:_MAX_NAMED]) + more


def _mount(document: Document) -> dict[str, float]:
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
        mount[name] = number(value, f"mount.{name}")
        if not low <= value <= high:
            hint = "not centimetres or millimetres"
            if unit == "radians":
                hint = f"not degrees ({value:g} degrees are {math.radians(value):.4f})"
            raise InputError(f"mount.{name} is {value:g}; give {low:g} to {high:g} {unit}, {hint}")
    return mount
