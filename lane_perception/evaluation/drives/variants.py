"""A drive as another camera, in another country or on another day would have filmed it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace

import cv2
import numpy as np

from lane_perception.evaluation.drives.events import Span
from lane_perception.frame import MIN_SIDE, Frame, VehicleState
from lane_perception.geometry.camera import Intrinsics, Mount

_DARKENING = np.round(255 * 0.35 * np.linspace(0, 1, 256) ** 1.3).astype(np.uint8)
"""Mid-grey becomes 36 of 255, and white 89."""
_OTHER_SIDE = {"left": "right", "right": "left"}


@dataclass(frozen=True)
class Variant:
    name: str
    change: Callable[[Frame], Frame] = lambda frame: frame
    stride: int = 1
    """Only every so many frames are used."""
    mirrored: bool = False

    def span(self, span: Span) -> Span:
        return replace(span, side=_OTHER_SIDE[span.side]) if self.mirrored and span.side else span

    def mount(self, mount: Mapping[str, float]) -> dict[str, float]:
        return _mirrored_mount(mount) if self.mirrored else dict(mount)


def _mirrored_mount(mount: Mapping[str, float]) -> dict[str, float]:
    return {name: -value if name in ("y", "yaw", "roll") else value for name, value in mount.items()}


def _mirrored_lens(lens: Intrinsics) -> Intrinsics:
    """Of OpenCV's coefficients, p2, s1, s2 and the tilt about the upright axis change their signs."""
    odd = () if lens.model == "equidistant" else (3, 8, 9, 13)
    distortion = tuple(-value if index in odd else value for index, value in enumerate(lens.distortion))
    return replace(lens, cx=lens.width - 1 - lens.cx, distortion=distortion)


def _mirrored(frame: Frame) -> Frame:
    vehicle = frame.vehicle
    return replace(
        frame,
        pixels=frame.pixels.mirrored(),
        intrinsics=frame.intrinsics and _mirrored_lens(frame.intrinsics),
        vehicle=VehicleState(vehicle.speed, vehicle.turn_right, vehicle.turn_left),
        mount=frame.mount and Mount(**_mirrored_mount(asdict(frame.mount))),
    )


def _halved(frame: Frame) -> Frame:
    if min(frame.size) < 2 * MIN_SIDE:
        return frame
    size = frame.size[0] // 2, frame.size[1] // 2
    image = cv2.resize(frame.image, size, interpolation=cv2.INTER_AREA)
    return replace(
        frame, pixels=Frame(image).pixels, intrinsics=frame.intrinsics and frame.intrinsics.resized(*size)
    )


def _darkened(frame: Frame) -> Frame:
    return replace(frame, pixels=Frame(cv2.LUT(frame.image, _DARKENING)).pixels)


PLAIN = Variant("as filmed")
VARIANTS = (
    PLAIN,
    Variant("mirrored", _mirrored, mirrored=True),
    Variant("half size", _halved),
    Variant("half rate", stride=2),
    Variant("darkened", _darkened),
)
