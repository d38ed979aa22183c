import math
from dataclasses import replace

import numpy as np
import pytest
import torch

from training.data.maps import area_maps, line_map
from training.data.scene import Scene
from training.engine.recipes import build_method
from training.parts.map_method import cross_entropy

UPRIGHT = tuple(np.array([[column, 63.0], [column, 20.0]]) for column in (20.0, 44.0))
SCENE = Scene(np.zeros((64, 64, 3), np.uint8), UPRIGHT, (32.0, 16.0))


def test_a_line_falls_off_as_a_gaussian_and_ends_with_its_label():
    lines = line_map(SCENE, (64, 64), sigma=2.0)
    assert lines[40, [20, 22, 24]] == pytest.approx([1, math.exp(-0.5), math.exp(-2)])
    assert lines[:20].max() == 0


def test_the_area_lies_between_the_lines():
    maps = area_maps(SCENE, (64, 64))
    assert np.flatnonzero(maps["area"][40]).tolist() == list(range(20, 45))
    assert maps["area_known"].all()


def test_an_own_lane_label_says_nothing_of_the_area_beside_it():
    known = area_maps(replace(SCENE, own_only=True), (64, 64))["area_known"]
    assert (known[40, 30], known[40, 10], known[5, 10]) == (1, 0, 1)


def test_lines_weigh_more_and_unlabelled_road_nothing():
    known = np.ones((64, 64), np.uint8)
    known[:, 32:] = 0
    changes = {"width": 64, "height": 64, "map_stride": 1, "binary_lines": True, "line_emphasis": 2}
    targets = build_method("rilld", "compact", changes).targets(replace(SCENE, known=known))
    assert np.unique(targets["lines"]).tolist() == [0, 1]
    assert targets["weight"][40, [5, 20, 44]].tolist() == [1, 3, 0]


def test_cross_entropy_is_a_weighted_mean_over_all_cells():
    logits, truth, weight = torch.tensor([[0.0, math.log(3), 9.0], [1, 0, 0], [2, 1, 0]])
    assert cross_entropy(logits, truth, weight).item() == pytest.approx((2 * math.log(2) + math.log(4)) / 3)
