"""Quicker ways to pad and enlarge 8-bit maps. The graph's results stay the same, bit for bit.

The quantiser wraps each `Pad` and `Resize` in a widening and a narrowing at one scale. ONNX Runtime then
pads in floating point, and enlarges a channel at a time.
"""

from __future__ import annotations

import numpy as np
import onnx
from onnx import helper, numpy_helper

_CHANNELS_LAST, _CHANNELS_FIRST = (0, 2, 3, 1), (0, 3, 1, 2)
_REPEATING = {"mode": b"nearest", "nearest_mode": b"floor", "coordinate_transformation_mode": b"asymmetric"}


def with_integer_moves(graph: bytes) -> bytes:
    """`graph`, as the quantiser left it, with the moves done on the integers themselves."""
    model = onnx.load_from_string(graph)
    shapes = {
        value.name: [side.dim_value for side in value.type.tensor_type.shape.dim]
        for value in onnx.shape_inference.infer_shapes(model, data_prop=True).graph.value_info
    }
    nodes = list(model.graph.node)
    for move in [node for node in nodes if node.op_type in ("Pad", "Resize")]:
        widen = next((node for node in nodes if move.input[0] in node.output), None)
        readers = [node for node in nodes if move.output[0] in node.input]
        if not widen or [node.op_type for node in (widen, *readers)] != [
            "DequantizeLinear",
            "QuantizeLinear",
        ]:
            continue
        (narrow,) = readers
        if widen.input[1:] != narrow.input[1:]:
            continue
        source, result = widen.input[0], narrow.output[0]
        if move.op_type == "Pad" and len(move.input) == 2:
            quicker = [helper.make_node("Pad", [source, move.input[1], widen.input[2]], [result], move.name)]
            quicker[0].attribute.extend(move.attribute)
        elif _repeats(move) and _doubles(shapes.get(source), shapes.get(result)):
            quicker = _doubled(model.graph, source, result, shapes[source])
        else:
            continue
        nodes.remove(move)
        place = nodes.index(narrow)
        nodes[place : place + 1] = quicker
    read = {name for node in nodes for name in node.input} | {value.name for value in model.graph.output}
    model.graph.ClearField("node")
    model.graph.node.extend(node for node in nodes if read.intersection(node.output))
    return bytes(model.SerializeToString())


def _repeats(resize: onnx.NodeProto) -> bool:
    attributes = {attribute.name: helper.get_attribute_value(attribute) for attribute in resize.attribute}
    return _REPEATING.items() <= attributes.items()


def _doubles(before: list[int] | None, after: list[int] | None) -> bool:
    return bool(before and all(before) and after == [*before[:2], *(2 * side for side in before[2:])])


def _doubled(graph: onnx.GraphProto, source: str, result: str, shape: list[int]) -> list[onnx.NodeProto]:
    """Copy each cell's channels whole, then each row. The transposes cancel those around the convolutions."""
    cells, wide, large, columns, rows = (
        f"{result}.{part}" for part in ("cells", "wide", "large", "columns", "rows")
    )
    for name, side in ((rows, shape[2]), (columns, shape[3])):
        graph.initializer.append(numpy_helper.from_array(np.arange(side, dtype=np.int64).repeat(2), name))
    return [
        helper.make_node("Transpose", [source], [cells], cells, perm=_CHANNELS_LAST),
        helper.make_node("Gather", [cells, columns], [wide], wide, axis=2),
        helper.make_node("Gather", [wide, rows], [large], large, axis=1),
        helper.make_node("Transpose", [large], [result], result, perm=_CHANNELS_FIRST),
    ]
