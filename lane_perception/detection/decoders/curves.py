"""LSTR's queries: each is a class and the parameters of one curve (Liu et al., WACV 2021)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.chances import class_chances
from lane_perception.detection.clipping import clipped
from lane_perception.geometry.lines import Detection

_STEPS = np.linspace(0, 1, 48) ** 1.5  # a curve bends most at its far end
_POLE_MARGIN = 0.004
"""Of the height. The curve runs off to infinity on the horizon's row."""


def decode(outputs: Sequence[Array], size: tuple[int, int], *, threshold: float) -> Detection:
    """`outputs` are (queries, classes), of which class 1 is a line, and (queries, 8).

    Those eight are the rows of the two ends, and k, f, m, n, b, c of u = k / (v - f)^2 + m / (v - f) + n +
    b v - c, all as shares of the picture. The TuSimple and CULane weights give the ends in opposite orders.
    """
    classes, curves = outputs
    chances = class_chances(classes, 1)[:, 1]
    lines = []
    for query in np.argsort(-chances)[: np.count_nonzero(chances >= threshold)]:
        *ends, k, f, m, n, b, c = curves[query].tolist()
        far, near = np.clip(sorted(ends), 0, 1)
        v = far + (near - far) * _STEPS
        v = v[abs(v - f) > _POLE_MARGIN]
        if far < f < (far + near) / 2 and (k or m):  # the branch above the horizon is no road
            v = v[v > f]
        u = k / (v - f) ** 2 + m / (v - f) + n + b * v - c
        lines.append(clipped(np.column_stack([u, v]) * size, size, float(chances[query])))
    return Detection(tuple(line for line in lines if line))
