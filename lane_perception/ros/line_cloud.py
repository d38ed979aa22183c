"""`lanes/lines`: the tracked lines on the ground, as a PointCloud2.

A line's points follow each other, near end first. All that the warning needs travels with them, so that it
gives the same for each frame as a replay does: `is_dense` is false while the camera is being calibrated.
"""

from __future__ import annotations

import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.record import COLOURS, KINDS, TrackedLine

_PLACE = [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("id", "<i4"), ("position", "<i4"), ("score", "<f4")]
_PAINT = [("confidence", "<f4"), ("width", "<f4"), ("doubt", "<f4"), ("kind", "<i4"), ("colour", "<i4")]
POINT = np.dtype(_PLACE + _PAINT)
"""`kind` and `colour` are indices into KINDS and COLOURS; a `width` of 0 was not measured."""
FIELDS = [
    PointField(
        name=name,
        offset=offset,
        datatype=PointField.FLOAT32 if kind.kind == "f" else PointField.INT32,
        count=1,
    )
    for name, (kind, offset, *_) in (POINT.fields or {}).items()
]
_LAYOUTS = {layout.itemsize: layout for layout in (POINT, np.dtype(_PLACE))}
"""By point step. Bags recorded with release 0.1.0 have the shorter one."""


def to_cloud(header: Header, lines: Sequence[TrackedLine], calibrating: bool) -> PointCloud2:
    rows = [
        (
            *(0.0, 0.0, 0.0, line.id, line.position, line.score),
            *(line.confidence, line.width or 0.0, line.doubt),
            *(KINDS.index(line.kind), COLOURS.index(line.colour)),
        )
        for line in lines
    ]
    points = np.array(rows, POINT).repeat([len(line.ground) for line in lines])
    if len(points):
        points["x"], points["y"] = np.concatenate([line.ground for line in lines]).T
    return PointCloud2(
        header=header,
        height=1,
        width=len(points),
        fields=FIELDS,
        point_step=POINT.itemsize,
        row_step=points.nbytes,
        data=array.array("B", points.tobytes()),
        is_dense=not calibrating,
    )


def from_cloud(cloud: PointCloud2) -> tuple[list[TrackedLine], bool]:
    """The lines, without their pixels, and whether the camera is being calibrated."""
    layout = _LAYOUTS.get(cloud.point_step)
    if layout is None or list(cloud.fields) != FIELDS[: len(layout.names or ())] or cloud.is_bigendian:
        raise InputError(f"not the layout of lanes/lines: {' '.join(field.name for field in FIELDS)}")
    if len(cloud.data) != cloud.width * cloud.height * layout.itemsize:
        raise InputError(f"{len(cloud.data)} bytes of data do not fit {cloud.width}x{cloud.height} points")
    points = np.frombuffer(cloud.data, layout)
    if not all(np.isfinite(points[name]).all() for name in layout.names or ()):
        raise InputError("a point holds NaN or infinity")
    starts = np.flatnonzero(points["id"][1:] != points["id"][:-1]) + 1
    return [_line(part) for part in np.split(points, starts) if len(part)], not cloud.is_dense


def _line(points: Array) -> TrackedLine:
    _, _, _, number, position, score, *paint = points[0].item()
    ground = np.column_stack([points["x"], points["y"]]).astype(float)
    return TrackedLine(number, position, score, np.empty((0, 2)), ground, **(_paint(*paint) if paint else {}))


def _paint(confidence: float, width: float, doubt: float, kind: int, colour: int) -> dict[str, Any]:
    """A kind or a colour that a later release has added is unknown here."""
    return {
        "kind": KINDS[kind] if 0 <= kind < len(KINDS) else "unknown",
        "colour": COLOURS[colour] if 0 <= colour < len(COLOURS) else "unknown",
        "confidence": confidence,
        "width": width if width > 0 else None,
        "doubt": doubt,
    }
