"""The file in which the detector keeps its calibration from one drive to the next."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any
from urllib.parse import quote

import yaml

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file
from lane_perception.files.yaml_file import read_mappings
from lane_perception.geometry.camera import Intrinsics, Mount
from lane_perception.road.learnt import Learnt

FORMAT_VERSION = 1
_LENS_TOLERANCE = 0.01
# Wider than a camera file's: an estimate that the node has written must always be read back.
_MOUNT = {"height": (0.005, 20), "x": (-30, 30), "y": (-5, 5)} | dict.fromkeys(
    ("pitch", "yaw", "roll"), (-1.5, 1.5)
)
_DRIVE = {"lane": (0.05, 100), "place": (-1, 1), "seconds": (0, 1e12)}


@dataclass(frozen=True)
class Identity:
    """What tells one camera from another. The lens is in image widths, so the resolution may change."""

    topic: str
    frame_id: str
    rotate: int
    aspect: float
    focal_length: float
    centre_x: float
    centre_y: float

    @classmethod
    def of(cls, topic: str, frame_id: str, rotate: int, lens: Intrinsics) -> Identity:
        lengths = (lens.height, lens.fx, lens.cx + 0.5, lens.cy + 0.5)
        return cls(topic, frame_id, rotate, *(round(float(each / lens.width), 5) for each in lengths))

    def difference(self, present: Identity) -> str | None:
        for name, value in asdict(self).items():
            now = getattr(present, name)
            if abs(value - now) > _LENS_TOLERANCE if isinstance(now, float) else value != now:
                return f"its {name} is {value!r:.80}, and this camera's is {now!r:.80}"
        return None


def default_path(topic: str) -> Path:
    """One file for each image topic. No topic's name holds a dot, so no two share a file."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    return home / "lane_perception" / f"{quote(topic.strip('/').replace('/', '.'))}.yaml"


def write_calibration(path: Path, camera: Identity, learnt: Learnt) -> None:
    document = {
        "format_version": FORMAT_VERSION,
        "camera": asdict(camera),
        "mount": {name: float(getattr(learnt.mount, name)) for name in _MOUNT},
        "drive": {name: float(getattr(learnt, name)) for name in _DRIVE},
    }
    with atomic_file(path) as partial:
        partial.write_text(yaml.safe_dump(document, sort_keys=False, explicit_end=True), "utf-8")


def read_calibration(path: Path) -> tuple[Identity, Learnt]:
    documents = read_mappings(path)
    try:
        if len(documents) > 1:
            raise InputError("holds more than one calibration")
        [document] = documents
        if (version := document.get("format_version")) != FORMAT_VERSION or version is True:
            raise InputError(f"format_version is {version!r:.40}; this release reads {FORMAT_VERSION}")
        mount = Mount(**_numbers(document, "mount", _MOUNT))
        return _identity(document), Learnt(mount, **_numbers(document, "drive", _DRIVE))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _block(document: dict[Any, Any], name: str) -> dict[Any, Any]:
    if not isinstance(block := document.get(name), dict):
        raise InputError(f"{name} must hold `name: value` lines")
    return block


def _numbers(document: dict[Any, Any], block: str, limits: dict[str, Any]) -> dict[str, float]:
    values = _block(document, block)
    for name, (low, high) in limits.items():
        if type(value := values.get(name)) not in (int, float) or not low <= value <= high:
            raise InputError(f"{block}.{name} must be a number from {low:g} to {high:g}, not {value!r:.40}")
    return {name: float(values[name]) for name in limits}


def _identity(document: dict[Any, Any]) -> Identity:
    topic, frame_id = (_block(document, "camera").get(name) for name in ("topic", "frame_id"))
    if not (isinstance(topic, str) and isinstance(frame_id, str)):
        raise InputError("camera.topic and camera.frame_id must be text")
    limits = {field.name: (-1000, 1000) for field in fields(Identity)[2:]}
    rotate, *lens = _numbers(document, "camera", limits).values()
    return Identity(topic, frame_id, round(rotate), *lens)
