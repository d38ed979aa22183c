"""Frames as a ROS 2 bag, with no ROS installed."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np
from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file, atomic_folder
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Intrinsics
from lane_perception.sources.bags.definitions import typestore
from lane_perception.sources.bags.topics import BOOL, CAMERA_INFO, COMPRESSED_IMAGE, IMAGE, TWIST

IMAGE_TOPIC = "/camera/image_raw"
_JPEG_QUALITY = 95


class BagWriter:
    """A context manager whose bag appears only if the block ends without an error.

    `path` becomes a bare file if it ends in .mcap or .db3, and otherwise a folder with an MCAP file.
    Images are JPEG on IMAGE_TOPIC/compressed, or else bgr8 on IMAGE_TOPIC: 83 MB a second at 720p.
    """

    def __init__(self, path: Path, compressed: bool = True) -> None:
        self._path, self._compressed = Path(path), compressed
        self._connections: dict[str, Connection] = {}
        self._stack = ExitStack()

    def __enter__(self) -> BagWriter:
        self._writer = self._stack.enter_context(_atomic_bag(self._path))
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def write(self, frame: Frame) -> None:
        """Write the lens, speed and indicators before the image, so that a reader has them in time."""
        time_ns = round(frame.stamp * 10**9)
        stamp = _message("builtin_interfaces/msg/Time", *divmod(time_ns, 10**9))
        camera, vehicle = (_message("std_msgs/msg/Header", stamp, name) for name in ("camera", "base_link"))
        if frame.intrinsics is not None:
            self._put("/camera/camera_info", time_ns, _camera_info(camera, frame.intrinsics))
        if frame.vehicle.speed is not None:
            self._put("/twist", time_ns, _twist(vehicle, frame.vehicle.speed))
        self._put("/turn_left", time_ns, _message(BOOL, bool(frame.vehicle.turn_left)))
        self._put("/turn_right", time_ns, _message(BOOL, bool(frame.vehicle.turn_right)))
        if self._compressed:
            self._put(f"{IMAGE_TOPIC}/compressed", time_ns, _jpeg(camera, frame.image))
        else:
            self._put(IMAGE_TOPIC, time_ns, _raw_image(camera, frame.image))

    def _put(self, topic: str, time_ns: int, message: Any) -> None:
        kind, store = message.__msgtype__, typestore()
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(topic, kind, typestore=store)
        self._writer.write(self._connections[topic], time_ns, store.serialize_cdr(message, kind))


@contextmanager
def _atomic_bag(path: Path) -> Iterator[Writer]:
    if path.suffix == ".bag":
        raise InputError(f"{path}: ROS 1 bags are not written; name a folder, a .mcap or a .db3 file")
    bare = path.suffix in (".mcap", ".db3")
    plugin = StoragePlugin.SQLITE3 if path.suffix == ".db3" else StoragePlugin.MCAP
    with (
        (atomic_file if bare else atomic_folder)(path) as partial,
        TemporaryDirectory(prefix=".partial-", dir=partial.parent) as scratch,
    ):
        folder = Path(scratch, path.resolve().name)  # rosbags makes the folder, and names the file after it
        try:
            with Writer(folder, version=8, storage_plugin=plugin) as writer:
                yield writer
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be written ({error})") from error
        for file in list(folder.iterdir()):
            if not bare:
                file.replace(partial / file.name)
            elif file.suffix == path.suffix:
                file.replace(partial)


def _message(kind: str, *fields: Any) -> Any:
    return typestore().types[kind](*fields)


def _raw_image(header: Any, image: Image) -> Any:
    height, width = image.shape[:2]
    return _message(IMAGE, header, height, width, "bgr8", 0, 3 * width, image.ravel())


def _jpeg(header: Any, image: Image) -> Any:
    data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
    return _message(COMPRESSED_IMAGE, header, "bgr8; jpeg compressed bgr8", data.ravel())


def _twist(header: Any, speed: float) -> Any:
    linear, angular = (_message("geometry_msgs/msg/Vector3", float(x), 0.0, 0.0) for x in (speed, 0))
    return _message(TWIST, header, _message("geometry_msgs/msg/Twist", linear, angular))


def _camera_info(header: Any, lens: Intrinsics) -> Any:
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]], float)
    projection = np.column_stack([matrix, np.zeros(3)])
    whole = _message("sensor_msgs/msg/RegionOfInterest", 0, 0, 0, 0, False)
    arrays = (np.array(lens.distortion, float), matrix.ravel(), np.eye(3).ravel(), projection.ravel())
    return _message(CAMERA_INFO, header, lens.height, lens.width, lens.model, *arrays, 0, 0, whole)
