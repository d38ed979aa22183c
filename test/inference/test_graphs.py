"""What can be shown without a GPU about the graphs that TensorRT will be given."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import helper, numpy_helper

from lane_perception.inference.backend import open_backend
from lane_perception.inference.onnx_runtime import session_options
from lane_perception.inference.tensorrt.half import to_half

# Those of the parser's table for TensorRT 10 (onnx/onnx-tensorrt, docs/operators.md) that a feed-forward
# network of fixed shapes may use. Look there before adding one.
OPERATORS = """
    Abs Add And ArgMax ArgMin Atan AveragePool BatchNormalization Cast Ceil Clip Concat Constant
    ConstantOfShape Conv ConvTranspose Cos CumSum DepthToSpace Div Einsum Elu Equal Erf Exp Expand Flatten
    Floor Gather GatherElements GatherND Gemm GlobalAveragePool GlobalMaxPool Greater GreaterOrEqual
    GridSample HardSigmoid HardSwish Identity InstanceNormalization LayerNormalization LeakyRelu Less
    LessOrEqual Log LogSoftmax MatMul Max MaxPool Mean Min Mod Mul Neg Not Or Pad Pow PRelu Range Reciprocal
    ReduceL2 ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum Relu Reshape Resize Round ScatterElements
    ScatterND Selu Shape Sigmoid Sign Sin Slice Softmax Softplus SpaceToDepth Split Sqrt Squeeze Sub Sum
    Tanh Tile Transpose Unsqueeze Where
"""
OPSETS = range(9, 21)
RESIZE_MODES = {
    "mode": (b"nearest", b"linear"),
    "coordinate_transformation_mode": (b"half_pixel", b"pytorch_half_pixel", b"asymmetric", b"align_corners"),
}


@pytest.fixture(scope="module")
def half(shipped):
    return to_half(shipped.network, shipped.name)


def run_layer_by_layer(model, batch):
    """Given the whole graph, the CPU would keep float32 between the layers and hide the rounding."""
    values = {each.name: numpy_helper.to_array(each) for each in model.graph.initializer}
    values[model.graph.input[0].name] = batch
    for node in model.graph.node:
        feed = {name: values[name] for name in node.input if name}
        inputs = [
            helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(value.dtype), value.shape)
            for name, value in feed.items()
        ]
        layer = helper.make_graph(
            [node], "layer", inputs, map(helper.make_empty_tensor_value_info, node.output)
        )
        alone = helper.make_model(layer, ir_version=model.ir_version, opset_imports=model.opset_import)
        session = onnxruntime.InferenceSession(
            alone.SerializeToString(), session_options(1), ["CPUExecutionProvider"]
        )
        values.update(zip(node.output, session.run(None, feed), strict=True))
    return [values[each.name] for each in model.graph.output]


def test_every_shape_is_fixed(half):
    inferred = onnx.shape_inference.infer_shapes(half, check_type=True, strict_mode=True).graph
    types = {
        each.name: each.type.tensor_type for each in (*inferred.input, *inferred.value_info, *inferred.output)
    }
    for name in [inferred.input[0].name, *(name for node in inferred.node for name in node.output)]:
        assert types[name].HasField("shape"), name
        assert all(side.dim_value > 0 for side in types[name].shape.dim), name


def test_operators_are_ones_that_tensorrt_parses(half):
    onnx.checker.check_model(half)
    assert [(opset.domain, opset.version in OPSETS) for opset in half.opset_import] == [("", True)]
    assert {node.op_type for node in half.graph.node} <= set(OPERATORS.split())


def test_operators_keep_to_the_parsers_restrictions(half):
    constants = {each.name: each.data_type for each in half.graph.initializer}
    for node in half.graph.node:
        attributes = {each.name: helper.get_attribute_value(each) for each in node.attribute}
        if node.op_type == "Resize":
            assert all(attributes.get(key, known[0]) in known for key, known in RESIZE_MODES.items())
            assert all(
                constants.get(name) in (onnx.TensorProto.FLOAT, onnx.TensorProto.INT64)
                for name in node.input[2:]
                if name
            )
        elif node.op_type == "Gemm":  # other factors become FP32 constants, which strong typing refuses
            assert attributes.get("alpha", 1) == attributes.get("beta", 1) == 1
        elif node.op_type in ("MaxPool", "AveragePool"):
            assert len(node.output) == 1 and set(attributes.get("dilations", [1])) == {1}
        elif node.op_type in ("Slice", "Squeeze", "Unsqueeze", "ReduceSum", "CumSum"):
            assert all(name in constants for name in node.input[1:] if name)


def test_weights_are_fp16(half):
    weights = [numpy_helper.to_array(each) for each in half.graph.initializer]
    assert sum(each.size for each in weights if each.dtype == np.float16) > 0.9 * sum(
        each.size for each in weights
    )


def test_fp16_agrees_with_fp32(shipped, half):
    shipped.assert_agrees(run_layer_by_layer(half, shipped.batch))


def test_layer_by_layer_shows_rounding_between_layers(graph):
    square = graph("g (float[1] x) => (float[1] y) { big = Mul(x, x) \n y = Sqrt(big) }")
    assert np.isinf(run_layer_by_layer(to_half(square, "square"), np.float32([300]))[0])


def test_nodes_without_names_get_casts_of_their_own(graph):
    means = graph(
        """g (float[2,2] x) => (float[1,1] y) {
            columns = ReduceMean<axes = [0]>(x)
            y = ReduceMean<axes = [1]>(columns)
        }"""
    )
    model = to_half(means, "means")
    assert len({node.name for node in model.graph.node}) == len(model.graph.node)
    assert run_layer_by_layer(model, np.float32([[1, 2], [3, 6]]))[0].tolist() == [[3]]


def test_a_scale_is_not_rounded_to_fp16(graph):
    # 1/3 in FP16 is a little less, and would give 1 column where there are 2.
    third = graph(
        """g (float[1,1,1,6] x) => (float[1,1,1,2] y) {
            scales = Constant<value = float[4] {1, 1, 1, 0.33333334}>()
            y = Resize<mode = "nearest">(x, , scales)
        }"""
    )
    batch = np.arange(6, dtype=np.float32).reshape(1, 1, 1, 6)
    exact = open_backend(third, "cpu", 1, "third").run(batch)[0]
    assert run_layer_by_layer(to_half(third, "third"), batch)[0].tolist() == exact.tolist()
