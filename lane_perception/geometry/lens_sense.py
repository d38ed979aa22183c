"""Whether a lens could be that of a camera on a vehicle. One that is merely well formed need not be."""

from __future__ import annotations

import math

import numpy as np

from lane_perception.geometry.camera import Intrinsics

FIELD_OF_VIEW = (4, 160)
"""Degrees from side to side that the focal length would give a pinhole; a fisheye's is near 125."""
PIXEL_SHAPE = 2.2
"""The most by which one focal length may exceed the other: wide pixels, or binning along one axis."""
_MOST_TANGENTIAL = 0.2
_SOUND_PART = 0.6
"""Of the way from the centre to the sides. Beyond it, the model of a wide lens may well fold back."""


def lens_fault(lens: Intrinsics) -> str | None:
    """Why the lens cannot be right, as the end of a sentence about it."""
    if not (lens.off_centre or lens.is_centred):
        return (
            f"its principal point ({lens.cx:.0f}, {lens.cy:.0f}) is far from the middle of "
            f"{lens.width}x{lens.height}, as if it were for another resolution"
        )
    degrees = math.degrees(2 * math.atan(lens.width / 2 / lens.fx))
    if not FIELD_OF_VIEW[0] <= degrees <= FIELD_OF_VIEW[1]:
        return f"its focal length of {lens.fx:g} px gives a field of view of {degrees:.0f} degrees"
    if not 1 / PIXEL_SHAPE <= lens.fx / lens.fy <= PIXEL_SHAPE:
        return f"its focal lengths, {lens.fx:g} and {lens.fy:g} px, are too unlike"
    if lens.model != "equidistant" and max(map(abs, lens.distortion[2:4]), default=0) > _MOST_TANGENTIAL:
        return "its tangential distortion is too large, as if the coefficients were in another order"
    reach = _SOUND_PART * lens.width / 2
    rays = lens.undistort(np.array([[lens.cx - reach, lens.cy], [lens.cx + reach, lens.cy]]))
    if not (np.abs(rays[:, 0]) > 0.6 * reach / lens.fx).all():
        return f"its distortion coefficients fold or crush the picture, as if they were not for {lens.model}"
    return None
