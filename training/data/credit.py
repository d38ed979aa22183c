"""The terms of the data behind a model, for its card."""

from __future__ import annotations

from pathlib import Path

from lane_perception.files.text import read_text
from training.data.pool import DataSet

TERMS_FILE = "TERMS.txt"

_PUBLIC = {
    "tusimple": "TuSimple lane detection challenge, 2017. The benchmark's repository is Apache-2.0; "
    "the images state no terms of their own.",
    "culane": "CULane, by Pan, Shi, Luo, Wang and Tang (CUHK). Non-commercial research only.",
}


def stated_terms(folder: Path) -> str:
    """What the folder's `TERMS.txt` says, on one line; nothing if it has none."""
    return " ".join(read_text(folder / TERMS_FILE).split()) if (folder / TERMS_FILE).is_file() else ""


def terms_of(data: DataSet) -> str:
    """What `TERMS.txt` in the set's folder says, or else the terms of the public set of that name."""
    if stated := stated_terms(data.folder):
        return stated
    layout = data.train[0].layout
    return _PUBLIC[layout] if layout in _PUBLIC and layout in str(data.folder).lower() else "not stated"
