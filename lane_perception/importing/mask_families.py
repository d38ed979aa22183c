"""The families whose outputs are segmentations. Each function gives a recipe, or None for another kind."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lane_perception.arrays import Array
from lane_perception.detection.decoders.masks import are_chances, as_logits, line_chance
from lane_perception.errors import InputError
from lane_perception.importing.graph import Pick
from lane_perception.importing.recipe import IMAGENET, UNIT, Evidence, Output, Recipe

MOST_CHANNELS = 32
LEAST_SIDE = 13
_LINE_NAMES = r"lane|line|mark|binary|(^|[^a-z])ll([^a-z]|$)"
_AREA_NAMES = r"driv|area|road|instance|embed|(^|[^a-z])da([^a-z]|$)"
_BROAD = 0.15
"""A class that covers more of a road's picture is not its lines."""


class Mask(NamedTuple):
    output: Output
    pick: Pick
    maps: Array
    """(channels, rows, columns)."""

    @property
    def values(self) -> str:
        """As the decoder `masks` names them."""
        if len(self.maps) == 1 and self.maps.min() >= 0 and np.array_equal(self.maps, self.maps.round()):
            whole = self.output.values.dtype.kind != "f" or self.maps.max() > 1
            return "classes" if whole else "chances"
        return "chances" if are_chances(self.maps) else "logits"

    def options(self, lines: Sequence[int], rivals: Sequence[int]) -> dict[str, Any]:
        return {"threshold": 0.5, "values": self.values, "lines": list(lines), "rivals": list(rivals)}

    def binary_options(self) -> dict[str, Any]:
        """For a background and one class, or that class alone."""
        return (
            self.options([1], [0])
            if len(self.maps) == 2
            else self.options([0] * (self.values != "classes"), [])
        )

    def cover(self) -> float:
        """The share of a binary mask that is not background."""
        options = self.binary_options()
        return float((line_chance(self.maps, self.values, options["lines"], options["rivals"]) > 0.5).mean())


def masks_in(outputs: Sequence[Output]) -> list[Mask]:
    """Those that are called after lines come first."""
    found = []
    for output in outputs:
        shape = (1, *output.shape) if len(output.shape) == 2 else output.shape
        if len(shape) != 3 or (len(output.shape) == 2 and shape[2] > 8 * shape[1]):
            continue
        last = shape[2] < min(shape[0], LEAST_SIDE)
        maps = np.nan_to_num(output.values.reshape(shape).astype(np.float32))
        maps = maps.transpose(2, 0, 1) if last else maps
        rows, columns = maps.shape[1:]
        if len(maps) <= MOST_CHANNELS and min(rows, columns) >= LEAST_SIDE and rows <= 2 * columns:
            found.append(Mask(output, Pick(output.name, shape, last), maps))
    return sorted(found, key=lambda mask: mask.output.called(_AREA_NAMES) - mask.output.called(_LINE_NAMES))


def twinlitenet(evidence: Evidence) -> Recipe | None:
    """TwinLiteNet stretches to 640x360. TwinLiteNet+, like it in all else, is letterboxed to 640x384."""
    lines = _lines_beside_area(evidence)
    if lines is None or _is_yolop(evidence):
        return None
    letterbox = evidence.size[0] * 384 == evidence.size[1] * 640
    return Recipe((lines.pick,), "masks", lines.binary_options(), UNIT, letterbox=letterbox)


def yolop(evidence: Evidence) -> Recipe | None:
    """YOLOPv2 is known by its lines' single channel, and takes no mean off."""
    lines = _lines_beside_area(evidence)
    if lines is None or not _is_yolop(evidence):
        return None
    second = len(lines.maps) == 1 and lines.values != "classes"
    return Recipe(
        (lines.pick,), "masks", lines.binary_options(), UNIT if second else IMAGENET, letterbox=True
    )


def egolanes(evidence: Evidence) -> Recipe | None:
    quarter = (3, evidence.size[1] // 4, evidence.size[0] // 4)
    found = next((each for each in masks_in(evidence.outputs) if each.maps.shape == quarter), None)
    return found and Recipe((found.pick,), "masks", found.options([0, 1, 2], []), IMAGENET)


def mask(evidence: Evidence) -> Recipe | None:
    found = masks_in(evidence.outputs)
    return mask_recipe(found[0], evidence.outputs) if found else None


def mask_recipe(found: Mask, outputs: Sequence[Output], classes: Sequence[int] = ()) -> Recipe:
    """Unless `classes` names the lines' channels, they are those that cover little of the road's picture."""
    count = len(found.maps)
    if found.values == "classes":
        numbers, cells = np.unique(found.maps, return_counts=True)
        thin = numbers[(cells < _BROAD * found.maps.size) & (numbers > 0)].astype(int).tolist()
        only_lines = len(thin) == np.count_nonzero(numbers)
        return Recipe(
            (found.pick,), "masks", found.options(classes or ([] if only_lines else thin), []), IMAGENET
        )
    if classes and not 0 <= min(classes) <= max(classes) < count:
        raise InputError(f"--classes must be from 0 to {count - 1}, the channels of its mask")
    logits = as_logits(found.maps, found.values)
    # Where one channel is a background, every pixel has some likely class.
    exclusive = count > 1 and float(np.median(logits.max(0))) > -1
    covers = np.bincount(logits.argmax(0).ravel(), minlength=count) if exclusive else (logits > 0).sum((1, 2))
    thin = np.flatnonzero(covers < _BROAD * logits[0].size).tolist()
    lines = list(classes) or thin or list(range(exclusive, count))
    rivals = [channel for channel in range(count) if exclusive and channel not in lines]
    exists = [out.pick() for out in outputs if rivals and len(lines) > 1 and out.shape == (len(lines),)]
    return Recipe((found.pick, *exists[:1]), "masks", found.options(lines, rivals), IMAGENET)


def _binary(evidence: Evidence) -> list[Mask]:
    return [each for each in masks_in(evidence.outputs) if len(each.maps) <= 2]


def _is_yolop(evidence: Evidence) -> bool:
    """It also finds vehicles; an export without those keeps the masks' names."""
    return len(evidence.outputs) > 2 or any(out.called("^lane_line_seg") for out in evidence.outputs)


def _lines_beside_area(evidence: Evidence) -> Mask | None:
    """Of two binary masks, the one of lines: by name, by being much the thinner, or else the second."""
    pair = _binary(evidence)
    if len(pair) != 2 or pair[0].maps.shape[1:] != pair[1].maps.shape[1:]:
        return None
    first, second = pair
    named = first.output.called(_LINE_NAMES) or second.output.called(_AREA_NAMES)
    return first if named or second.cover() > max(2 * first.cover(), _BROAD / 2) else second
