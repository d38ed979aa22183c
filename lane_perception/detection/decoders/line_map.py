"""One map of the chance of a line, and perhaps one of the lane area."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from lane_perception.arrays import Array
from lane_perception.detection.components import component_lines
from lane_perception.detection.ridges import ridge_lines
from lane_perception.geometry.lines import Detection

POLYLINES = {
    "ridges": ridge_lines,
    "basic": partial(component_lines, split=False),
    "basic++": partial(component_lines, split=True),
}


def decode(
    outputs: Sequence[Array],
    size: tuple[int, int],
    *,
    threshold: float,
    polylines: str = "ridges",
    min_length: float = 0.2,
) -> Detection:
    """`outputs` are (rows, columns) chances: of a line and, if there is a second, of the lane area.

    A line needs a score of `threshold`, and evidence along `min_length` of the map's height.
    """
    if polylines not in POLYLINES:
        raise ValueError(f'"polylines" must be one of {", ".join(POLYLINES)}')
    if any(output.ndim != 2 for output in outputs):
        raise ValueError("line_map reads maps of (rows, columns)")
    lines = POLYLINES[polylines](outputs[0], size, threshold, min_length)  # type: ignore[operator]
    return Detection(lines, outputs[1] > 0.5 if len(outputs) > 1 else None)
