"""Rewriting an export into what every back end runs: one float32 picture of a fixed size, float32 outputs."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lane_perception.importing import schema
from lane_perception.importing.onnx_file import inner_graphs, read_model

_OURS = b"lane_perception/"
_WEIGHTS_APART = 4
"""The first version of the format in which weights need not be listed among the inputs."""


class Port(NamedTuple):
    """An input or output, as the file declares it. A side that is left open is 0."""

    name: bytes
    element: int
    shape: tuple[int, ...]


class Pick(NamedTuple):
    """An output that a decoder needs, and its shape without a batch axis. One side may be -1."""

    name: bytes
    shape: tuple[int, ...]
    channels_last: bool = False
    """Whether the last of three axes is to become the first."""


class Graph:
    def __init__(self, path: Path) -> None:
        self._model = model = read_model(path)
        weights = {tensor.name for tensor in model.graph.initializer}
        self.inputs = [_port(value) for value in model.graph.input if value.name not in weights]
        self.outputs = [_port(value) for value in model.graph.output if value.type.HasField("tensor_type")]
        self.picture = next(filter(_takes_pictures, self.inputs), None)
        """None unless there is an input for one colour picture, and any others are masks of its padding."""
        if not all(port is self.picture or _takes_masks(port) for port in self.inputs):
            self.picture = None
        for field in ("input", "output", "value_info"):
            model.graph.ClearField(field)
        model.ir_version = max(model.ir_version, _WEIGHTS_APART)

    def size(self, wanted: tuple[int, int]) -> tuple[int, int]:
        """The input's (width, height), with `wanted` for the sides that are open."""
        assert self.picture
        shape = self.picture.shape or (0, 0, 0)
        height, width = shape[-3:-1] if _channels_last(shape) else shape[-2:]
        return width or wanted[0], height or wanted[1]

    def prune(self, picks: Sequence[Pick]) -> None:
        """Drop the layers and weights that only other outputs need."""
        graph, needed = self._model.graph, {pick.name for pick in picks}
        for index in reversed(range(len(graph.node))):
            if needed.isdisjoint(graph.node[index].output):
                del graph.node[index]
            else:
                needed.update(filter(None, _read_by(graph.node[index])))
        for index in reversed(range(len(graph.initializer))):
            if graph.initializer[index].name not in needed:
                del graph.initializer[index]

    def rewritten(self, size: tuple[int, int], picks: Sequence[Pick] | None = None) -> bytes:
        """The file for an input of (width, height) `size`. Without `picks` its outputs stay as they are."""
        before, after = schema.Model(), schema.Model()
        self._add_inputs(before.graph, size)
        for port in self.outputs if picks is None else ():
            after.graph.output.add(name=port.name).type.tensor_type.elem_type = port.element
        for index, pick in enumerate(picks or ()):
            _add_output(after.graph, pick, _OURS + b"output%d" % index)
        # Protobuf reads messages that follow each other as one, so the weights need no copy.
        return b"".join(part.SerializeToString() for part in (before, self._model, after))

    def _add_inputs(self, graph: Any, size: tuple[int, int]) -> None:
        assert self.picture
        width, height = size
        name = _OURS + b"picture"
        _declare(graph.input.add(name=name), (1, 3, height, width))
        if _channels_last(self.picture.shape):
            name = _transposed(graph, name, (0, 2, 3, 1))
        if len(self.picture.shape) == 3:
            shape = (height, width, 3) if _channels_last(self.picture.shape) else (3, height, width)
            name = _reshaped(graph, name, shape, name + b"/alone")
        _cast(graph, name, self.picture.name, self.picture.element)
        for port in self.inputs:
            if port is not self.picture:  # nothing is padding
                full = (1, 1, height, width)[-len(port.shape) :]
                dims = [side or usual for side, usual in zip(port.shape, full, strict=True)]
                zeros = bytes(math.prod(dims) * schema.ITEM_BYTES[port.element])
                graph.initializer.add(name=port.name, data_type=port.element, dims=dims, raw_data=zeros)


def _port(value: Any) -> Port:
    tensor = value.type.tensor_type
    return Port(value.name, tensor.elem_type, tuple(max(side.dim_value, 0) for side in tensor.shape.dim))


def _channels_last(shape: tuple[int, ...]) -> bool:
    return shape[-1:] == (3,) and shape[-3] != 3


def _takes_pictures(port: Port) -> bool:
    shape = port.shape or (0, 0, 0, 0)
    if port.element not in schema.ITEM_BYTES or shape[:-3] not in ((), (0,), (1,)) or len(shape) < 3:
        return False
    return (
        _channels_last(shape) or shape[-3] == 3 or (len(shape) == 4 and not shape[1] and not _is_mask(port))
    )


def _is_mask(port: Port) -> bool:
    return b"mask" in port.name.lower()


def _takes_masks(port: Port) -> bool:
    plane = len(port.shape) in (3, 4) and max(port.shape[:-2]) <= 1 and max(port.shape) <= 2**13
    return plane and port.element in schema.ITEM_BYTES


def _read_by(node: Any) -> Iterator[bytes]:
    yield from node.input
    for graph in inner_graphs(node):
        yield from (value.name for value in graph.output)
        for inner in graph.node:
            yield from _read_by(inner)


def _add_output(graph: Any, pick: Pick, name: bytes) -> None:
    shape = (1, *pick.shape)
    made = _reshaped(graph, pick.name, shape, name + b"/shaped")
    if pick.channels_last:
        made, shape = _transposed(graph, made, (0, 3, 1, 2)), (1, shape[3], *shape[1:3])
    _cast(graph, made, name, schema.FLOAT)
    _declare(graph.output.add(name=name), shape)


def _declare(value: Any, shape: tuple[int, ...]) -> None:
    value.type.tensor_type.elem_type = schema.FLOAT
    for side in shape:
        value.type.tensor_type.shape.dim.add(dim_value=side if side > 0 else None)


def _cast(graph: Any, source: bytes, result: bytes, element: int) -> None:
    node = graph.node.add(op_type=b"Cast", input=[source], output=[result])
    node.attribute.add(name=b"to", type=schema.INT_ATTRIBUTE, i=element)


def _transposed(graph: Any, source: bytes, order: tuple[int, ...]) -> bytes:
    node = graph.node.add(op_type=b"Transpose", input=[source], output=[source + b"/transposed"])
    node.attribute.add(name=b"perm", type=schema.INTS_ATTRIBUTE, ints=order)
    return bytes(node.output[0])


def _reshaped(graph: Any, source: bytes, shape: tuple[int, ...], result: bytes) -> bytes:
    sides = struct.pack(f"<{len(shape)}q", *shape)
    graph.initializer.add(name=result + b"/shape", data_type=schema.INT64, dims=[len(shape)], raw_data=sides)
    graph.node.add(op_type=b"Reshape", input=[source, result + b"/shape"], output=[result])
    return result
