"""The two geometric constraints (section 3.4)."""

from __future__ import annotations

import cv2
import numpy as np
from torch import Tensor

from lane_perception.arrays import Array


def boundary_aware_loss(area_chance: Tensor, area: Tensor, known: Tensor) -> Tensor:
    """Equations 1 and 2: one minus the soft IoU with the area that the true boundaries enclose."""
    shared = (area_chance * area * known).sum()
    either = ((area_chance + area) * known).sum() - shared
    return (either - shared) / either.clamp(min=1e-6)


def cells_served(boundary: Array, area: Array) -> Array:
    """Equation 7, counted: for each boundary cell, the number of area cells to which it is the nearest."""
    served = np.zeros(boundary.shape, dtype=np.float32)
    if boundary.any():
        _, labels = cv2.distanceTransformWithLabels(
            (~boundary).astype(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
        )
        nearest = labels.astype(np.intp)
        served[boundary] = np.bincount(nearest[area], minlength=nearest.max() + 1)[nearest[boundary]]
    return served


def area_aware_loss(boundary_chance: Tensor, served: Tensor) -> Tensor:
    """Equation 8: each area cell takes the chance of its nearest boundary cell, and should get 1.

    The sum is divided by the number of cells, as the cross-entropy beside it is.
    """
    return ((1 - boundary_chance) * served).mean()
