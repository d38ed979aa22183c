"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lane_perception.errors import InputError


def _beside(path: Path) -> Path:
    """A hidden name next to `path` that keeps its suffix, which encoders go by."""
    return path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if the block ends without an error."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder, where a file was to be written")
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    target = path.resolve()
    partial = _beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from error
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a folder to fill, whose files move into `path` only if the block ends without an error.

    Files in `path` under other names stay.
    """
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: is a file, where a folder was to be written")
    target = path.resolve()
    partial = _beside(target / "folder" if target.is_dir() else target)
    try:
        partial.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from error
    try:
        yield partial
        if not target.exists():
            partial.rename(target)
            return
        for file in sorted(entry for entry in partial.rglob("*") if entry.is_file()):
            destination = target / file.relative_to(partial)
            destination.parent.mkdir(parents=True, exist_ok=True)
            file.replace(destination)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
