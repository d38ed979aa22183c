"""The scores of a reproduction so far, in one file, so that it can go on after a break."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file
from lane_perception.files.text import read_text
from training.reproduction.table import Scores

LEDGER_FILE = "results.json"
LEDGER_VERSION = 1
MAX_LEDGER_BYTES = 16 * 2**20


class Ledger:
    """`options` say what the scores are of. A folder that was begun with others is refused."""

    def __init__(self, folder: Path, options: Mapping[str, Any]) -> None:
        self._path = folder / LEDGER_FILE
        self._options = json.loads(json.dumps(options, default=str))
        self._scores: dict[str, dict[str, Scores]] = {}
        if self._path.exists():
            before, self._scores = read_ledger(self._path)
            for key, value in self._options.items():
                if before.get(key) != value:
                    raise InputError(f"{folder}: was begun with {key} {before.get(key)}, not {value}")
        elif folder.is_dir() and any(folder.iterdir()):
            raise InputError(f"{folder}: is not empty, and holds no {LEDGER_FILE}; choose another --out")

    def scores(self, seed: int) -> Mapping[str, Scores]:
        return self._scores.get(str(seed), {})

    def note(self, seed: int, key: str, scores: Scores) -> None:
        self._scores.setdefault(str(seed), {})[key] = scores
        self.write()

    def write(self) -> None:
        stored = {"version": LEDGER_VERSION, "options": self._options, "scores": self._scores}
        with atomic_file(self._path) as partial:
            partial.write_text(json.dumps(stored, indent=2) + "\n", "utf-8")


def read_ledger(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, Scores]]]:
    """Its options, and its scores by seed and row."""
    try:
        stored = json.loads(read_text(path, MAX_LEDGER_BYTES))
        if (version := stored["version"]) != LEDGER_VERSION:
            raise InputError(f"{path}: version {version} is unknown; this release reads {LEDGER_VERSION}")
        rows = [row for seed in stored["scores"].values() for row in seed.values()]
        if not all(math.isfinite(score) for row in rows for score in row.values()):
            raise ValueError("a score is not finite")
        return {**stored["options"]}, stored["scores"]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: is damaged, or was not written by `reproduce`") from error
