"""Every setting, once. Flags, ROS parameters and the manual's table derive from this."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from lane_perception.errors import InputError

DETECTOR = "detector_node"
DEPARTURE = "departure_node"
SWITCH = ("off", "on", "auto")
UNKNOWN = "unknown"
"""None, where only text and numbers can be written."""


@dataclass(frozen=True)
class Setting:
    """The description of one field of `Settings`."""

    name: str
    default: str | int | float | None
    """None is a number that may stay unknown."""
    help: str
    node: str
    """The executable that takes it as a parameter."""
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str | int, ...] = ()
    live: bool = False
    """It may change while frames flow."""

    @property
    def type(self) -> type:
        return float if self.default is None else type(self.default)

    @property
    def listed_choices(self) -> str:
        return ", ".join(map(str, self.choices))

    def checked(self, value: Any) -> Any:
        """`value` as this setting's type, or an InputError that says what is allowed."""
        if self.default is None and value in (None, UNKNOWN):
            return None
        if isinstance(value, bool) and "on" in self.choices:  # YAML reads a bare on or off as a boolean
            value = "on" if value else "off"
        accepted: Any = (int, float) if self.type is float else self.type
        if isinstance(value, bool) != (self.type is bool) or not isinstance(value, accepted):
            kind = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}[self.type]
            raise InputError(f"{self.name} must be {kind}, not {value!r:.60}")
        if self.choices and value not in self.choices:
            raise InputError(f"{self.name} must be one of {self.listed_choices}, not {value!r:.60}")
        if self.limits and not self.limits[0] <= value <= self.limits[1]:
            allowed = f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
            raise InputError(f"{self.name} must be from {allowed}, not {value!r:.60}")
        return self.type(value)


def _setting(default: Any, help: str, node: str, **details: Any) -> Any:
    return field(default=default, metadata={"help": help, "node": node, **details})


@dataclass(frozen=True)
class Settings:
    model: str = _setting("tracer", "a shipped model's name, or a model folder", DETECTOR)
    backend: str = _setting(
        "auto", "what runs the network", DETECTOR, choices=("auto", "cpu", "cuda", "tensorrt")
    )
    threads: int = _setting(2, "CPU threads for the network", DETECTOR, limits=(1, 256))
    camera: str = _setting("", "a camera file; what it leaves out is estimated while driving", DETECTOR)
    threshold: float = _setting(
        0.0, "the score that a line needs; 0 takes the model's own", DETECTOR, limits=(0, 1), live=True
    )
    deblur: str = _setting(
        "off", "undo camera shake; auto treats only blurred frames", DETECTOR, choices=SWITCH
    )
    deblur_model: str = _setting("lane_gan", "the deblurring model's name, or its folder", DETECTOR)
    low_light: str = _setting(
        "auto", "use the model's night twin; auto goes by the light", DETECTOR, choices=SWITCH
    )
    lane_width: float = _setting(
        3.6,
        "the usual lane, between the markings' middles; sets the scale when the camera's height is not given",
        DETECTOR,
        unit="m",
        limits=(0.2, 6),
    )
    field_of_view_deg: float = _setting(
        70.0,
        "from side to side; used when there are no intrinsics",
        DETECTOR,
        unit="degrees",
        limits=(20, 160),
    )
    vehicle_width: float = _setting(
        1.8, "across the front tyres' outer edges", DEPARTURE, unit="m", limits=(0.05, 3.5), live=True
    )
    marking_width: float = _setting(
        0.15, "the width of the paint", DEPARTURE, unit="m", limits=(0, 0.6), live=True
    )
    sensitivity: str = _setting(
        "normal", "how early the warning comes", DEPARTURE, choices=("low", "normal", "high"), live=True
    )
    min_speed_kmh: float = _setting(
        50.0, "no warning at a known speed below this", DEPARTURE, unit="km/h", limits=(0, 200), live=True
    )
    indicator_hold: float = _setting(
        5.0,
        "no warning on a side for this long after its indicator",
        DEPARTURE,
        unit="s",
        limits=(0, 60),
        live=True,
    )
    precision: str = _setting(
        "auto",
        "auto runs a model's 8-bit form on the CPU, if it has one",
        DETECTOR,
        choices=("auto", "float"),
    )
    camera_offset: float | None = _setting(
        None,
        "how far left of the vehicle's centre line the camera sits; 0 says that it is centred",
        DETECTOR,
        unit="m",
        limits=(-2, 2),
    )
    warn_on: str = _setting(
        "all", "which lines warn; road edges count as solid", DEPARTURE, choices=("all", "solid"), live=True
    )
    rotate: int = _setting(
        0,
        "turn each image clockwise, to stand it upright",
        DETECTOR,
        unit="degrees",
        choices=(0, 90, 180, 270),
    )
    vehicle_frame: str = _setting(
        "auto", "the vehicle's frame in TF; auto is base_footprint or base_link, none ignores TF", DETECTOR
    )
    vehicle_frame_height: float = _setting(
        0.0, "how far that frame is above the road", DETECTOR, unit="m", limits=(-1, 5)
    )
    front_axle_x: float | None = _setting(
        None,
        "how far ahead of that frame the front axle is; if unknown, under the camera",
        DETECTOR,
        unit="m",
        limits=(-20, 20),
    )

    def __post_init__(self) -> None:
        for setting in SETTINGS:
            object.__setattr__(self, setting.name, setting.checked(getattr(self, setting.name)))


SETTINGS = tuple(Setting(each.name, each.default, **each.metadata) for each in fields(Settings))  # type: ignore[arg-type]
