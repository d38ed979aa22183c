"""Pairs masks with their pictures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.evaluation.formats.pictures import PICTURE_FOLDERS, pictures_under

_MASK_FOLDERS = re.compile(
    r"(masks?|labels?|annotations?|SegmentationClass|gt_binary_image|gt_image_binary|gt_instance_image)(\w?)",
    re.I,
)
_ENDING = re.compile(r"[_.-](mask|label|gt)$", re.I)


def mask_pairs(folder: Path, files: Sequence[Path]) -> list[tuple[Path, Path | None]]:
    """Each mask among the picture `files` under `folder`, and its picture if it has one.

    `masks/a.png` belongs to `images/a.jpg`, comma10k's `masks2/a.png` to `imgs2/a.png`, and `a_mask.png`
    to the `a.jpg` beside it.
    """
    listings: dict[Path, dict[Path, Path]] = {}

    def by_stem(place: Path) -> dict[Path, Path]:
        if place not in listings:
            listings[place] = {file.with_suffix(""): file for file in pictures_under(place)}
        return listings[place]

    pairs: list[tuple[Path, Path | None]] = []
    top = folder.absolute()
    for file in files:
        mask = top / file.relative_to(folder)
        stems = [mask.with_suffix(""), mask.with_name(_ENDING.sub("", mask.stem) or mask.stem)]
        inside = (above for above in mask.parents if above.is_relative_to(top))
        if match := next(
            ((above, m) for above in inside if (m := _MASK_FOLDERS.fullmatch(above.name))), None
        ):
            masks, ending = match[0], match[1][2]
            places = [masks.with_name(name + ending) for name in PICTURE_FOLDERS]
            found = (
                by_stem(place).get(place / stem.relative_to(masks)) for place in places for stem in stems
            )
            pairs.append((file, next(filter(None, found), None)))
        elif stems[0] != stems[1]:
            pairs.append((file, by_stem(mask.parent).get(stems[1])))
    return pairs if any(picture for _, picture in pairs) else []


def checked(pairs: Sequence[tuple[Path, Path | None]]) -> dict[Path, Path]:
    """Each picture's mask; the first, where a set has a binary and an instance mask of it."""
    masks: dict[Path, Path] = {}
    for mask, picture in pairs:
        if picture is None:
            raise InputError(f"{mask}: this mask has no picture of the same name")
        masks.setdefault(picture, mask)
    return masks
