"""`lanes/lines`: the tracked lines on the ground, as a PointCloud2.

A line's points follow each other, near end first. `is_dense` is false while the camera is being calibrated:
the flag travels with the points, so the warning gives the same reason for each frame as a replay does.
"""

from __future__ import annotations

import array
from collections.abc import Sequence

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from lane_perception.errors import InputError
from lane_perception.record import TrackedLine

POINT = np.dtype(
    [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("id", "<i4"), ("position", "<i4"), ("score", "<f4")]
)
FIELDS = [
    PointField(
        name=name,
        offset=offset,
        datatype=PointField.FLOAT32 if kind.kind == "f" else PointField.INT32,
        count=1,
    )
    for name, (kind, offset, *_) in (POINT.fields or {}).items()
]


def to_cloud(header: Header, lines: Sequence[TrackedLine], calibrating: bool) -> PointCloud2:
    points = np.zeros(sum(len(line.ground) for line in lines), POINT)
    start = 0
    for line in lines:
        part = points[start : start + len(line.ground)]
        part["x"], part["y"] = line.ground.T
        part["id"], part["position"], part["score"] = line.id, line.position, line.score
        start += len(part)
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
    if list(cloud.fields) != FIELDS or cloud.is_bigendian or cloud.point_step != POINT.itemsize:
        raise InputError("not the layout of lanes/lines: float32 x y z, int32 id position, float32 score")
    if len(cloud.data) != cloud.width * cloud.height * POINT.itemsize:
        raise InputError(f"{len(cloud.data)} bytes of data do not fit {cloud.width}x{cloud.height} points")
    points = np.frombuffer(cloud.data, POINT)
    if not all(np.isfinite(points[name]).all() for name in ("x", "y", "score")):
        raise InputError("a point holds NaN or infinity")
    starts = np.flatnonzero(points["id"][1:] != points["id"][:-1]) + 1
    lines = [
        TrackedLine(
            id=int(part["id"][0]),
            position=int(part["position"][0]),
            score=float(part["score"][0]),
            image=np.empty((0, 2)),
            ground=np.column_stack([part["x"], part["y"]]).astype(float),
        )
        for part in np.split(points, starts)
        if len(part)
    ]
    return lines, not cloud.is_dense
