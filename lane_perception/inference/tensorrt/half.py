"""The FP16 form of a network. TensorRT 11 has no FP16 flag: an engine takes its precision from the graph."""

from __future__ import annotations

import tempfile
from graphlib import TopologicalSorter
from pathlib import Path

import onnx
import onnxruntime
from onnxruntime.transformers.float16 import DEFAULT_OP_BLOCK_LIST, convert_float_to_float16

from lane_perception.inference.interface import BackendError
from lane_perception.inference.onnx_runtime import open_session, session_options

_KEPT_IN_FLOAT32 = [*DEFAULT_OP_BLOCK_LIST, "InstanceNormalization", "ReduceMean", "ReduceSum"]
"""A running sum over a whole map can pass FP16's largest number, 65,504. Their results are FP16 again."""


def to_half(network: bytes, name: str) -> onnx.ModelProto:
    """The network with FP16 weights and layers. Its input and outputs stay float32."""
    model = _folded(network, name)
    # ONNX Runtime 1.23, a Jetson's on Python 3.10, names each cast after its node, and nodes need no names.
    for index, node in enumerate(model.graph.node):
        node.name = f"{node.name or node.op_type}#{index}"
    model = convert_float_to_float16(model, keep_io_types=True, op_block_list=_KEPT_IN_FLOAT32)
    _sort_nodes(model.graph)
    return model


def _folded(network: bytes, name: str) -> onnx.ModelProto:
    """With all arithmetic on constants done, so that no size or scale is ever rounded to FP16."""
    options = session_options(1)
    # Higher levels bring in operators of ONNX Runtime's own.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    try:
        with tempfile.TemporaryDirectory() as folder:
            options.optimized_model_filepath = str(Path(folder) / "folded.onnx")
            open_session(network, options, name)
            model = onnx.load(options.optimized_model_filepath)
    except OSError as error:
        raise BackendError(f"building an engine needs a writable TMPDIR: {error}") from error
    domains = {node.domain for node in model.graph.node}
    for unused in [opset for opset in model.opset_import if opset.domain not in domains]:
        model.opset_import.remove(unused)
    return model


def _sort_nodes(graph: onnx.GraphProto) -> None:
    """ONNX wants each node after those that feed it, and the converter appends its casts at the end."""
    nodes = list(graph.node)
    makers = {output: index for index, node in enumerate(nodes) for output in node.output if output}
    feeders = {
        index: [makers[each] for each in node.input if each in makers] for index, node in enumerate(nodes)
    }
    ordered = onnx.GraphProto(node=[nodes[index] for index in TopologicalSorter(feeders).static_order()])
    graph.ClearField("node")
    graph.node.extend(ordered.node)
