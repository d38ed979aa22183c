"""Outputs that were made in the front axle's frame, moved into another."""

from __future__ import annotations

import array

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.geometry.transforms import Transform, rotation_matrix

AXLE_FIELDS = ("axle_x", "axle_y")
"""A moved cloud's last two fields: each point as seen from the front axle, which the warning needs."""
_XY, _XYZ = 8, 12
"""Bytes at the start of a point."""


def moved_cloud(cloud: PointCloud2, axle: Transform) -> PointCloud2:
    rows = _rows(cloud)
    moved = np.hstack([rows, rows[:, :_XY]])
    moved[:, :_XYZ] = axle.apply(rows[:, :_XYZ].copy().view("<f4")).astype("<f4").view(np.uint8)
    extra = [
        PointField(name=name, offset=cloud.point_step + 4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate(AXLE_FIELDS)
    ]
    return _cloud(cloud, [*cloud.fields, *extra], moved)


def is_moved(cloud: PointCloud2) -> bool:
    return tuple(field.name for field in cloud.fields[-2:]) == AXLE_FIELDS and cloud.point_step >= _XYZ + _XY


def unmoved_cloud(cloud: PointCloud2) -> PointCloud2:
    """The reverse of `moved_cloud`, to the bit."""
    moved = _rows(cloud)
    rows = moved[:, :-_XY].copy()
    rows[:, :_XY], rows[:, _XY:_XYZ] = moved[:, -_XY:], 0
    return _cloud(cloud, list(cloud.fields[:-2]), rows)


def move_markers(markers: MarkerArray, axle: Transform | None) -> MarkerArray:
    if axle is not None:
        for marker in markers.markers:
            if marker.points:
                points = axle.apply(np.array([(each.x, each.y, each.z) for each in marker.points]))
                marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
            elif marker.action == Marker.ADD:
                marker.pose = pose_message(axle @ read_pose(marker.pose))
    return markers


def move_path(path: Path, axle: Transform | None) -> Path:
    if axle is not None:
        for stamped in path.poses:
            stamped.pose = pose_message(axle @ read_pose(stamped.pose))
    return path


def pose_message(pose: Transform) -> Pose:
    position = Point(**dict(zip("xyz", map(float, pose.translation), strict=True)))
    return Pose(
        position=position, orientation=Quaternion(**dict(zip("xyzw", pose.quaternion(), strict=True)))
    )


def read_pose(pose: Pose) -> Transform:
    place, turn = pose.position, pose.orientation
    return Transform(rotation_matrix(turn.x, turn.y, turn.z, turn.w), np.array([place.x, place.y, place.z]))


def _rows(cloud: PointCloud2) -> Array:
    """(points, point_step) uint8."""
    if len(cloud.data) != cloud.width * cloud.height * cloud.point_step:
        raise InputError(f"{len(cloud.data)} bytes of data do not fit {cloud.width}x{cloud.height} points")
    return np.frombuffer(cloud.data, np.uint8).reshape(-1, cloud.point_step)


def _cloud(like: PointCloud2, fields: list[PointField], rows: Array) -> PointCloud2:
    return PointCloud2(
        header=like.header,
        height=1,
        width=len(rows),
        fields=fields,
        is_bigendian=like.is_bigendian,
        point_step=rows.shape[1],
        row_step=rows.nbytes,
        data=array.array("B", rows.tobytes()),
        is_dense=like.is_dense,
    )
