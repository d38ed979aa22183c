"""The way of a frame, the same for the command line, the nodes and the evaluators."""

from __future__ import annotations

from dataclasses import replace

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.files.camera_file import read_camera
from lane_perception.frame import Frame
from lane_perception.framing import Framer, as_shown
from lane_perception.geometry.camera import Camera
from lane_perception.geometry.lines import Detection
from lane_perception.paint.stage import PaintStage
from lane_perception.record import Record
from lane_perception.road.stage import RoadStage
from lane_perception.settings import SETTINGS, Settings
from lane_perception.sight import ImageStage


class Pipeline:
    """Frames in, records out. Time comes only from the frames' stamps."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.road = RoadStage(settings, read_camera(settings.camera) if settings.camera else None)
        self.framer = Framer(settings.rotate)
        self.image = ImageStage(settings)
        self.paint = PaintStage()
        self.detector = self.image.detector
        self._drive = 0

    def process(self, frame: Frame) -> Record:
        if frame.drive != self._drive:
            self._drive = frame.drive
            self.reset()
        frame = self.framer.frame(frame)
        glance = self.image.glance(frame)
        restored = self.image.deblur(frame, glance)
        detector = self.image.choose_detector(frame, glance)
        sight = self.image.detect(frame, glance, restored, detector)
        checked = self.paint.check(frame, sight.detection)
        calibrated = self.road.calibrate(frame, checked)
        grounded = self.road.to_ground(calibrated)
        tracked = self.road.track(grounded)
        record = self.road.warn(frame, tracked)
        deblurred = sight.restored is not None
        record = replace(record, deblurred=deblurred, low_light=sight.low_light, restored=sight.restored)
        return as_shown(record, frame.view)

    def find_lines(self, image: Image) -> Detection:
        """The lines in one unrelated picture. A drive that is under way is not disturbed."""
        return self.image.process(Frame(image, still=True)).detection

    @property
    def camera(self) -> Camera | None:
        """The calibration in use, for `write_camera`; None until there is one."""
        camera, view = self.road.camera, self.framer.view
        return Camera(view.lens_as_given(camera.intrinsics), camera.mount) if camera and view else camera

    def reset(self) -> None:
        """Start on another drive: forget the lines and the estimated mount, and count frames from 0."""
        self.framer.reset()
        self.image.reset()
        self.paint.reset()
        self.road.reset()

    def reconfigure(self, settings: Settings) -> None:
        """Change live settings between two frames."""
        for setting in SETTINGS:
            if not setting.live and getattr(settings, setting.name) != getattr(self.settings, setting.name):
                raise InputError(f"{setting.name} cannot be changed while running")
        self.settings = settings
        self.image.reconfigure(settings)
        self.road.reconfigure(settings)
