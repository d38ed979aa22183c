"""The lines format: one JSON object for each frame."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.formats.fields import (
    image_name,
    list_of_lines,
    near_end_first,
    numbers,
)
from lane_perception.evaluation.formats.label import Label

LINES_VERSION = 1


def label_line(
    lines: Iterable[Array],
    image: str | None = None,
    stamp: float | None = None,
    own_only: bool = False,
    ignored: Iterable[Array] = (),
    by: str = "",
) -> str:
    """One frame in the lines format, without the line end."""
    entry: dict[str, Any] = {"version": LINES_VERSION}
    entry.update({"stamp": stamp} if image is None else {"image": image})
    entry["lines"] = _rounded(lines)
    if own_only:
        entry["labelled"] = "own"
    if polygons := _rounded(ignored):
        entry["ignore"] = polygons
    if by:
        entry["by"] = by
    return json.dumps(entry, allow_nan=False)


def _rounded(shapes: Iterable[Array]) -> list[Any]:
    return [np.round(np.asarray(shape, dtype=float), 1).tolist() for shape in shapes]


def lines_label(file: Path, entry: dict[str, Any]) -> Label:
    if entry.get("version", LINES_VERSION) != LINES_VERSION:
        raise ValueError(f"version {entry['version']!r} is unknown; this release reads {LINES_VERSION}")
    for key in entry:  # passed over, it would make errors of all the lines that were left unlabelled
        if key != "labelled" and key.strip().lower() in ("labelled", "labeled"):
            raise ValueError(f'"{key}" must be spelt "labelled"')
    labelled = entry.get("labelled", "all")
    if labelled not in ("all", "own"):
        raise ValueError(f'"labelled" must be "all" or "own", not {labelled!r}')
    lines = tuple(_polyline(numbers(line, "lines", pairs=True)) for line in list_of_lines(entry, "lines"))
    polygons = list_of_lines(entry, "ignore") if "ignore" in entry else []
    ignored = tuple(numbers(polygon, "ignore", pairs=True) for polygon in polygons)
    if any(len(polygon) < 3 for polygon in ignored):
        raise ValueError('a polygon of "ignore" needs at least three points')
    by = entry.get("by", "")
    if not isinstance(by, str):
        raise ValueError('"by" must be text')
    if "image" in entry:
        name = image_name(entry, "image")
        return Label(file.parent / name, None, lines, labelled == "own", name=name, ignored=ignored, by=by)
    stamp = entry.get("stamp")
    if isinstance(stamp, bool) or not isinstance(stamp, int | float) or not math.isfinite(stamp):
        raise ValueError('needs "image" (a path) or "stamp" (seconds)')
    return Label(None, float(stamp), lines, labelled == "own", ignored=ignored, by=by)


def _polyline(points: Array) -> Array:
    if len(points) < 2:
        raise ValueError("a line needs at least two points")
    return near_end_first(points)
