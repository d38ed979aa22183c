"""Calibration that lasts: resumed at the start, saved while driving, and saved or reset on request."""

from __future__ import annotations

import math
import shutil
import time
from pathlib import Path

from rclpy.node import Node
from std_srvs.srv import Trigger

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Intrinsics
from lane_perception.road.learnt import Learnt
from lane_perception.road.stage import RoadStage
from lane_perception.ros.calibration_file import Identity, default_path, read_calibration, write_calibration
from lane_perception.settings import Settings

SAVE_PERIOD = 30.0
"""Seconds. A vehicle's power is often just cut, so saving at the end would not do."""
LENS_PATIENCE = 1.0
"""Seconds of images for which `camera_info` is awaited, before a saved lens counts as another camera's."""


class CalibrationKeeper:
    """The worker calls `before` and `after` around each frame; all else runs on the executor."""

    def __init__(self, node: Node, settings: Settings, file: str, topic: str) -> None:
        """`file` is a path, `auto` or `none`."""
        self._node, self._logger, self._settings, self._topic = node, node.get_logger(), settings, topic
        self._ours = file == "auto"
        self._path = (
            None if file in ("none", "") else default_path(topic) if self._ours else Path(file).expanduser()
        )
        self._saved: tuple[Identity, Learnt] | None = None
        self._latest: tuple[Identity, Learnt] | None = None
        self._written: tuple[Identity, Learnt] | None = None
        self._first_stamp: float | None = None
        self._saved_at = -math.inf
        self._refused = self._to_reset = self._warned = False
        self._services = [
            node.create_service(Trigger, "~/save_calibration", self._on_save),
            node.create_service(Trigger, "~/reset_calibration", self._on_reset),
        ]
        try:
            if self._path is not None and self._path.exists():
                self._saved = read_calibration(self._path)
        except (InputError, OSError) as error:
            self._refuse(str(error))

    def before(self, frame: Frame, frame_id: str, road: RoadStage) -> None:
        if self._to_reset:
            road.forget_calibration()
            self._latest, self._to_reset = None, False
        if (saved := self._saved) is None:
            return
        if self._first_stamp is None:
            self._first_stamp = frame.stamp
        difference = saved[0].difference(self._identity(frame, frame_id, road))
        if difference is None:
            road.resume(saved[1])
            self._logger.info(f"starting from the calibration in {self._path}")
        elif frame.intrinsics is None and frame.stamp - self._first_stamp < LENS_PATIENCE:
            return
        else:
            self._refuse(f"{self._path}: is another camera's calibration: {difference}")
        self._saved = None

    def after(self, frame: Frame, frame_id: str, road: RoadStage) -> None:
        learnt = road.learnt
        self._latest = None if learnt is None else (self._identity(frame, frame_id, road), learnt)

    def tend(self, now: bool = False) -> None:
        """Save if it is time to, or `now`. A refused file that the user named is replaced only on request."""
        if self._latest in (None, self._written) or self._to_reset or self._saved or self._path is None:
            return
        if (now or time.monotonic() - self._saved_at >= SAVE_PERIOD) and (self._ours or not self._refused):
            try:
                self._save()
            except (InputError, OSError) as error:
                if not self._warned:
                    self._logger.warning(f"the calibration is not saved: {error}")
                self._warned = True

    def close(self) -> None:
        self.tend(now=True)
        for service in self._services:
            self._node.destroy_service(service)

    def _identity(self, frame: Frame, frame_id: str, road: RoadStage) -> Identity:
        view = math.radians(self._settings.field_of_view_deg)
        lens = road.given.intrinsics or frame.intrinsics or Intrinsics.from_field_of_view(*frame.size, view)
        return Identity.of(self._topic, frame_id, self._settings.rotate, lens)

    def _refuse(self, cause: str) -> None:
        self._refused = True
        hint = "" if self._ours else ", and the service save_calibration replaces the file"
        self._logger.warning(f"{cause}; the mount is estimated anew{hint}")

    def _set_aside_if_refused(self, path: Path) -> None:
        if self._refused and path.is_file():
            shutil.copyfile(path, path.with_name(f"{path.name}.refused"))

    def _save(self) -> Path:
        path, latest = self._path, self._latest
        if path is None:
            raise InputError("calibration_file is none")
        if latest is None or self._to_reset:
            raise InputError("there is no calibration yet; drive along a marked lane")
        self._saved_at = time.monotonic()
        self._set_aside_if_refused(path)
        write_calibration(path, *latest)
        self._written, self._refused = latest, False
        return path

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.success, response.message = True, str(self._save())
        except (InputError, OSError) as error:
            response.message = str(error)
        return response

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._saved, self._to_reset, self._saved_at = None, True, -math.inf
        try:
            if self._path is not None and self._path.is_file():
                self._set_aside_if_refused(self._path)
                self._path.unlink()
            self._refused = False
            response.success, response.message = True, "the mount is estimated anew"
        except OSError as error:
            response.message = f"the mount is estimated anew, but the saved one remains: {error}"
        return response
