"""What goes into the pipeline."""

from __future__ import annotations

from dataclasses import dataclass

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.geometry.camera import Intrinsics

MIN_SIDE = 64
MAX_SIDE = 8192


def check_size(width: int, height: int, name: str) -> None:
    """Refuse an image outside the supported sizes; call it before memory is taken for the pixels."""
    if min(width, height) < MIN_SIDE or max(width, height) > MAX_SIDE:
        raise InputError(f"{name}: {width}x{height} px is outside {MIN_SIDE} to {MAX_SIDE} px a side")


@dataclass(frozen=True)
class VehicleState:
    """What the vehicle says of itself."""

    speed: float | None = None
    """Metres a second; None when unknown."""
    turn_left: bool = False
    turn_right: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    image: Image
    stamp: float = 0.0
    """Seconds."""
    source: str = ""
    """The file or topic that the frame came from."""
    still: bool = False
    """The frame is unrelated to those before and after it."""
    intrinsics: Intrinsics | None = None
    """From `camera_info`, where the source has it."""
    vehicle: VehicleState = VehicleState()
