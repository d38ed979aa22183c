"""A camera's mount from a TF tree, and back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from lane_perception.errors import InputError
from lane_perception.geometry.camera import MOUNT_LIMITS, Mount
from lane_perception.geometry.transforms import Transform, TransformTree, frame_name

FOOTPRINT = "base_footprint"
"""By REP 120, the frame on the ground below a vehicle whose own frame is above it."""
BASE = "base_link"
FRONT_AXLE = "front_axle"


@dataclass(frozen=True)
class Rig:
    """The settings that say what a vehicle's TF tree cannot."""

    vehicle_frame: str = "auto"
    vehicle_frame_height: float = 0.0
    front_axle_x: float | None = None
    rotate: int = 0
    """A mount is that of the picture once it has been turned upright."""

    @classmethod
    def of(cls, settings: Any) -> Rig:
        return cls(*(getattr(settings, field.name) for field in fields(cls)))


def is_guess(transform: Any) -> bool:
    """Whether our own nodes published this `TransformStamped`, which they mark by its stamp."""
    return bool(transform.header.stamp.sec == 0 and 0 < transform.header.stamp.nanosec < 10**6)


def vehicle_frame_of(tree: TransformTree, camera_frame: str, rig: Rig) -> str | None:
    """The vehicle's frame, if the tree joins it to the camera's."""
    if rig.vehicle_frame == "none":
        return None
    if rig.vehicle_frame != "auto":
        names = [frame_name(rig.vehicle_frame)]
    else:  # in a fleet's tree each vehicle's frames have a prefix
        above = tree.lineage(camera_frame)[1:]
        prefixes = [name.removesuffix(BASE) for name in above if name.endswith(f"/{BASE}")]
        names = [prefix + name for prefix in [*prefixes, ""] for name in (FOOTPRINT, BASE, FRONT_AXLE)]
    if frame_name(camera_frame) in ("", *names):
        return None
    return next((name for name in names if tree.lookup(name, camera_frame)), None)


def front_axle_pose(tree: TransformTree, vehicle_frame: str, camera_frame: str, rig: Rig) -> Transform:
    """Takes points from the frame of the records, on the road under the front axle, into the vehicle's.

    The axle is where the settings put it, or else the tree, or else under the camera.
    """
    prefix = "".join(frame_name(vehicle_frame).rpartition("/")[:2])
    ahead, road = rig.front_axle_x, -rig.vehicle_frame_height
    axle = tree.lookup(vehicle_frame, prefix + FRONT_AXLE)
    if ahead is None:
        marker = axle or tree.lookup(vehicle_frame, camera_frame)
        ahead = marker.translation[0] if marker else 0.0
    if not road and (footprint := tree.lookup(vehicle_frame, prefix + FOOTPRINT)):
        road = footprint.translation[2]
    elif not road and axle:  # one above the vehicle's frame is the hub, and not the road under it
        road = min(axle.translation[2], 0.0)
    return Transform(np.eye(3), np.array([ahead, 0.0, road]))


def optical_pose(mount: Mount, rotate: int = 0) -> Transform:
    """Takes points from the image's optical frame into the frame of the records."""
    return Transform(mount.rotation, np.array([mount.x, mount.y, mount.height])) @ _turn(rotate).inverse()


def mount_in(tree: TransformTree, camera_frame: str, rig: Rig) -> Mount | None:
    """None if the tree does not join the camera to the vehicle; InputError if it does so without sense."""
    camera, vehicle = frame_name(camera_frame), vehicle_frame_of(tree, camera_frame, rig)
    if vehicle is None or (pose := tree.lookup(vehicle, camera)) is None:
        return None
    pose = front_axle_pose(tree, vehicle, camera, rig).inverse() @ pose @ _turn(rig.rotate)
    (_, _, ahead), (_, _, left), (right_up, down_up, up) = pose.rotation.tolist()
    x, y, height = pose.translation.tolist()
    angles = (
        math.atan2(-up, math.hypot(ahead, left)),
        math.atan2(left, ahead),
        math.atan2(-right_up, -down_up),
    )
    # Rounding keeps the mount the same while a joint's publisher repeats itself to within float error.
    mount = Mount(*(round(value, 6) + 0.0 for value in (height, *angles, x, y)))
    if fault := _fault(mount):
        raise InputError(f"TF from {vehicle} to {camera} {fault}")
    return mount


class MountFinder:
    """Follows a tree as it grows. A senseless mount is told to `warn` once, and is no mount."""

    def __init__(self, rig: Rig, warn: Callable[[str], object]) -> None:
        self.rig, self.tree, self._warn = rig, TransformTree(), warn
        self._warned_of: set[str] = set()

    def mount(self, camera_frame: str) -> Mount | None:
        try:
            return mount_in(self.tree, camera_frame, self.rig)
        except InputError as error:
            if camera_frame not in self._warned_of:
                self._warned_of.add(camera_frame)
                self._warn(f"{error}; the mount is estimated instead")
            return None


def _turn(rotate: int) -> Transform:
    """From the axes of a picture that was turned clockwise to those of the sensor."""
    sine, cosine = math.sin(math.radians(rotate)), math.cos(math.radians(rotate))
    return Transform(np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]]), np.zeros(3))


def _fault(mount: Mount) -> str | None:
    if mount.height < 0:
        return f"puts the camera {-mount.height:.2f} m under the road (see vehicle_frame_height)"
    if mount.height < MOUNT_LIMITS["height"][0]:
        return "puts the camera at the level of the road (see vehicle_frame_height)"
    if abs(mount.pitch) > math.pi / 3:
        return (
            f"has the z axis pointing {'down' if mount.pitch > 0 else 'up'}, so the images' frame_id "
            "is not an optical frame (x right, y down, z forward)"
        )
    if abs(mount.yaw) > 3 * math.pi / 4:
        return "has the camera facing backwards"
    if abs(mount.yaw) > math.pi / 4:
        return f"has the camera facing {'left' if mount.yaw > 0 else 'right'}, not forwards"
    if abs(mount.roll) > math.pi / 4:
        way = "upside down" if abs(mount.roll) > 3 * math.pi / 4 else "on its side"
        return f"has the camera {way} (see rotate)"
    for name, value in asdict(mount).items():
        low, high, unit = MOUNT_LIMITS[name]
        if not low <= value <= high:
            hint = " (see front_axle_x)" if name == "x" else ""
            return f"gives the camera's {name} as {value:.2f}, outside {low:g} to {high:g} {unit}{hint}"
    return None
