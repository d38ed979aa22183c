"""Rows of JSON that are kept between runs. A file's name is the hash of all that its rows depend on."""

from __future__ import annotations

import gzip
import hashlib
import json
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import lane_perception
from lane_perception.files.atomic import atomic_file

VERSION = 1
"""Raise it when the rows change: older files are then never read."""


def code_of(*names: str) -> str:
    """A hash of these modules and packages of ours, so that whoever edits one gets fresh rows."""
    root, digest = Path(lane_perception.__file__).parent, hashlib.sha256()
    for name in names:
        for file in sorted([*root.glob(f"{name}.py"), *root.glob(f"{name}/**/*.py")]):
            digest.update(file.read_bytes())
    return digest.hexdigest()


class Shelf:
    def __init__(self, folder: Path, *depends_on: Any) -> None:
        key = json.dumps([lane_perception.__version__, *depends_on], sort_keys=True)
        self.path = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}-v{VERSION}.jsonl.gz"

    def is_whole(self) -> bool:
        """False if the file is absent or damaged: gzip checks its sum at the end."""
        try:
            with gzip.open(self.path) as file:
                while file.read(2**20):
                    pass
                return file.tell() > 0
        except (OSError, EOFError, zlib.error):
            return False

    def rows(self) -> Iterator[Any]:
        with gzip.open(self.path) as file:
            yield from map(json.loads, file)

    @contextmanager
    def filling(self) -> Iterator[Callable[[Any], object]]:
        """Yields a function that adds a row. The file appears only if the block ends without an error."""
        with atomic_file(self.path) as partial, gzip.open(partial, "wt", compresslevel=1) as file:
            yield lambda row: file.write(json.dumps(row) + "\n")
