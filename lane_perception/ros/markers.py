"""The lane and the warning as shapes: markers for RViz, and the lane's centre as a path."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from lane_perception.arrays import Array
from lane_perception.record import Departure, TrackedLine

LIFETIME = Duration(nanosec=500_000_000)
"""Lanes vanish with the camera."""
LANE_SAMPLES = 16
CAPTIONS = {
    "none": "no warning",
    "left": "LEAVING LEFT",
    "right": "LEAVING RIGHT",
    "unavailable": "unavailable",
}

OWN_LINE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
OTHER_LINE = ColorRGBA(r=0.55, g=0.6, b=0.7, a=1.0)
YELLOW_LINE = ColorRGBA(r=1.0, g=0.85, b=0.05, a=1.0)
ROAD_EDGE = ColorRGBA(r=0.73, g=0.47, b=0.27, a=1.0)
BETWEEN_STRIPES = ColorRGBA(r=0.1, g=0.1, b=0.1, a=1.0)
FAINTEST = 0.25
"""The opacity of a line with no confidence."""
SURFACE = ColorRGBA(r=0.1, g=0.55, b=1.0, a=0.4)
CALM = ColorRGBA(r=0.2, g=0.85, b=0.4, a=1.0)
ALARM = ColorRGBA(r=1.0, g=0.15, b=0.1, a=1.0)
BLIND = ColorRGBA(r=1.0, g=0.7, b=0.1, a=1.0)


def lane_markers(header: Header, lines: Sequence[TrackedLine]) -> MarkerArray:
    markers = [marker for line in lines if len(line.ground) > 1 for marker in _marking(header, line)]
    if edges := _own_lane_edges(lines):
        left, right = (_points(edge, z=0.0) for edge in edges)
        triangles = [
            corner
            for near in range(LANE_SAMPLES - 1)
            for corner in (
                left[near],
                right[near],
                right[near + 1],
                left[near],
                right[near + 1],
                left[near + 1],
            )
        ]
        markers.append(_marker(header, "surface", Marker.TRIANGLE_LIST, SURFACE, (1, 1, 1), points=triangles))
    return _replacing_all(header, markers)


def departure_markers(
    header: Header, departure: Departure, lines: Sequence[TrackedLine], vehicle_width: float
) -> MarkerArray:
    """The vehicle and a caption in the state's colour, and the line that is being crossed."""
    colour = {"none": CALM, "unavailable": BLIND}.get(departure.state, ALARM)
    # Only the width is known; the rest is a car's proportions.
    length, height = 2.4 * vehicle_width, 0.6 * vehicle_width
    body = _marker(header, "vehicle", Marker.CUBE, colour, (length, vehicle_width, height))
    body.pose.position = Point(x=-0.3 * length, z=height / 2)
    # A text's scale is the width of a space, nothing, and the height of a letter.
    caption = _marker(header, "state", Marker.TEXT_VIEW_FACING, colour, (0.3, 0, 0.7))
    caption.text = CAPTIONS[departure.state] + (f" ({departure.reason})" if departure.reason else "")
    caption.pose.position = Point(z=height + 1.0)
    crossed = {"left": 1, "right": -1}.get(departure.state)
    alarms = [
        _strip(header, "crossed", line, ALARM, 0.4, z=0.05)
        for line in lines
        if line.position == crossed and len(line.ground) > 1
    ]
    return _replacing_all(header, [body, caption, *alarms])


def centre_path(header: Header, lines: Sequence[TrackedLine]) -> Path:
    """The middle of the own lane, each pose facing along it; empty without an own lane."""
    edges = _own_lane_edges(lines)
    if not edges:
        return Path(header=header)
    centre = np.mean(edges, axis=0)
    steps = np.gradient(centre, axis=0)
    poses = [
        Pose(position=point, orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)))
        for point, yaw in zip(_points(centre, z=0.0), np.arctan2(steps[:, 1], steps[:, 0]), strict=True)
    ]
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose) for pose in poses])


def _marking(header: Header, line: TrackedLine) -> list[Marker]:
    """The whole line in `lines`, and in `paint` its dashes, its dots or the gap between its stripes.

    Both use the same points, which are most of a marker's cost.
    """
    hue = OWN_LINE if abs(line.position) == 1 else OTHER_LINE
    hue = ROAD_EDGE if line.kind == "edge" else YELLOW_LINE if line.colour == "yellow" else hue
    trust = min(line.confidence, 1.0) if line.confidence > 0 else 0.0
    colour = ColorRGBA(r=hue.r, g=hue.g, b=hue.b, a=float(FAINTEST + (1 - FAINTEST) * trust))
    width = {"dashed": 0.02, "dots": 0.02, "double": 0.36}.get(line.kind, 0.15)
    points, number = _points(line.ground, z=0.02), int(line.id)
    whole = _marker(header, "lines", Marker.LINE_STRIP, colour, (width, 0, 0), id=number, points=points)
    if line.kind == "dashed":
        shape, scale, points = Marker.LINE_LIST, (0.15, 0.0, 0.0), points[: len(points) // 2 * 2]
    elif line.kind == "dots":
        shape, scale = Marker.SPHERE_LIST, (0.2, 0.2, 0.2)
    elif line.kind == "double":
        shape, scale, colour = Marker.LINE_STRIP, (0.12, 0.0, 0.0), BETWEEN_STRIPES
    else:
        return [whole]
    paint = _marker(header, "paint", shape, colour, scale, id=number, points=points)
    paint.pose.position.z = 0.01
    return [whole, paint]


def _own_lane_edges(lines: Sequence[TrackedLine]) -> list[Array]:
    """The left and the right line at the same distances, each (LANE_SAMPLES, 2); none without an own lane."""
    grounds = [
        line.ground for side in (1, -1) for line in lines if line.position == side and len(line.ground)
    ]
    if len(grounds) != 2:
        return []
    near, far = max(ground[0, 0] for ground in grounds), min(ground[-1, 0] for ground in grounds)
    if near >= far:
        return []
    x = np.linspace(near, far, LANE_SAMPLES)
    return [np.column_stack([x, np.interp(x, *ground.T)]) for ground in grounds]


def _points(ground: Array, z: float) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y in ground.tolist()]


def _strip(header: Header, name: str, line: TrackedLine, colour: ColorRGBA, width: float, z: float) -> Marker:
    points = _points(line.ground, z)
    return _marker(header, name, Marker.LINE_STRIP, colour, (width, 0, 0), id=int(line.id), points=points)


def _marker(
    header: Header, name: str, shape: int, colour: ColorRGBA, scale: tuple[float, float, float], **fields: Any
) -> Marker:
    x, y, z = map(float, scale)
    # Locked to its frame, RViz draws it with the latest transform, whatever clock stamped the image.
    return Marker(
        header=header,
        ns=name,
        type=shape,
        color=colour,
        scale=Vector3(x=x, y=y, z=z),
        lifetime=LIFETIME,
        frame_locked=True,
        **fields,
    )


def _replacing_all(header: Header, markers: list[Marker]) -> MarkerArray:
    # RViz flags two markers with one namespace and id, a DELETEALL included; no other lacks a namespace.
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *markers])
