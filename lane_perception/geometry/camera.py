"""A camera's lens and mount, and the way between its pixels and a flat road.

The vehicle's frame follows REP 103: x forward, y left, z up, from the ground under the front axle.
A *ray* is a point (x right, y down) on the plane one unit in front of the lens, free of distortion.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError

COEFFICIENT_COUNTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12, 14), "equidistant": (4,)}
"""After OpenCV's eight come four of a thin prism, and two of the sensor's tilt."""
MODEL_NAMES = {
    **dict.fromkeys(
        ("plumb_bob", "radtan", "radial-tangential", "brown_conrady", "pinhole", "none"), "plumb_bob"
    ),
    **dict.fromkeys(("equidistant", "equi", "fisheye", "kannala_brandt", "kb4"), "equidistant"),
    "rational_polynomial": "rational_polynomial",
}
"""What drivers and calibration programs call the models."""
ASPECT_TOLERANCE = 0.01
MOUNT_LIMITS = {
    "height": (0.02, 5.0, "metres"),
    "pitch": (-0.8, 0.8, "radians"),
    "yaw": (-0.5, 0.5, "radians"),
    "roll": (-0.35, 0.35, "radians"),
    "x": (-8.0, 4.0, "metres"),
    "y": (-1.5, 1.5, "metres"),
}
_WIDEST_RAY = math.radians(87)
_TANGENTIAL_ROUNDS = 3
_OFF_CENTRE = 0.15
"""Of a side. Real principal points are within half of it; a matrix for 2/3 of the size is beyond it."""
# Only its name tells a rectified topic: image_rect, image_rect_color, color/rect/image.
_RECTIFIED_TOPIC = re.compile(r"(^|[/_])rect(ified)?($|[/_])")


@dataclass(frozen=True)
class Intrinsics:
    """A lens as ROS's `CameraInfo` describes it, in pixels."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()
    off_centre: bool = field(default=False, compare=False, repr=False)
    """The images are known to be cut from the sensor's, so the principal point may lie anywhere."""
    remark: str = field(default="", compare=False, repr=False)
    """What was mended or left out in reading it, for the user."""

    def __post_init__(self) -> None:
        if self.width < 1 or self.height < 1:
            raise InputError(f"image_width and image_height must be positive, not {self.width}x{self.height}")
        if not (0 < self.fx < math.inf and 0 < self.fy < math.inf and math.isfinite(self.cx + self.cy)):
            raise InputError("camera_matrix must be finite, with positive focal lengths")
        if self.model not in COEFFICIENT_COUNTS:
            raise InputError(f"distortion_model is {self.model!r}; use {', '.join(COEFFICIENT_COUNTS)}")
        if not all(map(math.isfinite, self.distortion)):
            raise InputError("distortion_coefficients must be finite")
        counts = COEFFICIENT_COUNTS[self.model]
        # Drivers and OpenCV pad the coefficients with zeros.
        used = max((count for count in counts if count <= len(self.distortion)), default=0)
        if self.distortion and (not used or any(self.distortion[used:])):
            takes = " or ".join(map(str, counts))
            raise InputError(
                f"distortion_coefficients has {len(self.distortion)} values; {self.model} takes {takes}"
            )

    @property
    def is_centred(self) -> bool:
        """Whether the principal point is near the middle. Wide pictures may be cut from a 4:3 sensor."""
        spare_rows = max(0.75 * self.width - self.height, 0) / 2
        return (
            abs(self.cx - self.width / 2) <= _OFF_CENTRE * self.width
            and abs(self.cy - self.height / 2) <= _OFF_CENTRE * self.height + spare_rows
        )

    @classmethod
    def from_field_of_view(cls, width: int, height: int, radians: float) -> Intrinsics:
        """A centred pinhole that sees `radians` from side to side."""
        focal = width / 2 / math.tan(radians / 2)
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @classmethod
    def from_camera_info(cls, message: Any, image_topic: str = "") -> Intrinsics | None:
        """Read a `CameraInfo` of ROS 1 or 2, with its binning and region; None if it is uncalibrated.

        K and D describe the raw images, and P those of a rectified `image_topic`.
        """
        matrix, distortion = (message.k, message.d) if hasattr(message, "k") else (message.K, message.D)
        model = MODEL_NAMES.get(message.distortion_model.lower() or "none", message.distortion_model)
        if model == "plumb_bob" and len(distortion) >= 8 and any(distortion[5:]):
            model = "rational_polynomial"  # the same series, carried on
        if _RECTIFIED_TOPIC.search(image_topic):
            projection = message.p if hasattr(message, "p") else message.P
            model, distortion = "plumb_bob", ()
            if projection[0] != 0:  # some drivers fill in K alone
                matrix = [*projection[:3], *projection[4:7]]
        if matrix[0] == 0 or message.width == 0 or message.height == 0:
            return None
        fx, skew, cx, _, fy, cy = map(float, matrix[:6])
        lens = cls(
            int(message.width), int(message.height), fx, fy, cx, cy, model, tuple(map(float, distortion))
        )
        if abs(skew) * lens.height / 2 > fy:
            lens = replace(
                lens, remark=f"its skew of {skew:g} is left out, which moves the corners by over 1 px"
            )
        across, down = (max(int(getattr(message, name, 1)), 1) for name in ("binning_x", "binning_y"))
        if (across, down) != (1, 1) and not lens.is_centred:
            lens = lens._unbinned(across, down)
        region = getattr(message, "roi", None)
        if region is not None and region.width and region.height:
            lens = replace(
                lens,
                width=int(region.width),
                height=int(region.height),
                cx=lens.cx - int(region.x_offset),
                cy=lens.cy - int(region.y_offset),
                off_centre=lens.is_centred,
            )
        return lens._stretched(max(lens.width // across, 1), max(lens.height // down, 1))

    def _unbinned(self, across: int, down: int) -> Intrinsics:
        """The matrix and the size should both be the whole sensor's, but some drivers bin one of them."""
        width, height = self.width, self.height
        small = replace(self, width=max(width // across, 1), height=max(height // down, 1))
        large = replace(self, width=width * across, height=height * down)
        for lens, part in ((small._stretched(width, height), "matrix K"), (large, "size")):
            if lens.is_centred:
                return replace(
                    lens, remark=f"its {part} is binned already, so binning is not applied to it again"
                )
        return self

    def resized(self, width: int, height: int) -> Intrinsics:
        """The same lens at another resolution of the same aspect."""
        if abs(width * self.height / (height * self.width) - 1) > ASPECT_TOLERANCE:
            raise InputError(
                f"image_width and image_height are {self.width}x{self.height}, "
                f"another aspect than the images' {width}x{height}"
            )
        return self._stretched(width, height)

    def _stretched(self, width: int, height: int) -> Intrinsics:
        if (width, height) == (self.width, self.height):
            return self
        across, down = width / self.width, height / self.height
        cx, cy = (self.cx + 0.5) * across - 0.5, (self.cy + 0.5) * down - 0.5
        return replace(self, width=width, height=height, fx=self.fx * across, fy=self.fy * down, cx=cx, cy=cy)

    def undistort(self, pixels: Array) -> Array:
        """(..., 2) pixels to rays; NaN beyond the radius at which the lens model folds back."""
        seen = (np.asarray(pixels, dtype=float) - (self.cx, self.cy)) / (self.fx, self.fy)
        if self._is_pinhole:
            return seen
        if any(self.distortion[12:]):
            seen = _projected(seen, np.linalg.inv(self._tilt))
        rays = self._unbend(seen)
        if self.model != "equidistant" and any(self.distortion[2:4] + self.distortion[8:12]):
            for _ in range(_TANGENTIAL_ROUNDS):
                rays = self._unbend(seen - self._tangential(rays))
        return rays

    def distort(self, rays: Array) -> Array:
        """(..., 2) rays to pixels; NaN beyond the radius at which the lens model folds back."""
        seen = rays = np.asarray(rays, dtype=float)
        if not self._is_pinhole:
            radius = np.maximum(np.hypot(rays[..., :1], rays[..., 1:]), 1e-9)
            seen = rays * np.where(radius <= self._radial_table[1][-1], self._gain(radius), np.nan)
            if self.model != "equidistant":
                seen = seen + self._tangential(rays)
            if any(self.distortion[12:]):
                seen = _projected(seen, self._tilt)
        return seen * (self.fx, self.fy) + (self.cx, self.cy)

    @cached_property
    def _is_pinhole(self) -> bool:
        return self.model != "equidistant" and not any(self.distortion)

    @cached_property
    def _padded(self) -> tuple[float, ...]:
        return (*self.distortion, *[0.0] * 14)[:14]

    def _gain(self, radius: Array) -> Array:
        """The factor by which the lens moves a ray at `radius` away from its axis."""
        if self.model == "equidistant":
            angle = np.arctan(radius)
            return angle * np.polyval([*self._padded[3::-1], 1], angle**2) / radius
        k1, k2, _, _, k3, k4, k5, k6 = self._padded[:8]
        return np.polyval([k3, k2, k1, 1], radius**2) / np.polyval([k6, k5, k4, 1], radius**2)

    def _tangential(self, rays: Array) -> Array:
        """With the thin prism's shift."""
        p1, p2 = self._padded[2:4]
        s1, s2, s3, s4 = self._padded[8:12]
        x, y = rays[..., :1], rays[..., 1:]
        square = x * x + y * y
        shift = square * (p2 + s1, p1 + s3) + 2 * (p2 * x + p1 * y) * rays
        return shift + square * square * (s2, s4) if s2 or s4 else shift

    @cached_property
    def _tilt(self) -> Array:
        """(3, 3): from a sensor that is square to the axis onto the tilted one, as OpenCV has it."""
        (sx, cx), (sy, cy) = ((math.sin(angle), math.cos(angle)) for angle in self._padded[12:])
        return np.array([[cx, 0, 0], [-sx * sy, cy, 0], [sy, -cy * sx, cy * cx]])

    @cached_property
    def _radial_table(self) -> tuple[Array, Array]:
        """Distorted and true radii, as far as one grows with the other.

        OpenCV's inverse runs away in the corners of a wide lens without saying so; a table cannot.
        """
        true = np.tan(np.linspace(1e-9, _WIDEST_RAY, 4096))
        with np.errstate(all="ignore"):
            seen = true * self._gain(true)
            end = 1 + int(np.argmin(np.append(np.diff(seen) > 0, False)))
        return seen[:end], true[:end]

    def _unbend(self, seen: Array) -> Array:
        radius = np.maximum(np.hypot(seen[..., :1], seen[..., 1:]), 1e-9)
        return seen * (np.interp(radius, *self._radial_table, right=np.nan) / radius)


def _projected(points: Array, homography: Array) -> Array:
    moved = points @ homography[:, :2].T + homography[:, 2]
    return moved[..., :2] / moved[..., 2:]


@dataclass(frozen=True)
class Mount:
    """Where the camera sits on the vehicle, in metres and radians."""

    height: float
    pitch: float = 0.0
    """Positive looks down."""
    yaw: float = 0.0
    """Positive looks left."""
    roll: float = 0.0
    """Positive lowers the camera's right side."""
    x: float = 0.0
    """Ahead of the front axle."""
    y: float = 0.0
    """Left of the vehicle's centre line."""

    @cached_property
    def rotation(self) -> Array:
        """(3, 3): turns the optical frame (right, down, forward) into the vehicle's."""
        sy, cy = math.sin(self.yaw), math.cos(self.yaw)
        sp, cp = math.sin(self.pitch), math.cos(self.pitch)
        sr, cr = math.sin(self.roll), math.cos(self.roll)
        return np.array(
            [
                [sy * cr - cy * sp * sr, -cy * sp * cr - sy * sr, cy * cp],
                [-cy * cr - sy * sp * sr, cy * sr - sy * sp * cr, sy * cp],
                [-cp * sr, -cp * cr, -sp],
            ]
        )

    def directions(self, rays: Array) -> Array:
        """(..., 2) rays to (..., 3) directions in the vehicle's frame."""
        return rays @ self.rotation[:, :2].T + self.rotation[:, 2]


@dataclass(frozen=True)
class Camera:
    intrinsics: Intrinsics
    mount: Mount

    def to_ground(self, pixels: Array) -> Array:
        """(..., 2) pixels (u, v) to metres (x, y) on the road; NaN at and above the horizon."""
        directions = self.mount.directions(self.intrinsics.undistort(pixels))
        down = np.where(directions[..., 2:] < -1e-9, -directions[..., 2:], np.nan)
        return directions[..., :2] * (self.mount.height / down) + (self.mount.x, self.mount.y)

    def to_image(self, ground: Array) -> Array:
        """(..., 2) metres (x, y) on the road to pixels, in the frame or not; NaN behind the lens."""
        rotation = self.mount.rotation
        relative = np.asarray(ground, dtype=float) - (self.mount.x, self.mount.y)
        optical = relative @ rotation[:2] - self.mount.height * rotation[2]
        depth = np.where(optical[..., 2:] > 1e-6, optical[..., 2:], np.nan)
        return self.intrinsics.distort(optical[..., :2] / depth)


@dataclass(frozen=True)
class GivenCamera:
    """What a camera file says, which may be any part of a `Camera`."""

    intrinsics: Intrinsics | None = None
    mount: Mapping[str, float] = field(default_factory=dict)
    """Some or all of `Mount`'s fields."""
    source: str = "camera"
    """The file, for messages."""
    lenses: Mapping[str, Intrinsics] = field(default_factory=dict)
    """By name, where the file has several. `intrinsics` is the first; the images' size may choose another."""
