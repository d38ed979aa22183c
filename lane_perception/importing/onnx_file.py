"""Reading an ONNX file whole, with the weights that it keeps in other files."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf.message import DecodeError

from lane_perception.errors import InputError
from lane_perception.importing.schema import EXTERNAL, Model

MAX_BYTES = 2_100_000_000
"""Protobuf's limit is 2 GiB, and a model folder holds one file."""
_OTHER_FILES = {
    b"PK\x03\x04": "a PyTorch checkpoint or another archive",
    b"\x80\x02": "a PyTorch checkpoint",
    b"\x1f\x8b": "a compressed archive",
    b"version https://git-lfs": "a Git LFS pointer, and the download is still to be made",
    b"<": "a web page",
}


def read_model(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
    _check_size(path, path.stat().st_size)
    data, model = path.read_bytes(), Model()
    try:
        model.ParseFromString(data)
    except DecodeError:
        model.Clear()
    if not (model.graph.node and model.graph.output):
        kind = next((kind for start, kind in _OTHER_FILES.items() if data.startswith(start)), None)
        raise InputError(f"{path}: is no ONNX file{f' but {kind}' if kind else ', or is cut off'}")
    outside = [tensor for tensor in _tensors(model.graph) if tensor.data_location == EXTERNAL]
    pieces = [_piece(path, tensor) for tensor in outside]
    _check_size(path, len(data) + sum(length for _, _, length in pieces))
    for tensor, (file, offset, length) in zip(outside, pieces, strict=True):
        with file.open("rb") as weights:
            weights.seek(offset)
            tensor.raw_data = weights.read(length)
        tensor.ClearField("external_data")
        tensor.ClearField("data_location")
    return model


def inner_graphs(node: Any) -> list[Any]:
    """The branches of an If, or the body of a Loop."""
    return [attribute.g for attribute in node.attribute if attribute.HasField("g")]


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: is {size / 1e9:.1f} GB, and at most {MAX_BYTES / 1e9} GB can be imported")


def _tensors(graph: Any) -> Iterator[Any]:
    yield from graph.initializer
    for node in graph.node:
        yield from (attribute.t for attribute in node.attribute if attribute.HasField("t"))
        for inner in inner_graphs(node):
            yield from _tensors(inner)


def _piece(path: Path, tensor: Any) -> tuple[Path, int, int]:
    """The file, offset and length of a tensor's external data."""
    entries = {entry.key: entry.value for entry in tensor.external_data}
    location = Path(os.fsdecode(entries.get(b"location", b"")))
    if location.is_absolute() or ".." in location.parts:
        raise InputError(f"{path}: takes weights from {location}, which is outside its folder")
    file = path.parent / location
    if not file.is_file():
        raise InputError(f"{path}: keeps its weights in {file}, which is missing")
    size = file.stat().st_size
    try:
        offset = int(entries.get(b"offset", 0))
        length = int(entries.get(b"length", size - offset))
    except ValueError:
        offset = length = -1
    if not 0 <= offset <= offset + length <= size:
        raise InputError(f"{file}: is cut off, or does not belong to {path.name}")
    return file, offset, length
