"""An 8-bit network that takes bytes, which spares it three passes over its input."""

from __future__ import annotations

import onnx
from onnx import TensorProto, helper, numpy_helper

from lane_perception.inference.interface import LEVELS_KEYS


def with_byte_input(graph: bytes) -> bytes:
    """`graph`, taking the bytes that it would make of its input, as its first convolution reads them.

    The detector gets those from the picture in one step. A graph with another first layer is left alone.
    """
    model = onnx.load_from_string(graph)
    image, nodes = model.graph.input[0], model.graph.node
    narrow = _only_reader(model.graph, image.name, "QuantizeLinear")
    pad = narrow and _only_reader(model.graph, narrow.output[0], "Pad")
    batch, channels, height, width = (side.dim_value for side in image.type.tensor_type.shape.dim)
    if not narrow or not pad or (batch, channels) != (1, 3):
        return graph
    constants = {tensor.name: tensor for tensor in model.graph.initializer}
    levels = (repr(numpy_helper.to_array(constants[name]).item()) for name in narrow.input[1:])
    helper.set_model_props(model, dict(zip(LEVELS_KEYS, levels, strict=True)))
    model.graph.initializer.remove(constants[pad.input[1]])
    image.CopyFrom(helper.make_tensor_value_info(image.name, TensorProto.UINT8, (1, height, width, 4)))
    # The fourth channel's weights are zero. The transpose cancels the one before the convolution.
    pad.CopyFrom(helper.make_node("Transpose", [image.name], list(pad.output), "planes", perm=(0, 3, 1, 2)))
    nodes.remove(narrow)
    return bytes(model.SerializeToString())


def _only_reader(graph: onnx.GraphProto, name: str, kind: str) -> onnx.NodeProto | None:
    readers = [node for node in graph.node if name in node.input]
    return readers[0] if [node.op_type for node in readers] == [kind] else None
