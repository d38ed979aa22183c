"""From slopes and a shape to metres in the vehicle's frame, and back into the image."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera, Mount
from lane_perception.record import Lane
from lane_perception.road.shape import Shape
from lane_perception.road.tracking import Track

_GROUND_SPACING = np.linspace(0, 1, 16)
_IMAGE_SPACING = np.linspace(0, 1, 32)
_LEAST_REACH = 2.0
"""Camera heights beyond the front axle."""


def place_at_axle(slope: float, shape: Shape, mount: Mount) -> float:
    """A line's distance to the left of the vehicle's middle, in camera heights."""
    return float(shape.sideways(slope, -mount.x / mount.height)) + mount.y / mount.height


def ground_points(tracks: Sequence[Track], shape: Shape, mount: Mount) -> Array:
    """(tracks, 16, 2) metres, from the front axle to as far as each line was seen.

    They are float32, as in a PointCloud2, so that the warning is the same in its own node and in a replay.
    """
    slopes = np.array([track.slope for track in tracks])[:, None]
    ends = [max(track.last.reach * mount.height + mount.x, _LEAST_REACH * mount.height) for track in tracks]
    points = np.empty((len(tracks), len(_GROUND_SPACING), 2), np.float32)
    points[..., 0] = x = np.array(ends)[:, None] * _GROUND_SPACING
    points[..., 1] = shape.sideways(slopes, (x - mount.x) / mount.height) * mount.height + mount.y
    return points


def image_points(track: Track, shape: Shape, camera: Camera) -> Array:
    """(n, 2) pixels at which a hidden line would be; n is 0 if that is outside the frame."""
    mount, lens = camera.mount, camera.intrinsics
    reach = max(track.last.reach, _LEAST_REACH)
    ahead = reach**_IMAGE_SPACING
    ground = np.column_stack((ahead, shape.sideways(track.slope, ahead))) * mount.height + (mount.x, mount.y)
    pitched = replace(mount, pitch=mount.pitch - math.atan(shape.horizon))
    pixels = Camera(lens, pitched).to_image(ground)
    return pixels[((pixels >= 0) & (pixels <= (lens.width - 1, lens.height - 1))).all(axis=1)]


def lane_between(left: Track, right: Track, shape: Shape, mount: Mount) -> Lane:
    heading = -math.atan(shape.direction - 2 * shape.bend * mount.x / mount.height)
    metres = mount.height * math.cos(heading)
    centre = place_at_axle((left.slope + right.slope) / 2, shape, mount)
    return Lane((left.slope - right.slope) * metres, -centre * metres, heading, 2 * shape.bend / mount.height)
