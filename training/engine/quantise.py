"""A network in 8-bit integers, for the CPU. A GPU keeps the floating-point form."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from onnxruntime.quantization import CalibrationDataReader, QuantType, quantize_static

from lane_perception.arrays import Array
from training.engine.integer_moves import with_integer_moves

_CHANNEL_BLOCK = 4
"""ONNX Runtime's fast integer convolution takes input channels in fours."""


class _Examples(CalibrationDataReader):  # type: ignore[misc, unused-ignore]
    def __init__(self, name: str, examples: Iterable[Array]) -> None:
        self._feeds = ({name: example[None]} for example in examples)

    def get_next(self) -> dict[str, Array] | None:
        return next(self._feeds, None)


def quantised(graph: bytes, examples: Iterable[Array]) -> bytes:
    """`graph` in integers, with each layer's range taken from preprocessed `examples`.

    The last convolution and all after it stay in floating point: its maps differ too much in range to share
    one scale. Weights have 7 bits, with which a processor without VNNI cannot overflow.
    """
    model = onnx.load_from_string(graph)
    _pad_first_convolution(model.graph)
    nodes = list(model.graph.node)
    head = max(index for index, node in enumerate(nodes) if node.op_type == "Conv")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "int8.onnx"
        logging.disable(logging.WARNING)  # it advises folding layers that the exporter has folded
        try:
            quantize_static(
                model,
                out,
                _Examples(model.graph.input[0].name, examples),
                per_channel=True,
                reduce_range=True,
                activation_type=QuantType.QUInt8,
                nodes_to_exclude=[node.name for node in nodes[head:]],
                extra_options={"CalibMovingAverage": True},
            )
        finally:
            logging.disable(logging.NOTSET)
        return with_integer_moves(out.read_bytes())


def _pad_first_convolution(graph: onnx.GraphProto) -> None:
    first = next(node for node in graph.node if node.op_type == "Conv")
    kernel = next(tensor for tensor in graph.initializer if tensor.name == first.input[1])
    extra = -kernel.dims[1] % _CHANNEL_BLOCK
    padded = np.pad(numpy_helper.to_array(kernel), ((0, 0), (0, extra), (0, 0), (0, 0)))
    kernel.CopyFrom(numpy_helper.from_array(padded, kernel.name))
    graph.initializer.append(
        numpy_helper.from_array(np.array([0, 0, 0, 0, 0, extra, 0, 0], np.int64), "pads")
    )
    pad = helper.make_node("Pad", [first.input[0], "pads"], ["padded"], "pad")
    first.input[0] = "padded"
    graph.node.insert(list(graph.node).index(first), pad)


def with_half_kernels(graph: bytes) -> bytes:
    """`graph` at half the size: its kernels are stored in 16 bits, and widened when it is loaded."""
    model = onnx.load_from_string(graph)
    for tensor in model.graph.initializer:
        if tensor.data_type == TensorProto.FLOAT and len(tensor.dims) > 1:
            name, stored = tensor.name, f"{tensor.name}.half"
            tensor.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(tensor).astype(np.float16), stored))
            model.graph.node.insert(
                0, helper.make_node("Cast", [stored], [name], stored, to=TensorProto.FLOAT)
            )
    return bytes(model.SerializeToString())
