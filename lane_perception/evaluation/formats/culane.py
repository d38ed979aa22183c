"""CULane's lists and lines, which are also the predictions that its evaluator takes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.formats.fields import (
    near_end_first,
    numbered_lines,
    numbers,
)
from lane_perception.evaluation.formats.label import Label

SUFFIX = ".lines.txt"


def culane_label(file: Path, entry: str, labelled: bool = True) -> Label:
    # train_gt.txt follows each picture with its mask and existence flags.
    name = entry.split(" /laneseg_label")[0].replace("\\", "/").lstrip("/")
    roots = (file.parent, *file.resolve().parents[1:3])
    image = next((root / name for root in roots if (root / name).is_file()), None)
    if image is None:
        raise ValueError(f"the image {name} is not in or above the list's folder")
    annotation = image.with_suffix(SUFFIX)
    if not labelled and not annotation.exists():
        return Label(image, None, (), layout="culane", name=name)
    lines = []
    # A blank line is no lane here, though CULane's evaluator counts it as one that nothing can match.
    for number, text in numbered_lines(annotation):
        try:
            points = numbers(np.array(text.split(), dtype=float).reshape(-1, 2).tolist(), "", pairs=True)
        except ValueError as error:
            raise InputError(f"{annotation}:{number}: a line must be pairs of pixel coordinates") from error
        lines.append(near_end_first(points))
    return Label(image, None, tuple(lines), layout="culane", name=name)


def prediction_name(label: Label) -> PurePosixPath:
    """Where in a submission's folder the evaluator looks for this picture's lines."""
    name = PurePosixPath(label.name)
    if name.is_absolute() or ".." in name.parts:
        raise InputError(
            f"{label.name}: CULane's format needs a picture's path to lie under its label file's"
        )
    return name.with_suffix(SUFFIX)


def prediction_text(found: Sequence[Array]) -> str:
    return "".join(" ".join(f"{number:.2f}" for number in line.ravel()) + "\n" for line in found)
