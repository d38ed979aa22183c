"""An output folder for long work: it is never written over, and the same job may carry on in it."""

from __future__ import annotations

import fcntl
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError

_PROGRESS = ".unfinished"
_JOB_VERSION = 1


class NothingToLearn(InputError):
    """The footage is of no use, so that there is nothing to resume."""


@contextmanager
def resumable(path: Path, job: Mapping[str, Any], last_file: str) -> Iterator[Path]:
    """Yield a folder in `path` for work in progress, which is removed when the block has succeeded.

    `path` must be new or empty, or hold the same `job`, interrupted before it wrote `last_file`.
    """
    progress, existed = path / _PROGRESS, path.exists()
    if existed and not path.is_dir():
        raise InputError(f"{path}: is a file, where a folder was to be written")
    if (path / last_file).exists() or (existed and not progress.is_dir() and any(path.iterdir())):
        raise InputError(f"{path}: is not empty, and is never written over; give another --out")
    progress.mkdir(parents=True, exist_ok=True)
    wanted = json.dumps({"version": _JOB_VERSION, **job}, sort_keys=True).encode()
    with (progress / "job.json").open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(f"{path}: another run is writing there") from error
        file.seek(0)
        if not (begun := file.read()):
            file.write(wanted)
        elif begun != wanted:
            raise InputError(f"{path}: holds an unfinished run of other drives or options; give a new --out")
        try:
            yield progress
        except InputError as error:
            if isinstance(error, NothingToLearn) or len(list(path.rglob("*"))) <= 2:
                shutil.rmtree(progress)
                if not existed and not any(path.iterdir()):
                    path.rmdir()
            raise
    shutil.rmtree(progress)
