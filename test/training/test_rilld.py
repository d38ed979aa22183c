import cv2
import numpy as np
import pytest
import torch

from lane_perception.errors import InputError
from training.engine.recipes import build_method
from training.methods.rilld.network import GradientMap
from training.methods.rilld.recipe import squared_error


def test_paper_preset_has_the_sizes_of_table_1():
    with torch.device("meta"):
        network = build_method("rilld", "paper").network
    body, shapes = network.body, []
    for module in (body.stem, *body.down, *body.up, body.normalise):
        module.register_forward_hook(lambda _, __, output: shapes.append(tuple(output.shape[1:])))
    lines = network(torch.empty(2, 3, 256, 256, device="meta"))
    table = [(64, 256), (128, 128), (256, 64), (512, 32), (1024, 16), (1024, 8)]
    table += [(1024, 16), (512, 32), (256, 64), (128, 128), (64, 256), (128, 256)]
    assert shapes == [(channels, side, side) for channels, side in table]
    assert lines.shape == (2, 256, 256)


def test_gradient_map_is_opencvs_sobel_of_the_grey_image():
    image = np.random.default_rng(0).random((12, 16, 3), dtype=np.float32)
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    sobel = (np.abs(cv2.Sobel(grey, -1, 1, 0)) + np.abs(cv2.Sobel(grey, -1, 0, 1))) / 4
    ours = GradientMap()(torch.from_numpy(image).permute(2, 0, 1)[None])[0, 0].numpy()
    np.testing.assert_allclose(ours[1:-1, 1:-1], sobel[1:-1, 1:-1], atol=1e-5)


def test_squared_error_weighs_each_cell():
    chance, truth, weight = torch.tensor([[0.5, 0.2, 0.9, 0.0], [1, 0, 0, 0], [3, 1, 0, 1]])
    assert squared_error(chance, truth, weight).item() == pytest.approx((3 * 0.25 + 0.04) / 4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"width": 100}, "64 divides"),
        ({"channels": "8"}, "two channel counts"),
        ({"stride": 3}, "1, 2 or 4"),
        ({"stride": 1}, "at most stride"),
        ({"polylines": "hough"}, "ridges"),
    ],
)
def test_settings_that_cannot_work_are_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        build_method("rilld", "compact", changes)
