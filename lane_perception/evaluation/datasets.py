"""Reads labelled data in any of the formats under `formats`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.formats.culane import culane_label
from lane_perception.evaluation.formats.fields import MAX_COORDINATE, MAX_LINES, MAX_POINTS, numbered_lines
from lane_perception.evaluation.formats.foreign import find_sources, read_sources
from lane_perception.evaluation.formats.label import Label
from lane_perception.evaluation.formats.lines import LINES_VERSION, label_line, lines_label
from lane_perception.evaluation.formats.masks import read_mask
from lane_perception.evaluation.formats.tusimple import tusimple_label

__all__ = [
    "LINES_VERSION",
    "MAX_COORDINATE",
    "MAX_LINES",
    "MAX_POINTS",
    "Label",
    "Split",
    "holds_labels",
    "holds_lanes",
    "label_files",
    "label_line",
    "load_mask",
    "picture_of",
    "read_labels",
]

Split = Literal["train", "val", "test"]

_INDEX_FILES: dict[Split, tuple[str, ...]] = {
    "train": ("labels.jsonl", "label_data*.json", "train_set/label_data*.json", "list/train.txt"),
    "val": ("labels.jsonl", "list/val.txt"),
    "test": (
        "labels.jsonl",
        "test_label.json",
        "test_set/test_label.json",
        "list/test.txt",
        "test_tasks*.json",
        "test_set/test_tasks*.json",
    ),
}


def read_labels(
    path: Path, split: Split = "test", classes: Sequence[str] | None = None, *, labelled: bool = True
) -> list[Label]:
    """Read a label file, a CULane list, or the `split` of a data set's folder.

    `classes` names those that are lane lines, in formats that have classes. Without `labelled`, the
    pictures of a CULane list need no lines beside them.
    """
    files = _index_files(path, split)
    if not (path.is_dir() and files) and (sources := find_sources(path, split)):
        labels = read_sources(sources, path, classes)
    elif not files:
        raise InputError(
            f"{path}: holds none of {', '.join(_INDEX_FILES[split])}, nor masks or YOLO, COCO, LabelMe, "
            f"CVAT or BDD100K labels of a {split} split; name the label file itself"
        )
    elif classes:
        raise InputError(f"{path}: its format has no classes to choose from")
    else:
        labels = [label for file in files for label in _read_index(file, labelled)]
    if not labels:
        raise InputError(f"{path}: holds no labels")
    return labels


def label_files(path: Path, split: Split = "test") -> list[Path]:
    """The files and folders that `read_labels` starts from."""
    return _index_files(path, split) or [source.path for source in find_sources(path, split)]


def holds_labels(path: Path, split: Split = "test") -> bool:
    """Whether `read_labels` would find something to read there."""
    return bool(label_files(path, split))


def holds_lanes(labels: Sequence[Label]) -> bool:
    """Whether any of them has a line or some paint. A benchmark's list of tasks has none."""
    return any(load_mask(label)[0].any() if label.mask else any(map(len, label.lines)) for label in labels)


def picture_of(label: Label) -> Path:
    """The label's picture, which must exist."""
    if label.image is None:
        raise InputError(
            f"the label at stamp {label.stamp} names no image; score a bag with `replay --labels`"
        )
    if not label.image.is_file():
        raise InputError(f"{label.image}: this labelled image does not exist")
    return label.image


def load_mask(label: Label) -> tuple[Array, Array]:
    """(paint, known) of a mask label, each (height, width) bool. Gaps between dashes are known."""
    if label.mask is None:
        raise ValueError(f"{label.name}: this label has no mask")
    return read_mask(label.mask, label.mask_key)


def _index_files(path: Path, split: Split) -> list[Path]:
    if not path.is_dir():
        return [path]
    return next((files for pattern in _INDEX_FILES[split] if (files := sorted(path.glob(pattern)))), [])


def _read_index(file: Path, labelled: bool) -> Iterator[Label]:
    for number, line in numbered_lines(file):
        try:
            if file.suffix.lower() == ".txt" and not line.startswith("{"):
                yield culane_label(file, line, labelled)
            else:
                yield _json_label(file, json.loads(line))
        except json.JSONDecodeError as error:
            raise InputError(f"{file}:{number}: not one JSON object a line ({error.msg})") from error
        except RecursionError as error:
            raise InputError(f"{file}:{number}: nested too deeply") from error
        except (ValueError, OverflowError) as error:
            raise InputError(f"{file}:{number}: {error}") from error


def _json_label(file: Path, entry: object) -> Label:
    if not isinstance(entry, dict):
        raise ValueError("a label is one JSON object a line")
    return tusimple_label(file, entry) if "raw_file" in entry else lines_label(file, entry)
