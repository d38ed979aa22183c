"""Writes a labelled set whose pictures are made from another's, and whose labels stay as they are."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

import cv2
import numpy as np
from tqdm import tqdm

from lane_perception.arrays import Image
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, label_line, picture_of
from lane_perception.files.atomic import atomic_folder
from lane_perception.sources.pictures import read_picture
from training.data.credit import TERMS_FILE

LABELS_FILE = "labels.jsonl"
JPEG_QUALITY = 95
_TUSIMPLE_ABSENT = -2


def frame_rng(seed: int, name: str) -> np.random.Generator:
    """Draws for one frame, which depend on no other frame and are none of the trainer's."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()),)))


def write_derived(
    out: Path,
    labels: Sequence[Label],
    change: Callable[[np.random.Generator, Image, Label], Image],
    terms: str,
    seed: int,
    keep_layout: bool = False,
) -> None:
    """Write each label's changed picture under its own name; a label may come more than once.

    The labels are in the lines format, except that with `keep_layout` TuSimple's keep their rows and gaps.
    """
    if seed < 0:
        raise InputError("--seed must be at least 0")
    if out.is_dir() and any(out.iterdir()):
        raise InputError(f"{out}: is not empty; choose another --out")
    entries: dict[str, str] = {}
    with atomic_folder(out) as folder:
        for label in tqdm(labels, unit="frame", disable=None):
            name = _free_name(label.name, entries)
            image = change(frame_rng(seed, name), read_picture(picture_of(label)), label)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _, encoded = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])
            (folder / name).write_bytes(encoded.tobytes())
            if keep_layout and label.layout == "tusimple":
                entries[name] = _tusimple_line(label, name)
            else:
                lines = [line for line in label.lines if len(line) >= 2]
                entries[name] = label_line(lines, name, None, label.own_only, label.ignored, label.by)
        (folder / LABELS_FILE).write_text("".join(f"{entry}\n" for entry in entries.values()), "utf-8")
        (folder / TERMS_FILE).write_text(f"{terms}\n", "utf-8")


def _free_name(original: str, taken: dict[str, str]) -> str:
    """The original's path as a JPEG inside the new folder, numbered if it is taken."""
    stem = PurePosixPath(*(part for part in original.split("/") if part != "..")).with_suffix("")
    name, copy = f"{stem}.jpg", 1
    while name in taken:
        copy += 1
        name = f"{stem}-{copy}.jpg"
    return name


def _tusimple_line(label: Label, name: str) -> str:
    assert label.rows is not None
    rows = label.rows.tolist()
    columns_by_row = [{row: column for column, row in line.tolist()} for line in label.lines]
    lanes = [[columns.get(row, _TUSIMPLE_ABSENT) for row in rows] for columns in columns_by_row]
    return json.dumps({"raw_file": name, "h_samples": rows, "lanes": lanes})
