"""Shapes drawn in a labelling tool, and the lane lines that they stand for."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.formats.classes import (
    CLASSES_FILE,
    chosen_classes,
    likely_classes,
    listed,
    means_ignore,
)
from lane_perception.evaluation.formats.fields import MAX_LINES, near_end_first
from lane_perception.evaluation.formats.label import Label
from lane_perception.evaluation.formats.pictures import size_of
from lane_perception.evaluation.formats.strands import Strand, lines_along, strands_in
from lane_perception.frame import check_size

_log = logging.getLogger(__name__)

MAX_PIECES = 200
"""Dashes and other patches of paint in one picture."""
_THICKEST = 0.1
"""Of the picture's width. What is thicker is a lane, or a vehicle."""
_HOW = f"name the lane lines' classes with --classes or in {CLASSES_FILE}"


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    """Of its class."""
    points: Array
    form: str
    """`line`, along a marking's middle; `side`, along one of its sides; `outline`; or `box`."""


@dataclass(frozen=True, eq=False)
class Drawing:
    picture: Path
    size: tuple[int, int]
    """Of the picture that was drawn on."""
    shapes: list[Shape] = field(default_factory=list)


def box(name: str, corner: Sequence[float], opposite: Sequence[float]) -> Shape:
    (left, top), (right, bottom) = corner, opposite
    return Shape(name, np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float), "box")


def outlines(name: str, mask: Array, corner: Sequence[float] = (0, 0)) -> list[Shape]:
    contours, _ = cv2.findContours(
        np.ascontiguousarray(mask, np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    return [Shape(name, contour[:, 0] + np.array(corner, float), "outline") for contour in contours]


def from_runs(runs: Sequence[int], shape: tuple[int, int]) -> Array:
    """A bool picture of `shape` from the lengths of its runs, row by row, the first of which is off."""
    if min(runs, default=0) < 0 or sum(runs) != shape[0] * shape[1]:
        raise ValueError("a mask's runs do not add up to its size")
    return np.repeat(np.arange(len(runs)) % 2 == 1, runs).reshape(shape)


def drawn_size(picture: Path, width: object, height: object) -> tuple[int, int]:
    """The size that a label file states, which must be the picture's; else the picture's."""
    if not width or not height:
        return size_of(picture)
    size = round(float(str(width))), round(float(str(height)))
    check_size(*size, str(picture))
    if picture.is_file() and (actual := size_of(picture)) != size:
        raise InputError(f"{picture}: is {actual[0]}x{actual[1]} px, but was labelled at {size[0]}x{size[1]}")
    return size


def lines_drawn(
    drawings: Sequence[Drawing], layout: str, place: Path, classes: Sequence[str] | None
) -> list[Label]:
    """Labels without their names."""
    shapes = [shape for drawing in drawings for shape in drawing.shapes if not means_ignore(shape.name)]
    present = {shape.name for shape in shapes}
    outlined = {shape.name for shape in shapes if shape.form == "outline"}
    traced = {shape.name for shape in shapes if shape.form in ("line", "side")}
    taken = chosen_classes(present, classes, place) if classes else likely_classes(outlined, traced)
    strands = {
        shape: strands_in(shape.points, drawing.size)
        for drawing in drawings
        for shape in drawing.shapes
        if shape.form == "outline" and shape.name in taken
    }
    broad = {
        shape
        for drawing in drawings
        for shape in drawing.shapes
        if _is_broad(strands.get(shape, ()), drawing)
    }
    counts, broad_counts = Counter(shape.name for shape in shapes), Counter(shape.name for shape in broad)
    unfit = {name for name in taken if 3 * broad_counts[name] > counts[name] or name not in outlined | traced}
    if classes and unfit:
        raise InputError(f"{place}: {listed(unfit)} is drawn as areas or boxes, which give no lane line")
    taken -= unfit
    if present and not taken:
        raise InputError(f"{place}: none of {listed(present)} is named and drawn like a lane line; {_HOW}")
    if not classes and (present - taken or len(taken) > 1) and layout != "bdd100k":
        left_out = f", and leaving out {listed(present - taken)}" if present - taken else ""
        _log.warning("%s: taking %s for lane lines%s; --classes chooses", place, listed(taken), left_out)
    labels = []
    for drawing in drawings:
        used = [shape for shape in drawing.shapes if shape.name in taken]
        patches = [strand for shape in used if shape not in broad for strand in strands.get(shape, ())]
        doubtful = [
            shape
            for shape in drawing.shapes
            if means_ignore(shape.name) or (shape in broad and shape in used)
        ]
        ignored = tuple(shape.points for shape in doubtful if len(shape.points) > 2)
        labels.append(
            Label(drawing.picture, None, _lines(drawing, used, patches), layout=layout, ignored=ignored)
        )
    return labels


def _is_broad(strands: Sequence[Strand], drawing: Drawing) -> bool:
    return any(strand.thickness > _THICKEST * drawing.size[0] for strand in strands)


def _lines(drawing: Drawing, shapes: Sequence[Shape], patches: Sequence[Strand]) -> tuple[Array, ...]:
    lines, sides = (
        [near_end_first(shape.points) for shape in shapes if shape.form == form and _climbs(shape.points)]
        for form in ("line", "side")
    )
    if len(sides) + len(patches) > MAX_PIECES:
        raise InputError(f"{drawing.picture}: has more than {MAX_PIECES} pieces of line; {_HOW}")
    lines += lines_along(patches, drawing.size, sides)
    if len(lines) > MAX_LINES:
        raise InputError(f"{drawing.picture}: has more than {MAX_LINES} lines; {_HOW}")
    return tuple(lines)


def _climbs(points: Array) -> bool:
    return len(points) > 1 and bool(points[0, 1] != points[-1, 1])
