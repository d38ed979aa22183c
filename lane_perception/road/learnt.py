"""What one drive can pass on to the next."""

from __future__ import annotations

from dataclasses import dataclass

from lane_perception.geometry.camera import Mount


@dataclass(frozen=True)
class Learnt:
    mount: Mount
    """As it was in use; its `y` is the camera's offset."""
    lane: float
    """The usual lane's width, in camera heights."""
    place: float
    """The camera's usual place left of the lane's centre, as a share of the lane's width."""
    seconds: float
    """Of driving in a lane, that this rests on."""
