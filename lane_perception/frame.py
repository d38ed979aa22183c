"""What goes into the pipeline."""

from __future__ import annotations

from dataclasses import dataclass

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.geometry.camera import Intrinsics, Mount
from lane_perception.geometry.view import View
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels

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


_UNKNOWN = VehicleState()


@dataclass(frozen=True, eq=False, init=False)
class Frame:
    pixels: Pixels
    """The picture, in the form that it came in."""
    stamp: float = 0.0
    """Seconds."""
    source: str = ""
    """The file or topic that the frame came from."""
    still: bool = False
    """The frame is unrelated to those before and after it."""
    intrinsics: Intrinsics | None = None
    """From `camera_info`, where the source has it."""
    vehicle: VehicleState = _UNKNOWN
    mount: Mount | None = None
    """From TF, where the source has it."""
    drive: int = 0
    """Which of the source's drives it belongs to. The pipeline starts afresh when this changes."""
    view: View | None = None
    """How it was turned and cut from the frame as given."""

    def __init__(
        self,
        image: Image | Pixels | None = None,
        stamp: float = 0.0,
        source: str = "",
        still: bool = False,
        intrinsics: Intrinsics | None = None,
        vehicle: VehicleState = _UNKNOWN,
        mount: Mount | None = None,
        drive: int = 0,
        view: View | None = None,
        *,
        pixels: Pixels | None = None,
    ) -> None:
        """`dataclasses.replace` hands on the old `pixels`, so an `image` that is given takes their place."""
        picture = pixels if image is None else image
        if picture is None:
            raise TypeError("a Frame needs an image")
        vars(self).update(pixels=as_pixels(picture), stamp=stamp, source=source, still=still)
        vars(self).update(intrinsics=intrinsics, vehicle=vehicle, mount=mount, drive=drive, view=view)

    @property
    def image(self) -> Image:
        """The whole picture in BGR. It is made at the first call, which the pipeline never needs to make."""
        return self.pixels.bgr()

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        return self.pixels.size
