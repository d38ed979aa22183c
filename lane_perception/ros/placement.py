"""The detector's place in the vehicle's TF tree: the mount that it takes, and the frame that it gives."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header

from lane_perception.errors import InputError
from lane_perception.geometry.camera import Mount
from lane_perception.geometry.mounting import (
    BASE,
    FOOTPRINT,
    FRONT_AXLE,
    MountFinder,
    Rig,
    front_axle_pose,
    optical_pose,
    vehicle_frame_of,
)
from lane_perception.geometry.transforms import Transform, TransformTree, frame_name
from lane_perception.ros.tf_input import TfInput, TFMessage
from lane_perception.ros.tf_output import Link, TfOutput
from lane_perception.sources.vehicle import stamp_seconds

SETTLE = 2.0
"""Seconds of listening before a frame is taken to have no parent."""
WORLD_FRAMES = ("earth", "map", "odom", "world")
"""These are never another name for the front axle, though the tree may not have them yet."""


@dataclass(frozen=True, eq=False)
class Place:
    frame: str
    axle: Transform | None = None
    """The front axle's pose in `frame`; None if that is the front axle's own frame."""


class Placement:
    """The worker asks for each image's mount and place; the executor calls `tend` now and then."""

    def __init__(self, node: Node, rig: Rig, frame: str, publish: bool) -> None:
        self._logger, self._rig, self._asked = node.get_logger(), rig, frame
        self._frame = frame_name(frame)
        self._finder = MountFinder(rig, self._logger.warning)
        self._tree = self._finder.tree
        self._input = TfInput(node, self._tree)
        self._output = TfOutput(node, self._input)
        self._listens = TFMessage is not None and rig.vehicle_frame != "none"
        self._publishes = publish
        self._started_at = time.monotonic()
        self._camera: str | None = None
        self._in_use: Mount | None = None
        self._mount: tuple[object, Mount | None] = None, None
        self._place: tuple[object, Place] = None, Place(frame)
        self._warned = False
        if self._listens:
            self._input.listen(moving=True)
        elif TFMessage is None:
            self._logger.info("tf2_msgs is not installed, so TF is neither read nor published")

    def close(self) -> None:
        self._input.close()
        self._output.close()

    def mount(self, image: Header) -> Mount | None:
        with self._input.lock:
            if self._mount[0] != (key := (self._input.changes, image.frame_id)):
                self._mount = key, self._finder.mount(image.frame_id)
            return self._mount[1]

    def place(self, image: Header, in_use: Mount | None) -> Place:
        """Where the lines of this image go; `in_use` is the mount that took them to the ground."""
        with self._input.lock:
            self._camera, self._in_use = frame_name(image.frame_id), in_use
            key = self._input.changes, self._camera, in_use
            if self._place[0] != key or (self._frame != FRONT_AXLE and self._input.has_moving_frames):
                try:
                    place = self._find_place(self._camera, stamp_seconds(image.stamp))
                except InputError as error:
                    place = Place(FRONT_AXLE)
                    if not self._warned and self._frame != FRONT_AXLE:
                        self._warned = True
                        self._logger.warning(f"{error}; meanwhile the outputs are in {FRONT_AXLE}")
                self._place = key, place
            return self._place[1]

    def tend(self) -> None:
        if not self._listens or self._camera is None or time.monotonic() - self._started_at < SETTLE:
            return
        with self._input.lock:
            try:
                links = self._missing_links(self._camera)
            except InputError:  # a transform that is none; `mount` or `place` has said so
                links = []
            self._input.listen(moving=not self._is_rigid(self._camera))
            if self._publishes:
                self._output.publish(links)

    def _joined(self, one: str, other: str) -> bool:
        return bool(one and other) and self._tree.lineage(one)[-1] == self._tree.lineage(other)[-1]

    def _is_rigid(self, camera: str) -> bool:
        """Whether static transforms join the camera, the vehicle and the outputs' frame."""
        vehicle = self._vehicle(camera)
        frames = [camera] if self._names_the_axle(camera) else [camera, self._frame]
        return vehicle is not None and all(
            self._joined(vehicle, frame) and not self._input.moves(vehicle, frame) for frame in frames
        )

    def _vehicle_names(self) -> tuple[str, ...]:
        name = self._rig.vehicle_frame
        return {"auto": (FOOTPRINT, BASE), "none": ()}.get(name, (frame_name(name),))

    def _vehicle(self, camera: str) -> str | None:
        """The vehicle's frame, even where the tree does not join the camera to it."""
        try:
            joined = vehicle_frame_of(self._tree, camera, self._rig)
        except InputError:
            joined = None
        names = self._vehicle_names()
        if not joined and self._frame in names:
            return self._frame
        return joined or next((name for name in names if name in self._tree), None)

    def _names_the_axle(self, camera: str) -> bool:
        """A name that means nothing else is the user's name for the front axle's frame."""
        return not (
            self._frame in self._tree
            or self._frame in (camera, *self._vehicle_names())
            or self._frame.rpartition("/")[2] in WORLD_FRAMES
        )

    def _axle(self, vehicle: str, camera: str) -> Transform:
        """The front axle's pose in the vehicle's frame."""
        tree, rig = self._tree, self._rig
        try:
            seen = camera and tree.lookup(vehicle, camera)
        except InputError:  # `mount` has said so
            seen, camera = None, ""
        pose = front_axle_pose(tree, vehicle, camera, rig)
        if rig.front_axle_x is not None:
            return pose
        if seen and not self._joined(vehicle, FRONT_AXLE):  # a camera file may know where the axle is
            return pose @ Transform(np.eye(3), np.array([-self._in_use.x if self._in_use else 0.0, 0, 0]))
        if not seen and self._frame != vehicle and not self._input.moves(vehicle, self._frame):
            named = tree.lookup(vehicle, self._frame)
            if named and _could_be_the_axle(named):
                return named
        return pose

    def _find_place(self, camera: str, stamp: float) -> Place:
        vehicle, frame = self._vehicle(camera), self._frame
        axle: Transform | None = None
        if self._names_the_axle(camera):
            other = TransformTree()
            other.add([rival] if (rival := self._output.rival(frame)) else [])
            if not vehicle or not (to_frame := other.lookup(frame, vehicle)):
                return Place(self._asked)
            axle = to_frame @ self._axle(vehicle, camera)
        elif vehicle and (to_frame := self._input.lookup(frame, vehicle, stamp)):
            axle = to_frame @ self._axle(vehicle, camera)
        elif camera and (to_frame := self._input.lookup(frame, camera, stamp)):
            if self._in_use is None:
                return Place(FRONT_AXLE)
            axle = to_frame @ optical_pose(self._in_use, self._rig.rotate).inverse()
        elif frame.rpartition("/")[2] in WORLD_FRAMES or vehicle:
            raise InputError(f"TF does not lead from the vehicle to frame_id {frame} at the images' time")
        same = axle is None or (np.allclose(axle.rotation, np.eye(3)) and np.allclose(axle.translation, 0))
        return Place(self._asked, None if same else axle)

    def _missing_links(self, camera: str) -> list[Link]:
        """What would join the front axle's frame to the vehicle, and the camera to the front axle."""
        vehicle = self._vehicle(camera)
        axle = self._frame if self._names_the_axle(camera) else FRONT_AXLE
        links = []
        if vehicle and not self._joined(vehicle, axle):
            links.append(Link(vehicle, axle, self._axle(vehicle, camera)))
        if not camera or self._in_use is None or self._joined(camera, vehicle or axle):
            return links
        optical, root = optical_pose(self._in_use, self._rig.rotate), self._tree.lineage(camera)[-1]
        if root != camera and not vehicle:  # whatever holds the camera may yet get a parent of its own
            links.append(Link(camera, axle, optical.inverse()))
        elif root not in WORLD_FRAMES and not self._input.moves(root, camera):
            to_camera = self._tree.lookup(camera, root) or Transform.identity()
            links.append(Link(axle, root, optical @ to_camera))
        return links


def _could_be_the_axle(pose: Transform) -> bool:
    """Level, on the centre line, and not above the vehicle's frame."""
    _, left, up = pose.translation
    return bool(np.allclose(pose.rotation, np.eye(3), atol=0.02) and abs(left) < 0.01 and up < 0.01)
