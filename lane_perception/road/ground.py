"""From slopes and a shape to metres in the vehicle's frame, and back into the image."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera, Mount
from lane_perception.record import Lane
from lane_perception.road.shape import Shape
from lane_perception.road.tracking import Track

_GROUND_POWERS = np.linspace(0, 1, 16)[:, None] ** np.arange(3)
_IMAGE_SPACING = np.linspace(0, 1, 32)
_LEAST_REACH = 2.0
"""Camera heights beyond the front axle."""


def place_at_axle(slope: float, shape: Shape, mount: Mount) -> float:
    """A line's distance to the left of the vehicle's middle, in camera heights."""
    ahead = -mount.x / mount.height
    return slope + ahead * (shape.direction + shape.bend * ahead) + mount.y / mount.height


def ground_points(tracks: Sequence[Track], shape: Shape, mount: Mount) -> Array:
    """(tracks, 16, 2) metres, from the front axle to as far as each line was seen.

    They are float32, as in a PointCloud2, so that the warning is the same in its own node and in a replay.
    """
    # Both x and y are polynomials in the share of the way to the far end.
    behind, terms = -mount.x / mount.height, []
    angle, bend = shape.direction + 2 * shape.bend * behind, shape.bend / mount.height
    for track in tracks:
        end = max(track.last.reach * mount.height + mount.x, _LEAST_REACH * mount.height)
        y = place_at_axle(_middle(track, mount), shape, mount) * mount.height
        terms.append((0.0, y, end, angle * end, 0.0, bend * end**2))
    return (_GROUND_POWERS @ np.array(terms).reshape(-1, 3, 2)).astype(np.float32)


def image_points(track: Track, shape: Shape, camera: Camera) -> Array:
    """(n, 2) pixels at which a hidden line would be; n is 0 if that is outside the frame."""
    mount, lens = camera.mount, camera.intrinsics
    reach = max(track.last.reach, _LEAST_REACH)
    ahead = reach**_IMAGE_SPACING
    # In the level view, a line is at (1, column, -row); the horizon of this frame shifts the rows.
    directions = np.ones((3, len(ahead)))
    directions[1], directions[2] = shape.sideways(track.slope, ahead) / ahead, -shape.horizon - 1 / ahead
    optical = directions.T @ mount.rotation
    optical = optical[optical[:, 2] > 1e-6]
    pixels = lens.distort(optical[:, :2] / optical[:, 2:])
    inside = (pixels >= 0) & (pixels <= (lens.width - 1, lens.height - 1))
    return pixels[inside[:, 0] & inside[:, 1]]


def lane_between(left: Track, right: Track, shape: Shape, mount: Mount, apart: float | None = None) -> Lane:
    """`apart` is a steadier figure for the difference of their slopes."""
    heading = -math.atan(shape.direction - 2 * shape.bend * mount.x / mount.height)
    metres = mount.height * math.cos(heading)
    slopes = _middle(left, mount), _middle(right, mount)
    centre = place_at_axle(sum(slopes) / 2, shape, mount)
    steadying = 0.0 if apart is None else apart - (left.slope - right.slope)
    return Lane(
        (slopes[0] - slopes[1] + steadying) * metres, -centre * metres, heading, 2 * shape.bend / mount.height
    )


def _middle(track: Track, mount: Mount) -> float:
    """The slope of the marking's middle: the paint shows it more exactly than the detector does."""
    return track.slope + track.marking.shift / mount.height
