"""Masks and ignored regions teach what they say, and nothing else."""

import cv2
import numpy as np
import pytest
import torch

from lane_perception.evaluation.datasets import Label
from training.data.loading import load_scene
from training.data.viewpoint import Viewpoint, seen_from
from training.methods.tracer.maps import map_losses, target_maps

LEFT, RIGHT = np.array([[120.0, 359], [300, 170]]), np.array([[520.0, 359], [340, 170]])
GRID = (160, 90)


@pytest.fixture
def picture(tmp_path):
    cv2.imwrite(str(tmp_path / "road.png"), np.full((360, 640, 3), 80, np.uint8))
    return tmp_path / "road.png"


def pull(label, flip=False):
    """Over the picture: how hard the loss pulls an undecided network towards a line (+) or from one (-)."""
    scene, _ = seen_from(load_scene(label, 640), Viewpoint(flip=flip, vanishing=None), (640, 360))
    batch = {key: torch.from_numpy(value)[None] for key, value in target_maps(scene, GRID).items()}
    raw = torch.zeros(1, 3, GRID[1], GRID[0], requires_grad=True)
    sum(map_losses(raw, batch).values()).backward()
    return cv2.resize(-raw.grad[0, 0].numpy(), (640, 360), interpolation=cv2.INTER_NEAREST)


def on(line, row):
    return row, round(np.interp(row, line[::-1, 1], line[::-1, 0]))


def test_a_mask_says_nothing_of_the_gaps_between_dashes(picture):
    mask = np.zeros((360, 640), np.uint8)
    cv2.polylines(mask, [LEFT.astype(np.int32), RIGHT.astype(np.int32)], False, 255, 6)
    mask[200:240, :320] = mask[290:, :320] = 0
    cv2.imwrite(str(picture.with_name("mask.png")), mask)
    pulled = pull(Label(picture, None, (), layout="mask", mask=picture.with_name("mask.png")))
    assert all(pulled[place] > 0 for place in (on(LEFT, 266), on(RIGHT, 222), on(RIGHT, 330)))
    assert pulled[on(LEFT, 222)] == pulled[on(LEFT, 330)] == 0
    assert pulled[300, 320] < 0 and pulled[40, 320] < 0


@pytest.mark.parametrize("flip", [False, True])
def test_an_ignored_region_counts_in_no_loss_but_its_labelled_lines_do(picture, flip):
    region = np.array([[0.0, 200], [300, 200], [300, 359], [0, 359]])
    pulled = pull(Label(picture, None, (LEFT, RIGHT), ignored=(region,)), flip)[:, :: -1 if flip else 1]
    assert pulled[300, 40] == 0 and pulled[300, 600] < 0
    assert pulled[on(LEFT, 302)] > 0
