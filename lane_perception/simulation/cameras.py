"""The cameras that simulated drives are filmed with."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lane_perception.errors import InputError
from lane_perception.frame import check_size
from lane_perception.geometry.camera import Camera, Intrinsics, Mount

SIZE = (640, 360)

# Focal length as a share of the image's width, lens model, distortion, mount.
_CAMERAS = {
    "car": (0.78, "plumb_bob", (-0.12, 0.03, 0.0, 0.0, 0.0), Mount(1.3, math.radians(2), x=-0.8)),
    "lorry": (0.7, "plumb_bob", (), Mount(2.4, math.radians(7), x=0.9)),
    "wide": (0.48, "equidistant", (0.03, -0.005, 0.0, 0.0), Mount(1.4, math.radians(4), x=-0.8)),
}
CAMERAS = tuple(_CAMERAS)


def named_camera(name: str, variant: int = 0, size: tuple[int, int] = SIZE) -> Camera:
    """One of `CAMERAS`. Each `variant` above 0 is another lens of that kind, mounted a little askew.

    All sit on the vehicle's centre line: no picture tells how far from it a camera is.
    """
    if name not in _CAMERAS:
        raise InputError(f"camera is {name!r}; use {', '.join(CAMERAS)}")
    if variant < 0:
        raise InputError(f"variant must not be negative, not {variant}")
    width, height = size
    check_size(width, height, "size")
    share, model, distortion, mount = _CAMERAS[name]
    focal, cx, cy = share * width, (width - 1) / 2, (height - 1) / 2
    if variant:
        rng = np.random.default_rng([CAMERAS.index(name), variant])
        zoom, right, down, lift, pitch, yaw, roll = rng.uniform(-1, 1, 7).tolist()
        focal, cx, cy = focal * (1 + 0.12 * zoom), cx + 0.01 * width * right, cy + 0.01 * height * down
        mount = replace(
            mount,
            height=mount.height * (1 + 0.12 * lift),
            pitch=mount.pitch + math.radians(2.5 * pitch),
            yaw=math.radians(2 * yaw),
            roll=math.radians(roll),
        )
    return Camera(Intrinsics(width, height, focal, focal, cx, cy, model, distortion), mount)
