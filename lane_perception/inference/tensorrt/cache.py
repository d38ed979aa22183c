"""Engines on disk. The ONNX file is the truth; any of these may be deleted."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_file

FOLDER_VARIABLE = "LANE_PERCEPTION_CACHE"
VERSION = 1
"""Raise it when the file's layout or the way of building changes: older files are then never read."""

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return Path(chosen)
    # Unlike Path.home(), this does not raise for a container's user that has no home.
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(base if Path(base).is_absolute() else ".cache") / "lane_perception"


def engine_path(network: bytes, gpu: str, tensorrt_version: str) -> Path:
    """An engine holds for one network, one kind of GPU and one version of TensorRT."""
    key = f"{hashlib.sha256(network).hexdigest()[:32]}-{gpu}-trt{tensorrt_version}-v{VERSION}"
    return cache_folder() / (re.sub(r"[^\w.-]+", "_", key) + ".engine")


def read_engine(path: Path) -> bytes | None:
    """None if there is none yet. The checksum keeps damaged bytes from TensorRT, which trusts its input."""
    try:
        stored = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})") from error
    checksum, engine = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(engine).digest() != checksum:
        raise InputError("it is cut off or damaged")
    return engine


def write_engine(path: Path, engine: bytes) -> None:
    try:
        with atomic_file(path) as partial:
            partial.write_bytes(hashlib.sha256(engine).digest() + engine)
    except (InputError, OSError) as error:
        cause = error if isinstance(error, InputError) else f"{path}: cannot be written ({error.strerror})"
        raise InputError(f"{cause}; set {FOLDER_VARIABLE} to a folder that can be written") from error
