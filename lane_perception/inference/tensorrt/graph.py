"""An ONNX file, read and simplified without ONNX Runtime, whose import can abort a Jetson's process."""

from __future__ import annotations

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from onnx.reference import ReferenceEvaluator

from lane_perception.arrays import Array
from lane_perception.inference.interface import BackendError


def read_model(network: bytes, name: str) -> onnx.ModelProto:
    """A network with one fixed float32 input."""
    try:
        model = onnx.load_from_string(network)
    except Exception as error:  # protobuf's, which differ between its implementations
        raise BackendError(f"{name}: onnx cannot load it: {error}") from error
    weights = {tensor.name for tensor in model.graph.initializer}
    for listed in [value for value in model.graph.input if value.name in weights]:  # as old exporters did
        model.graph.input.remove(listed)
    if [value.type.tensor_type.elem_type for value in model.graph.input] != [TensorProto.FLOAT]:
        raise BackendError(f"{name}: the network must have exactly one input, of float32")
    if _shape(model.graph.input[0]) is None:
        raise BackendError(f"{name}: the input's shape must be fixed")
    return model


def described(model: onnx.ModelProto) -> dict[str, onnx.ValueInfoProto]:
    """The type and shape of each value that is not a constant, as far as they can be told."""
    graph = onnx.shape_inference.infer_shapes(model, data_prop=True).graph
    return {value.name: value for value in (*graph.value_info, *graph.output, *graph.input)}


def fold_constants(model: onnx.ModelProto) -> None:
    """Do all arithmetic that does not depend on the input's values."""
    graph = model.graph
    known = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
    outputs = {value.name for value in graph.output}
    while True:  # what is folded may show a shape, and that shape lets more be folded
        graph.ClearField("value_info")
        values, kept = described(model), []
        for node in graph.node:
            if outputs.intersection(node.output) or (feed := _fixed_inputs(node, known, values)) is None:
                kept.append(node)
            else:
                known.update(zip(node.output, _evaluated(node, feed, model), strict=True))
        settled = len(kept) == len(graph.node)
        read = sorted({name for node in kept for name in node.input} & known.keys())
        replace_contents(graph, kept, {name: known[name] for name in read})
        if settled:
            return


def replace_contents(
    graph: onnx.GraphProto, nodes: list[onnx.NodeProto], constants: dict[str, Array]
) -> None:
    tensors = [numpy_helper.from_array(np.asarray(value), name) for name, value in constants.items()]
    contents = onnx.GraphProto(node=nodes, initializer=tensors)  # a copy, as the nodes may be the graph's own
    graph.ClearField("node")
    graph.ClearField("initializer")
    graph.MergeFrom(contents)


def _fixed_inputs(
    node: onnx.NodeProto, known: dict[str, Array], values: dict[str, onnx.ValueInfoProto]
) -> dict[str, Array] | None:
    names = [name for name in node.input if name]
    if all(name in known for name in names):
        return {name: known[name] for name in names}
    if node.op_type == "Shape" and names[0] in values and (shape := _shape(values[names[0]])) is not None:
        return {names[0]: np.broadcast_to(np.float32(0), shape)}
    return None


def _evaluated(node: onnx.NodeProto, feed: dict[str, Array], model: onnx.ModelProto) -> list[Array]:
    inputs, outputs = (list(map(helper.make_empty_tensor_value_info, names)) for names in (feed, node.output))
    opsets = {opset.domain: opset.version for opset in model.opset_import}
    evaluator = ReferenceEvaluator(helper.make_graph([node], "node", inputs, outputs), opsets)
    return [np.asarray(value) for value in evaluator.run(None, feed)]


def _shape(value: onnx.ValueInfoProto) -> tuple[int, ...] | None:
    tensor = value.type.tensor_type
    fixed = tensor.HasField("shape") and all(side.HasField("dim_value") for side in tensor.shape.dim)
    return tuple(side.dim_value for side in tensor.shape.dim) if fixed else None
