"""TuSimple's labels, and the predictions that its evaluator takes."""

from __future__ import annotations

import json
from collections.abc import Sequence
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
from lane_perception.geometry.lines import columns_at

_ABSENT = -2


def tusimple_label(file: Path, entry: dict[str, Any]) -> Label:
    name = image_name(entry, "raw_file")
    rows = numbers(entry.get("h_samples"), "h_samples")
    if not len(rows):
        raise ValueError('"h_samples" is empty')
    lines = []
    for lane in list_of_lines(entry, "lanes"):
        columns = numbers(lane, "lanes")
        if len(columns) != len(rows):
            raise ValueError(f'a lane has {len(columns)} columns for {len(rows)} "h_samples"')
        # The benchmark counts a lane with no points as a lane, so it stays.
        lines.append(near_end_first(np.column_stack([columns, rows])[columns >= 0]))
    # The official test labels are downloaded apart from the folder of their pictures.
    apart = not (file.parent / name).exists() and (file.parent / "test_set").is_dir()
    root = file.parent / "test_set" if apart else file.parent
    return Label(root / name, None, tuple(lines), layout="tusimple", name=name, rows=rows)


def sampled_rows(label: Label, height: int) -> Array:
    """The label's own rows, or else the benchmark's, scaled to the picture."""
    return np.arange(160, 720, 10) * height / 720 if label.rows is None else label.rows


def prediction_line(label: Label, found: Sequence[Array], size: tuple[int, int], seconds: float) -> str:
    """One frame of a submission, without the line end."""
    rows = np.round(sampled_rows(label, size[1]))
    sampled = (columns_at(line, rows) for line in found)
    # Whole pixels would move the evaluator's score away from ours.
    lanes = [[round(u, 2) if 0 <= u < size[0] else _ABSENT for u in columns.tolist()] for columns in sampled]
    return json.dumps(
        {
            "raw_file": label.name,
            "lanes": [lane for lane in lanes if max(lane) >= 0],
            "h_samples": rows.astype(int).tolist(),
            "run_time": round(1000 * seconds, 1),
        }
    )
