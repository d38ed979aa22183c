"""The way of a frame, the same for the command line, the nodes and the evaluators."""

from __future__ import annotations

from lane_perception.arrays import Image
from lane_perception.camera_file import read_camera
from lane_perception.detection.detector import Detector
from lane_perception.detection.lines import Detection
from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.record import Record
from lane_perception.road.camera import Camera
from lane_perception.road.stage import RoadStage
from lane_perception.settings import SETTINGS, Settings


class Pipeline:
    """Frames in, records out. Time comes only from the frames' stamps."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.road = RoadStage(settings, read_camera(settings.camera) if settings.camera else None)
        self.detector = Detector(settings.model, settings.backend, settings.threads)
        self._model_threshold = self.detector.threshold
        self.reconfigure(settings)

    def process(self, frame: Frame) -> Record:
        return self.road.process(frame, self.find_lines(frame.image))

    def find_lines(self, image: Image) -> Detection:
        """The part that looks at pixels."""
        return self.detector.detect(image)

    @property
    def camera(self) -> Camera | None:
        """The calibration in use, for `write_camera`; None until there is one."""
        return self.road.camera

    def reset(self) -> None:
        """Start on another drive: forget the lines and the estimated mount, and count frames from 0."""
        self.road.reset()

    def reconfigure(self, settings: Settings) -> None:
        """Change live settings between two frames."""
        for setting in SETTINGS:
            if not setting.live and getattr(settings, setting.name) != getattr(self.settings, setting.name):
                raise InputError(f"{setting.name} cannot be changed while running")
        self.settings = settings
        self.detector.threshold = settings.threshold or self._model_threshold
        self.road.reconfigure(settings)
