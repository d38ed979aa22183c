"""Marking masks: pictures that say where paint is."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.formats.pictures import opened

_log = logging.getLogger(__name__)

_COLOUR = 1 << 24
"""Added to 0xRRGGBB, to tell a colour from a grey level or a palette's index."""
_COMMA10K_GROUND = {_COLOUR + 0x402020, _COLOUR + 0x808060}
_COMMA10K_PAINT = (_COLOUR + 0xFF0000,)
_COMMA10K_HIDING = (_COLOUR + 0x00FF66, _COLOUR + 0xCC00FF, _COLOUR + 0x00CCFF)
"""Other vehicles and people, the own vehicle, and things in it."""
_VOID = 255
_MOST_VALUES = 64
"""A mask with more has been blurred, or saved as a JPEG."""
_SAMPLE = 24
_WIDEST_PAINT = 0.06
"""As a share of the picture's width."""


@dataclass(frozen=True)
class MaskKey:
    """What the values in a set of masks mean."""

    values: tuple[int, ...] = (0,)
    are_paint: bool = False
    """Whether `values` are the paint, or all that is not."""
    unknown: tuple[int, ...] = ()
    by_colour: bool = False
    """A palette's colours count, and not their indices."""
    blurred: bool = False
    """Only black and white are meant."""


def read_mask(path: Path, key: MaskKey | None = None) -> tuple[Array, Array]:
    """(paint, known), each (height, width) bool."""
    key = key or key_of([path])
    values = _values(path, key.by_colour, key.blurred)
    known = ~np.isin(values, key.unknown)
    return known & (np.isin(values, key.values) == key.are_paint), known


def key_of(masks: Sequence[Path], classes: Sequence[str] | None = None) -> MaskKey:
    """Tell from a sample of the masks what is paint, unless `classes`, numbers or #rrggbb, say it."""
    sample, folder = masks[:: -(-len(masks) // _SAMPLE)], masks[0].parent
    chosen = tuple(_value_named(name) for name in classes or ())
    comma10k = bool(_COMMA10K_GROUND & set(np.unique(_values(sample[0], by_colour=True)).tolist()))
    if comma10k:
        return MaskKey(chosen or _COMMA10K_PAINT, True, _COMMA10K_HIDING, by_colour=True)
    if chosen:
        return MaskKey(chosen, True, by_colour=any(name.startswith("#") for name in classes or ()))
    blurred = any(_is_blurred(mask) for mask in sample)
    found, areas = _survey(sample, blurred)
    if len(areas) != 1:
        raise InputError(
            f"{folder}: the masks hold {_names(found)}, of which {_names(areas) or 'none'} fill areas; "
            "name the lane markings' values with --classes or in lane_classes.txt"
        )
    marks = found - areas
    if areas == {_VOID} and marks - {0} and max(marks) < 64:
        return MaskKey(tuple(value for value in range(64) if _is_bdd100k_line(value)), True)
    unknown = (_VOID,) if _VOID in marks and 0 < max(marks - {_VOID}, default=0) < 32 else ()
    if len(marks - set(unknown)) > 1:
        _log.warning(
            "%s: taking %s all for lane markings; --classes chooses", folder, _names(marks - set(unknown))
        )
    return MaskKey(tuple(areas), False, unknown, blurred=blurred)


def _is_bdd100k_line(value: int) -> bool:
    """Three bits of category, where 0 is a crosswalk and 4 a kerb; then background, dashed and across."""
    return value & 0b111 not in (0, 4) and not value & 0b101000


def _survey(masks: Sequence[Path], blurred: bool) -> tuple[set[int], set[int]]:
    """All the values, and those that lie mostly in patches too broad to be paint."""
    pixels: Counter[int] = Counter()
    inner: Counter[int] = Counter()
    for mask in masks:
        values = _values(mask, blurred=blurred)
        step = max(values.shape[1] // 400, 1)
        values = values[::step, ::step]
        square = np.ones((max(round(_WIDEST_PAINT * values.shape[1]), 3),) * 2, np.uint8)
        for value in np.unique(values).tolist():
            patch = (values == value).view(np.uint8)
            pixels[value] += cv2.countNonZero(patch)
            inner[value] += cv2.countNonZero(cv2.morphologyEx(patch, cv2.MORPH_OPEN, square))
    return set(pixels), {value for value in pixels if 2 * inner[value] > pixels[value]}


def _is_blurred(mask: Path) -> bool:
    with opened(mask) as picture:
        lossy = picture.format == "JPEG"
    return lossy or len(np.unique(_values(mask))) > _MOST_VALUES


def _values(path: Path, by_colour: bool = False, blurred: bool = False) -> Array:
    with opened(path) as picture:
        if blurred:
            return np.where(_rgb(picture).max(axis=2) > 127, 255, 0)
        if picture.mode in ("L", "I", "I;16") or (picture.mode == "P" and not by_colour):
            return np.asarray(picture).astype(np.int32)
        red, green, blue = _rgb(picture).astype(np.int32).transpose(2, 0, 1)
    return np.where((red == green) & (red == blue), red, _COLOUR + (red << 16) + (green << 8) + blue)


def _rgb(picture: PIL.Image.Image) -> Array:
    return np.asarray(picture.convert("RGBA"))[..., :3]


def _value_named(name: str) -> int:
    try:
        if not name.startswith("#"):
            return int(name)
        red, green, blue = bytes.fromhex(name[1:])
    except ValueError:
        raise InputError(f"the class {name!r} is no value of a mask; give a number or #rrggbb") from None
    return red if red == green == blue else _COLOUR + int(name[1:], 16)


def _names(values: set[int]) -> str:
    names = [f"#{value - _COLOUR:06x}" if value >= _COLOUR else str(value) for value in sorted(values)]
    return ", ".join(names[:20]) + (" and more" if len(names) > 20 else "")
