"""The simulated road through a camera: from pixels to the road and back."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.camera import Camera, Intrinsics
from lane_perception.simulation.layout import Pose

STRIDE = 8
"""Rays are cast on every row but only every so many columns: the ground changes slowly along a row."""
_GROUND_RANGE = 260.0
_NEAREST = 0.05


def ray_grid(lens: Intrinsics) -> Array:
    """(3, height, columns) optical directions. The grid overhangs the image by `STRIDE` px on the left,
    and by at least as much on the right, so that no pixel is extrapolated."""
    columns = (np.arange(-1, math.ceil(lens.width / STRIDE) + 1) + 0.5) * STRIDE - 0.5
    rays = np.nan_to_num(lens.undistort(np.stack(np.meshgrid(columns, np.arange(lens.height)), axis=-1)))
    return np.stack([rays[..., 0], rays[..., 1], np.ones(rays.shape[:2])]).astype(np.float32)


@dataclass(frozen=True)
class View:
    """One moment's camera on the road. Hills are a parabola about the camera's foot."""

    camera: Camera
    pose: Pose

    @property
    def reach(self) -> float:
        """Metres to where the ground ends: the brow of a crest, or the backdrop."""
        if self.pose.sag >= 0:
            return _GROUND_RANGE
        return min(_GROUND_RANGE, math.sqrt(2 * self.camera.mount.height / -self.pose.sag))

    def bearings(self, rays: Array) -> tuple[Array, Array, Array]:
        """For a `ray_grid`: each ray's level unit direction (forward, left) and slope above the skyline."""
        x, y, z = (self.camera.mount.rotation.astype(np.float32) @ rays.reshape(3, -1)).reshape(rays.shape)
        scale = 1 / np.sqrt(x * x + y * y + 1e-12)
        return x * scale, y * scale, z * scale + self._skyline_dip

    def ranges(self, slope: Array) -> Array:
        """Metres at which rays of these `bearings` meet the ground; `reach` for those that miss it."""
        height = float(self.camera.mount.height)
        down = self._skyline_dip - np.minimum(slope, 0)
        return 2 * height / (down + np.sqrt(np.maximum(down * down + 2 * float(self.pose.sag) * height, 0)))

    @property
    def _skyline_dip(self) -> float:
        return float(self.camera.mount.height / self.reach - self.pose.sag * self.reach / 2)

    def project(self, points: Array) -> Array:
        """(..., 3) road coordinates and heights to pixels; NaN behind the lens."""
        mount = self.camera.mount
        x, y = self.pose.to_vehicle(points[..., 0], points[..., 1])
        x, y = x - mount.x, y - mount.y
        z = points[..., 2] - mount.height + self.pose.sag * (x * x + y * y) / 2
        optical = np.stack([x, y, z], axis=-1) @ mount.rotation
        depth = np.where(optical[..., 2:] > _NEAREST, optical[..., 2:], np.nan)
        return self.camera.intrinsics.distort(optical[..., :2] / depth)
