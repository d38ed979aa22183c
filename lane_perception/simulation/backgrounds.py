"""A real picture behind and beside a rendered road."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Image

_NIGHT_BELOW = 60
"""Mean brightness of what is above the horizon."""


@dataclass(frozen=True, eq=False)
class Background:
    picture: Image
    horizon: float = 0.45
    """As a share of the picture's height, from its top."""

    @property
    def night(self) -> bool:
        return bool(self.picture[: max(round(self.horizon * len(self.picture)), 1)].mean() < _NIGHT_BELOW)

    def fitted(self, rng: Generator, size: tuple[int, int], horizon: float) -> Image:
        """The picture at `size`, zoomed, perhaps mirrored, and moved until its horizon is on that row."""
        (height, width), (across, down) = self.picture.shape[:2], size
        scale = max(across / width, horizon / (self.horizon * height)) * rng.uniform(1, 1.2)
        picture = cv2.resize(self.picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        picture = cv2.flip(picture, 1) if rng.random() < 0.5 else picture
        left, top = rng.uniform(0, width * scale - across + 1e-6), self.horizon * height * scale - horizon
        shift = np.array([[1, 0, -round(left)], [0, 1, -round(top)]], np.float32)
        return cv2.warpAffine(picture, shift, (across, down), borderMode=cv2.BORDER_REPLICATE)
