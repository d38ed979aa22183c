"""The steps from a frame to lines in pixels: deblur, choose day or night, detect."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from lane_perception.arrays import Array, Image
from lane_perception.detection.detector import Detector
from lane_perception.detection.window import RoadWindow, lowered
from lane_perception.enhancement.blur_gate import is_blurred
from lane_perception.enhancement.deblur import Deblurrer
from lane_perception.enhancement.light import NightGate, brightness, is_blind, thumbnail
from lane_perception.frame import Frame
from lane_perception.geometry.lines import Detection
from lane_perception.inference.card import TWIN_FOLDER, ModelCard, find_model
from lane_perception.settings import Settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Sight:
    """What was found in a frame, and how."""

    detection: Detection
    restored: Image | None = None
    """What the detector saw, at its own size, if the frame was deblurred."""
    low_light: bool = False


class ImageStage:
    """Loads only the models that the settings can call for, and all of those before the first frame."""

    def __init__(self, settings: Settings) -> None:
        engine = (settings.backend, settings.threads)
        self.detector = Detector(settings.model, *engine, settings.precision)
        self._twin = self._deblurrer = None
        twin = find_model(settings.model) / TWIN_FOLDER
        if settings.low_light != "off" and twin.is_dir():
            self._twin = Detector(str(twin), *engine, settings.precision)
        elif settings.low_light == "on":
            _log.warning("%s has no night twin, so low_light changes nothing", settings.model)
        if settings.deblur != "off":
            self._deblurrer = Deblurrer(settings.deblur_model, *engine)
        self.reconfigure(settings)
        self.reset()

    @property
    def cards(self) -> list[ModelCard]:
        """Of every model in use."""
        return [model.card for model in (self.detector, self._twin, self._deblurrer) if model]

    def reset(self) -> None:
        self._gate = NightGate()
        horizon = self.detector.card.horizon
        self._window = None if horizon is None else RoadWindow(horizon)

    def reconfigure(self, settings: Settings) -> None:
        self._settings = settings
        for detector in filter(None, (self.detector, self._twin)):
            detector.threshold = settings.threshold or float(detector.card.options["threshold"])

    def process(self, frame: Frame) -> Sight:
        """The steps below, with nothing after them."""
        glance = thumbnail(frame.image)
        restored = self.deblur(frame, glance)
        return self.detect(frame, restored, self.choose_detector(frame, glance))

    def deblur(self, frame: Frame, glance: Array) -> Image | None:
        """The frame restored, at the detector's size; None if it is left as it is."""
        if not self._deblurrer or is_blind(glance):
            return None
        if self._settings.deblur == "on" or is_blurred(frame.image):
            return self._deblurrer.restore(frame.image, self.detector.card.size)
        return None

    def choose_detector(self, frame: Frame, glance: Array) -> Detector | None:
        """The day detector or its night twin, by the frame's thumbnail; None if the camera sees nothing."""
        if is_blind(glance):
            return None
        gate = NightGate() if frame.still else self._gate
        if self._twin and (self._settings.low_light == "on" or gate.update(brightness(glance), frame.stamp)):
            return self._twin
        return self.detector

    def detect(self, frame: Frame, restored: Image | None, detector: Detector | None) -> Sight:
        if detector is None:
            return Sight(Detection(()))
        image = frame.image
        size, window = (image.shape[1], image.shape[0]), None if frame.still else self._window
        top = window.top(size, frame.stamp) if window else 0
        if restored is not None:
            detection = detector.detect(restored, size)
        else:
            detection = lowered(detector.detect(image[top:]), top) if top else detector.detect(image)
        if window:
            window.observe(detection)
        return Sight(detection, restored, detector is self._twin)
