"""The steps from a frame to lines in pixels: glance, deblur, choose day or night, detect."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lane_perception.arrays import Array, Image
from lane_perception.detection.detector import Detector
from lane_perception.detection.window import RoadWindow, lowered
from lane_perception.enhancement.blur_gate import is_blurred
from lane_perception.enhancement.deblur import Deblurrer
from lane_perception.enhancement.light import NightGate, brightness, is_blind, sampled_thumbnail, thumbnail
from lane_perception.frame import Frame
from lane_perception.geometry.lines import Detection
from lane_perception.inference.card import TWIN_FOLDER, ModelCard, find_model
from lane_perception.pixels.picture import Pixels, Step
from lane_perception.settings import Settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Sight:
    """What was found in a frame, and how."""

    detection: Detection
    restored: Image | None = None
    """What the detector saw, at its own size, if the frame was deblurred."""
    low_light: bool = False


@dataclass(frozen=True, eq=False)
class Glance:
    """The part of a frame that holds the road."""

    window: Pixels
    """The frame's rows from some row down."""
    small: Image
    """The window at the detector's size."""
    grey: Array
    """Its thumbnail."""
    blind: bool
    outputs: Mapping[Detector, Sequence[Array]] = field(default_factory=dict)
    """Of a network that was run ahead of time."""


class _Habit(NamedTuple):
    """How the last frame was treated: its size as it came, the way to its window, and who was shown that."""

    size: tuple[int, int]
    steps: tuple[Step, ...]
    detector: Detector | None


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
    def detectors(self) -> list[Detector]:
        return [detector for detector in (self.detector, self._twin) if detector]

    @property
    def cards(self) -> list[ModelCard]:
        """Of every model in use."""
        return [model.card for model in (self.detector, self._twin, self._deblurrer) if model]

    def reset(self) -> None:
        self._gate = NightGate()
        horizon = self.detector.card.horizon
        self._window = None if horizon is None else RoadWindow(horizon)
        self._habit = _Habit((0, 0), (), self.detector)
        self._offered: Glance | None = None

    def reconfigure(self, settings: Settings) -> None:
        self._settings = settings
        for detector in self.detectors:
            detector.threshold = settings.threshold or float(detector.card.options["threshold"])

    def process(self, frame: Frame) -> Sight:
        """The steps below, with nothing after them."""
        glance = self.glance(frame)
        restored = self.deblur(frame, glance)
        return self.detect(frame, glance, restored, self.choose_detector(frame, glance))

    def glance(self, frame: Frame) -> Glance:
        """Cut the road's window from the frame, and shrink it for the gates and the detector."""
        top = self._window.top(frame.size, frame.stamp) if self._window and not frame.still else 0
        window = frame.pixels.cropped(0, top, *frame.size)
        ready, self._offered = self._offered, None
        if ready and ready.window.origin is window.origin and ready.window.steps == window.steps:
            return ready
        return self._glance_at(window)

    def deblur(self, frame: Frame, glance: Glance) -> Image | None:
        """The frame restored, at the detector's size; None if it is left as it is."""
        if not self._deblurrer or glance.blind:
            return None
        if self._settings.deblur == "on" or is_blurred(frame.pixels):
            return self._deblurrer.restore(frame.pixels, self.detector.card.size)
        return None

    def choose_detector(self, frame: Frame, glance: Glance) -> Detector | None:
        """The day detector or its night twin; None if the camera sees nothing."""
        if glance.blind:
            return None
        if self._twin is None:
            return self.detector
        if self._settings.low_light == "on":
            return self._twin
        # The sky tells night best, so a window will not do.
        whole = glance.window.size == frame.size and not self.detector.card.top
        grey = glance.grey if whole else sampled_thumbnail(frame.pixels)
        gate = NightGate() if frame.still else self._gate
        return self._twin if gate.update(brightness(grey), frame.stamp) else self.detector

    def detect(
        self, frame: Frame, glance: Glance, restored: Image | None, detector: Detector | None
    ) -> Sight:
        window = glance.window
        if detector is None:
            detection = Detection(())
        elif restored is not None:
            detection = detector.detect(restored, frame.size)
        else:
            outputs = glance.outputs.get(detector) or detector.infer(self._shown(detector, glance))
            detection = lowered(detector.decode(outputs, window.size), frame.size[1] - window.size[1])
        if self._window and not frame.still:
            self._window.observe(detection)
        self._habit = _Habit(window.origin.size, window.steps, detector if restored is None else None)
        return Sight(detection, restored, detector is not None and detector is self._twin)

    def look_ahead(self, frame: Frame) -> Glance:
        """A later frame's glance and its network's outputs, if it is to be treated as the last one was.

        Any thread may call this, as it changes nothing. Give the result to `offer` when the frame is due.
        """
        habit, origin = self._habit, frame.pixels.origin
        glance = self._glance_at(origin.after(habit.steps) if origin.size == habit.size else frame.pixels)
        if habit.detector is None or glance.blind:
            return glance
        outputs = habit.detector.infer_aside(self._shown(habit.detector, glance))
        return replace(glance, outputs={habit.detector: outputs})

    def offer(self, glance: Glance) -> None:
        """The next frame takes this if it is the very glance that it needs, so no result can differ."""
        self._offered = glance

    def _glance_at(self, window: Pixels) -> Glance:
        small = self.detector.shrink(window)
        grey = thumbnail(small)
        return Glance(window, small, grey, is_blind(grey))

    def _shown(self, detector: Detector, glance: Glance) -> Image:
        wanted, made = ((card.size, card.top, card.letterbox) for card in (detector.card, self.detector.card))
        return glance.small if wanted == made else detector.shrink(glance.window)
