"""Readers for labelled data: TuSimple, CULane and the lines format."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Literal

import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.formats.masks import read_mask
from lane_perception.files.text import read_text

LINES_VERSION = 1
MAX_LINES = 64
MAX_POINTS = 10_000
MAX_COORDINATE = 1e6

Split = Literal["train", "test"]

_INDEX_FILES: dict[Split, tuple[str, ...]] = {
    "train": ("labels.jsonl", "label_data*.json", "train_set/label_data*.json", "list/train.txt"),
    "test": ("labels.jsonl", "test_label.json", "test_set/test_label.json", "list/test.txt"),
}


@dataclass(frozen=True, eq=False)
class Label:
    """The lane lines of one frame, which is a picture or, in a bag, a stamp."""

    image: Path | None
    stamp: float | None
    lines: tuple[Array, ...]
    """Each (n, 2) pixels (u, v), near end first."""
    own_only: bool = False
    """Only the own lane's lines are labelled; the rest of the road is unknown."""
    layout: str = "lines"
    """`lines`, `tusimple` or `culane`."""
    name: str = ""
    """The picture's path as the label file spells it."""
    rows: Array | None = None
    """The rows on which TuSimple samples its lines."""
    ignored: tuple[Array, ...] = ()
    """Polygons, each (n, 2) pixels, inside which nothing is known."""
    by: str = ""
    """Who or what made the label, such as `model: tracer`."""
    mask: Path | None = None
    """A picture of where paint is, for `load_mask`. Such a label has no `lines`."""

    @property
    def recording(self) -> str:
        """Frames of one recording are too alike to be split between training and validation."""
        return str(PurePosixPath(self.name).parent)

    @property
    def drive(self) -> str:
        """One camera on one day. TuSimple files its one-second recordings under their day."""
        return str(PurePosixPath(self.recording).parent) if self.layout == "tusimple" else self.recording


def read_labels(path: Path, split: Split = "test") -> list[Label]:
    """Read a label file, a CULane list, or the `split` of a data set's folder."""
    labels = [label for file in _index_files(path, split) for label in _read_index(file)]
    if not labels:
        raise InputError(f"{path}: holds no labels")
    return labels


def holds_labels(path: Path, split: Split = "test") -> bool:
    """Whether `read_labels` would find something to read there."""
    return path.is_file() or any(any(path.glob(pattern)) for pattern in _INDEX_FILES[split])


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
    return read_mask(label.mask)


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


def _index_files(path: Path, split: Split) -> list[Path]:
    if not path.is_dir():
        return [path]
    for pattern in _INDEX_FILES[split]:
        if files := sorted(path.glob(pattern)):
            return files
    raise InputError(f"{path}: holds none of {', '.join(_INDEX_FILES[split])}; name the label file itself")


def _numbered_lines(file: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_text(file).split("\n"), start=1):
        if line.strip():
            yield number, line.strip()


def _read_index(file: Path) -> Iterator[Label]:
    for number, line in _numbered_lines(file):
        try:
            if file.suffix.lower() == ".txt" and not line.startswith("{"):
                yield _culane_label(file, line)
            else:
                yield _json_label(file, json.loads(line))
        except json.JSONDecodeError as error:
            raise InputError(f"{file}:{number}: not one JSON object a line ({error.msg})") from error
        except RecursionError as error:
            raise InputError(f"{file}:{number}: nested too deeply") from error
        except (ValueError, OverflowError) as error:
            raise InputError(f"{file}:{number}: {error}") from error


def _json_label(file: Path, entry: Any) -> Label:
    if not isinstance(entry, dict):
        raise ValueError("a label is one JSON object a line")
    return _tusimple_label(file, entry) if "raw_file" in entry else _lines_label(file, entry)


def _lines_label(file: Path, entry: dict[str, Any]) -> Label:
    if entry.get("version", LINES_VERSION) != LINES_VERSION:
        raise ValueError(f"version {entry['version']!r} is unknown; this release reads {LINES_VERSION}")
    for key in entry:  # passed over, it would make errors of all the lines that were left unlabelled
        if key != "labelled" and key.strip().lower() in ("labelled", "labeled"):
            raise ValueError(f'"{key}" must be spelt "labelled"')
    labelled = entry.get("labelled", "all")
    if labelled not in ("all", "own"):
        raise ValueError(f'"labelled" must be "all" or "own", not {labelled!r}')
    lines = tuple(_polyline(_numbers(line, "lines", pairs=True)) for line in _list_of_lines(entry, "lines"))
    polygons = _list_of_lines(entry, "ignore") if "ignore" in entry else []
    ignored = tuple(_numbers(polygon, "ignore", pairs=True) for polygon in polygons)
    if any(len(polygon) < 3 for polygon in ignored):
        raise ValueError('a polygon of "ignore" needs at least three points')
    by = entry.get("by", "")
    if not isinstance(by, str):
        raise ValueError('"by" must be text')
    if "image" in entry:
        name = _image_name(entry, "image")
        return Label(file.parent / name, None, lines, labelled == "own", name=name, ignored=ignored, by=by)
    stamp = entry.get("stamp")
    if isinstance(stamp, bool) or not isinstance(stamp, int | float) or not math.isfinite(stamp):
        raise ValueError('needs "image" (a path) or "stamp" (seconds)')
    return Label(None, float(stamp), lines, labelled == "own", ignored=ignored, by=by)


def _tusimple_label(file: Path, entry: dict[str, Any]) -> Label:
    name = _image_name(entry, "raw_file")
    rows = _numbers(entry.get("h_samples"), "h_samples")
    if not len(rows):
        raise ValueError('"h_samples" is empty')
    lines = []
    for lane in _list_of_lines(entry, "lanes"):
        columns = _numbers(lane, "lanes")
        if len(columns) != len(rows):
            raise ValueError(f'a lane has {len(columns)} columns for {len(rows)} "h_samples"')
        # The benchmark counts a lane with no points as a lane, so it stays.
        lines.append(_near_end_first(np.column_stack([columns, rows])[columns >= 0]))
    # The official test labels are downloaded apart from the folder of their pictures.
    apart = not (file.parent / name).exists() and (file.parent / "test_set").is_dir()
    root = file.parent / "test_set" if apart else file.parent
    return Label(root / name, None, tuple(lines), layout="tusimple", name=name, rows=rows)


def _culane_label(file: Path, entry: str) -> Label:
    # train_gt.txt follows each picture with its mask and existence flags.
    name = entry.split(" /laneseg_label")[0].replace("\\", "/").lstrip("/")
    roots = (file.parent, *file.resolve().parents[1:3])
    image = next((root / name for root in roots if (root / name).is_file()), None)
    if image is None:
        raise ValueError(f"the image {name} is not in or above the list's folder")
    annotation = image.with_suffix(".lines.txt")
    lines = []
    # A blank line is no lane here, though CULane's evaluator counts it as one that nothing can match.
    for number, text in _numbered_lines(annotation):
        try:
            points = _numbers(np.array(text.split(), dtype=float).reshape(-1, 2).tolist(), "", pairs=True)
        except ValueError as error:
            raise InputError(f"{annotation}:{number}: a line must be pairs of pixel coordinates") from error
        lines.append(_near_end_first(points))
    return Label(image, None, tuple(lines), layout="culane", name=name)


def _image_name(entry: dict[str, Any], key: str) -> str:
    if not isinstance(entry[key], str) or not entry[key] or "\0" in entry[key]:
        raise ValueError(f'"{key}" must be a path')
    return str(entry[key]).replace("\\", "/")


def _list_of_lines(entry: dict[str, Any], key: str) -> list[Any]:
    lines = entry.get(key)
    if not isinstance(lines, list) or len(lines) > MAX_LINES:
        raise ValueError(f'"{key}" must be a list of at most {MAX_LINES} lines')
    return lines


def _numbers(value: Any, key: str, pairs: bool = False) -> Array:
    """`value` as a float array, if it is a list of pixel coordinates or of pairs of them."""
    wanted = f'"{key}" must hold lists of at most {MAX_POINTS} {"[u, v] pairs" if pairs else "numbers"}'
    if not isinstance(value, list) or len(value) > MAX_POINTS:
        raise ValueError(wanted)
    if pairs and not all(isinstance(pair, list) and len(pair) == 2 for pair in value):
        raise ValueError(wanted)
    flat = [number for pair in value for number in pair] if pairs else value
    if not all(type(number) in (int, float) and abs(number) <= MAX_COORDINATE for number in flat):
        raise ValueError(f'"{key}" holds something that is not a pixel coordinate')
    return np.array(flat, dtype=float).reshape((-1, 2) if pairs else -1)


def _polyline(points: Array) -> Array:
    if len(points) < 2:
        raise ValueError("a line needs at least two points")
    return _near_end_first(points)


def _near_end_first(points: Array) -> Array:
    return points[::-1].copy() if len(points) and points[0, 1] < points[-1, 1] else points
