import io

import numpy as np
import pytest
import torch
from torch import nn

from lane_perception.inference.backend import open_backend
from training.engine.byte_input import with_byte_input
from training.engine.quantise import quantised


class Added(nn.Sequential):
    def forward(self, image):
        return super().forward(image) + image


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", [nn.Sequential, Added])
def test_a_network_takes_bytes_if_only_its_first_layer_reads_them_and_no_bit_changes(kind):
    torch.manual_seed(0)
    network = kind(nn.Conv2d(3, 8, 3, padding=1), nn.ReLU(), nn.Conv2d(8, 3, 1)).eval()
    pictures = np.random.default_rng(0).normal(1, 1, (4, 3, 10, 14)).astype(np.float32)
    file = io.BytesIO()
    torch.onnx.export(network, (torch.from_numpy(pictures[:1]),), file, opset_version=17, dynamo=False)
    plain = quantised(file.getvalue(), pictures)
    before, after = (open_backend(graph, "cpu", 1, "test") for graph in (plain, with_byte_input(plain)))
    assert (before.levels, bool(after.levels)) == (None, kind is nn.Sequential)
    assert after.input_shape == before.input_shape
    assert np.array_equal(before.run(pictures[1:2])[0], after.run(pictures[1:2])[0])
