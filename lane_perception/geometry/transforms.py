"""A tree of coordinate frames, as TF describes a vehicle, with no need of tf2."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError

MAX_FRAMES = 10_000
_NORM_TOLERANCE = 0.05
"""People type quaternions to two decimals."""


@dataclass(frozen=True, eq=False)
class Transform:
    """Takes points from a child frame into its parent; so it is also the child's pose in the parent."""

    rotation: Array
    """(3, 3)"""
    translation: Array
    """(3,) metres."""

    @classmethod
    def identity(cls) -> Transform:
        return cls(np.eye(3), np.zeros(3))

    def __matmul__(self, inner: Transform) -> Transform:
        return Transform(self.rotation @ inner.rotation, self.apply(inner.translation))

    def inverse(self) -> Transform:
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)

    def apply(self, points: Array) -> Array:
        """(..., 3) points of the child frame, in the parent."""
        return points @ self.rotation.T + self.translation

    def quaternion(self) -> tuple[float, float, float, float]:
        """The rotation as (x, y, z, w)."""
        turn = self.rotation
        axis = np.array([turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]])
        products = np.empty((4, 4))  # 4 q q^T, whose largest row is the least harmed by rounding
        products[:3, :3] = turn + turn.T + (1 - np.trace(turn)) * np.eye(3)
        products[3, :3] = products[:3, 3] = axis
        products[3, 3] = 1 + np.trace(turn)
        row = products[np.argmax(np.diag(products))]
        x, y, z, w = (row / math.copysign(np.linalg.norm(row), row[3])).tolist()
        return x, y, z, w


def frame_name(name: str) -> str:
    """Without the leading slash that ROS 1 allowed."""
    return name.lstrip("/")


class TransformTree:
    """The latest transform of each frame to its parent. Stamps are not kept: a mount does not move."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, tuple[float, ...]]] = {}

    def add(self, transforms: Iterable[Any]) -> bool:
        """Take the `TransformStamped`s of a `TFMessage`, from rclpy or a bag. True if the tree changed."""
        changed = False
        for stamped in transforms:
            parent, child = frame_name(stamped.header.frame_id), frame_name(stamped.child_frame_id)
            shift, turn = stamped.transform.translation, stamped.transform.rotation
            link = parent, (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
            has_room = child in self._links or len(self._links) < MAX_FRAMES
            if parent and child and parent != child and has_room and self._links.get(child) != link:
                self._links[child], changed = link, True
        return changed

    def __contains__(self, frame: str) -> bool:
        name = frame_name(frame)
        return name in self._links or any(parent == name for parent, _ in list(self._links.values()))

    def parent(self, frame: str) -> str | None:
        link = self._links.get(frame_name(frame))
        return link[0] if link else None

    def lineage(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root; a loop is followed once."""
        names = dict.fromkeys([name := frame_name(frame)])
        while (link := self._links.get(name)) and link[0] not in names:
            names[name := link[0]] = None
        return list(names)

    def lookup(self, target: str, source: str) -> Transform | None:
        """What takes points from `source` into `target`; None if the tree does not join them.

        Raises InputError if a transform on the way is not one.
        """
        from_target, from_source = self.lineage(target), self.lineage(source)
        above_target = set(from_target)
        shared = next((name for name in from_source if name in above_target), None)
        if shared is None:
            return None
        return self._up(from_target, shared).inverse() @ self._up(from_source, shared)

    def _up(self, lineage: list[str], ancestor: str) -> Transform:
        transform = Transform.identity()
        for child in lineage[: lineage.index(ancestor)]:
            parent, values = self._links[child]
            norm = math.hypot(*values[3:])
            if not (abs(norm - 1) <= _NORM_TOLERANCE and math.hypot(*values[:3]) < 1e9):
                raise InputError(
                    f"TF from {parent} to {child} is not finite, or its quaternion is not of length 1"
                )
            link = Transform(
                rotation_matrix(*(value / norm for value in values[3:])), np.array(values[:3], float)
            )
            transform = link @ transform
        return transform


def rotation_matrix(x: float, y: float, z: float, w: float) -> Array:
    """(3, 3), from a quaternion of length 1."""
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross
