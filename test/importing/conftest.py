import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from lane_perception.cli.main import main


def _save(path, nodes, inputs, outputs, weights, **saving):
    graph = helper.make_graph(
        nodes,
        "export",
        [helper.make_tensor_value_info(*port) for port in inputs],
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
        [numpy_helper.from_array(np.asarray(value), name) for name, value in weights.items()],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path, **saving
    )
    return path


@pytest.fixture
def export(tmp_path):
    """Writes a network that gives the same `outputs` for any picture."""

    def write(size, outputs, name="net.onnx", masked=False, **saving):
        inputs = [("picture", TensorProto.FLOAT, (1, 3, *size[::-1]))]
        inputs += [("mask", TensorProto.FLOAT, (1, 1, *size[::-1]))] * masked
        nodes = [
            helper.make_node("ReduceMax", ["picture"], ["most"], keepdims=0),
            helper.make_node("Mul", ["most", "zero"], ["nothing"]),
            # Any padding spoils the answer.
            helper.make_node("ReduceMax", ["mask" if masked else "nothing"], ["change"], keepdims=0),
            helper.make_node("Add", ["nothing", "change"], ["added"]),
            *(helper.make_node("Add", [f"{each}/values", "added"], [each]) for each in outputs),
        ]
        weights = {f"{each}/values": np.float32(values)[None] for each, values in outputs.items()}
        return _save(tmp_path / name, nodes, inputs, outputs, weights | {"zero": np.float32(0)}, **saving)

    return write


@pytest.fixture
def paint_finder(tmp_path):
    """Writes a network that marks thin bright stripes. `white` is the input's value for the level 255."""

    def write(white=1.0, element=TensorProto.FLOAT, channels_last=False, size=(640, 360)):
        shape = (1, *size[::-1], 3) if channels_last else (1, 3, *size[::-1])
        stripe = np.zeros((1, 3, 1, 25), np.float32)
        stripe[..., 12], stripe[..., [0, -1]] = 1, -0.5
        nodes = [
            helper.make_node("Cast", ["picture"], ["floats"], to=TensorProto.FLOAT),
            helper.make_node(
                "Transpose", ["floats"], ["planes"], perm=(0, 3, 1, 2) if channels_last else range(4)
            ),
            helper.make_node("Pad", ["planes", "margins"], ["padded"], mode="edge"),
            helper.make_node("Conv", ["padded", "stripe", "bias"], ["lines"]),
        ]
        weights = {"stripe": stripe * 20 / white, "bias": np.float32([-10]), "margins": [0, 0, 0, 12] * 2}
        return _save(tmp_path / "paint.onnx", nodes, [("picture", element, shape)], ["lines"], weights)

    return write


@pytest.fixture
def imported(tmp_path):
    def run(path, *flags):
        assert main(["import", str(path), "--out", str(tmp_path / "model"), *map(str, flags)]) == 0
        return tmp_path / "model"

    return run
