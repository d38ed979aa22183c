"""The FP16 form of a network. TensorRT 11 has no FP16 flag: an engine takes its precision from the graph."""

from __future__ import annotations

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from lane_perception.inference.interface import BackendError
from lane_perception.inference.tensorrt.graph import described, fold_constants, read_model, replace_contents

_KEPT_IN_FLOAT32 = ("CumSum", "InstanceNormalization", "ReduceMean", "ReduceSum")
"""A running sum over a whole map can pass FP16's largest number, 65,504. Later layers are FP16 again."""
_LARGEST = float(np.finfo(np.float16).max)
_FULL, _HALF = TensorProto.FLOAT, TensorProto.FLOAT16


def to_half(network: bytes, name: str) -> onnx.ModelProto:
    """The network with FP16 weights and layers. Its input and outputs stay float32."""
    model = read_model(network, name)
    try:
        fold_constants(model)  # first, so that no size or scale is ever rounded to FP16
    except Exception as error:  # the evaluator raises whatever NumPy does
        raise BackendError(f"{name}: its constants cannot be worked out: {error}") from error
    _Halving(model).apply(model.graph)
    domains = {node.domain for node in model.graph.node}
    for unused in [opset for opset in model.opset_import if opset.domain not in domains]:
        model.opset_import.remove(unused)
    return model


class _Halving:
    """Gives each node its floating-point inputs in the precision that it is to work in."""

    def __init__(self, model: onnx.ModelProto) -> None:
        self._constants = {tensor.name: numpy_helper.to_array(tensor) for tensor in model.graph.initializer}
        self._floats = {name for name, value in self._constants.items() if value.dtype == np.float32} | {
            name for name, value in described(model).items() if value.type.tensor_type.elem_type == _FULL
        }
        given = (*self._constants, model.graph.input[0].name)
        self._forms: dict[str, dict[int, str]] = {name: {_FULL: name} for name in given}
        """For a value, the name of each precision in which it exists so far."""
        self._nodes: list[onnx.NodeProto] = []

    def apply(self, graph: onnx.GraphProto) -> None:
        for node in graph.node:
            self._add(node)
        for value in graph.output:
            if value.name in self._floats:
                self._in_precision(value.name, _FULL)
        for index, node in enumerate(self._nodes):  # nodes need no names, but TensorRT's messages do
            node.name = f"{node.name or node.op_type}#{index}"
        read = {name for node in self._nodes for name in node.input}
        replace_contents(
            graph, self._nodes, {name: value for name, value in self._constants.items() if name in read}
        )

    def _add(self, node: onnx.NodeProto) -> None:
        precision = _FULL if node.op_type in _KEPT_IN_FLOAT32 else _HALF
        for index, name in enumerate(node.input):
            if name in self._floats:
                is_scale = node.op_type in ("Resize", "Upsample") and index > 0
                node.input[index] = self._in_precision(name, _FULL if is_scale else precision)
        for index, name in enumerate(node.output):
            if name in self._floats:
                node.output[index] = _named(name, precision)
                self._forms[name] = {precision: node.output[index]}
                if node.op_type == "Cast":
                    next(each for each in node.attribute if each.name == "to").i = precision
        self._nodes.append(node)

    def _in_precision(self, name: str, precision: int) -> str:
        forms = self._forms[name]
        if precision not in forms:
            other, forms[precision] = next(iter(forms.values())), _named(name, precision)
            if name in self._constants:
                self._constants[forms[precision]] = (
                    self._constants[name].clip(-_LARGEST, _LARGEST).astype(np.float16)
                )
            else:
                self._nodes.append(helper.make_node("Cast", [other], [forms[precision]], to=precision))
        return forms[precision]


def _named(name: str, precision: int) -> str:
    return f"{name}#half" if precision == _HALF else name
