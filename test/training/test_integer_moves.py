import io

import numpy as np
import onnx
import pytest
import torch
from torch import nn

from lane_perception.inference.backend import open_backend
from training.engine import quantise
from training.engine.integer_moves import with_integer_moves


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("enlarge", "resizes_left"),
    [({"scale_factor": 2}, 0), ({"scale_factor": 3}, 1), ({"scale_factor": 2, "mode": "bilinear"}, 1)],
)
def test_only_doubling_is_rewritten_and_no_bit_changes(enlarge, resizes_left, monkeypatch):
    torch.manual_seed(0)
    network = nn.Sequential(
        nn.Conv2d(3, 8, 3), nn.Upsample(**enlarge), nn.Conv2d(8, 8, 3), nn.Conv2d(8, 2, 1)
    ).eval()
    pictures = np.random.default_rng(0).normal(1, 1, (4, 3, 10, 14)).astype(np.float32)
    file = io.BytesIO()
    torch.onnx.export(network, (torch.from_numpy(pictures[:1]),), file, opset_version=17, dynamo=False)
    monkeypatch.setattr(quantise, "with_integer_moves", lambda graph: graph)
    plain = quantise.quantised(file.getvalue(), pictures)
    quick = with_integer_moves(plain)

    nodes = onnx.load_from_string(quick).graph.node
    assert [node.op_type for node in nodes].count("Resize") == resizes_left
    (pad,) = (node for node in nodes if node.op_type == "Pad")
    assert [node.op_type for node in nodes if pad.input[0] in node.output] == ["QuantizeLinear"]
    before, after = (open_backend(graph, "cpu", 1, "test").run(pictures[1:2])[0] for graph in (plain, quick))
    assert np.ptp(before) > 0
    assert np.array_equal(before, after)
