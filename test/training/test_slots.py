import math

import numpy as np
import pytest

from lane_perception.detection.decoders.slots import decode
from lane_perception.geometry.lines import columns_at
from training.data.scene import Scene
from training.data.viewpoint import Viewpoint, seen_from
from training.parts.slots.targets import slot_targets

torch = pytest.importorskip("torch")
from training.parts.slots.losses import dice_loss, existence_loss, segmentation_loss  # noqa: E402

SIZE = (384, 192)
GRID = (96, 48)
ROWS = np.linspace(191, 70, 40)


def road(*slopes, bend=0.0, own_only=False):
    """A line for each of `slopes`: its distance to the right of the camera, in camera heights."""
    depth = ROWS - 60
    lines = tuple(np.column_stack([191.5 + slope * depth + bend / depth, ROWS]) for slope in slopes)
    return Scene(np.zeros((192, 384, 3), np.uint8), lines, (191.5, 60.0), own_only)


def targets(scene, slots=6):
    return slot_targets(scene, GRID, slots, 1.6)


def test_dice_loss_is_one_minus_the_overlap_of_the_lines():
    classes = torch.tensor([[0.0, 1], [1, 0]]).view(1, 2, 1, 2)
    assert dice_loss(torch.zeros(1, 2, 1, 2), classes, torch.ones(1, 1, 2)).item() == pytest.approx(
        1 / 3, abs=2e-3
    )


def test_lines_fill_the_slots_outwards_from_the_camera_in_any_order():
    assert targets(road(1, -3, -1))["exists"].tolist() == [0, 1, 1, 1, 0, 0]


def test_a_flip_mirrors_the_slots():
    scene = road(-3, -1, 1.2)
    flipped, _ = seen_from(scene, Viewpoint(flip=True), SIZE)
    assert targets(flipped)["classes"][:0:-1, :, ::-1] == pytest.approx(
        targets(scene)["classes"][1:], abs=1e-4
    )


def test_a_line_changes_its_slot_when_the_camera_crosses_it():
    moved = [seen_from(road(-1, 1), Viewpoint(shear=shear), SIZE)[0] for shear in (0.9, 1.1)]
    assert [targets(scene)["exists"].tolist() for scene in moved] == [[0, 0, 1, 1, 0, 0], [0, 0, 0, 1, 1, 0]]


def test_an_own_lane_label_leaves_the_other_slots_unknown():
    assert targets(road(-1, 1, own_only=True))["exists_known"].tolist() == [0, 0, 1, 1, 0, 0]
    assert targets(road(-1, 1))["exists_known"].all()


def test_a_line_outside_the_picture_does_not_exist():
    assert targets(road(-1, 1, 40))["exists"].tolist() == [0, 0, 1, 1, 0, 0]


def test_a_line_without_a_slot_is_left_out_of_the_loss():
    outer = targets(road(-3, -1, 1))["classes"][2] > 0
    assert ((targets(road(-3, -1, 1), slots=2)["known"] == 0) == outer).all()


def test_a_scene_without_lines_is_all_background():
    empty = targets(road())
    assert (empty["classes"][0] == 1).all() and not empty["exists"].any()


def test_a_cells_shares_sum_to_one_where_lines_overlap():
    assert targets(road(-0.1, 0.1))["classes"].sum(axis=0) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_decoding_the_targets_gives_back_the_lines_within_half_a_cell(seed):
    rng = np.random.default_rng(seed)
    scene = road(*(np.array([-3, -1, 1, 3]) + rng.uniform(-0.9, 0.9)), bend=rng.uniform(-300, 300))
    maps = targets(scene)
    found = decode([maps["classes"], maps["exists"]], SIZE, threshold=0.5).lines
    assert len(found) == 4
    in_order = sorted((line.points for line in found), key=lambda line: columns_at(line, np.array([90]))[0])
    for points, truth in zip(in_order, scene.lines, strict=True):
        slope = np.ptp(truth[:, 0]) / np.ptp(ROWS)
        misses = np.abs(columns_at(points, ROWS[:-2]) - truth[:-2, 0]) / np.hypot(1, slope)
        assert np.nanmax(misses) < 2
        assert points[-1, 1] == pytest.approx(70, abs=2.5)


def test_the_segmentation_loss_weighs_the_background_down_and_skips_unknown_cells():
    chances = torch.tensor([[0.5, 0.75, 0.01], [0.5, 0.25, 0.99]]).view(1, 2, 1, 3)
    classes = torch.tensor([[1.0, 0, 1], [0, 1, 0]]).view(1, 2, 1, 3)
    loss = segmentation_loss(chances.log(), classes, torch.tensor([[[1.0, 1, 0]]]), 0.4)
    assert loss.item() == pytest.approx((0.4 * math.log(2) + math.log(4)) / 1.4)


def test_the_existence_loss_skips_unknown_slots():
    logits = torch.tensor([[0.5, 0.75, 0.99]]).logit()
    loss = existence_loss(logits, torch.tensor([[1.0, 0, 0]]), torch.tensor([[1.0, 1, 0]]))
    assert loss.item() == pytest.approx((math.log(2) + math.log(4)) / 2)


def test_a_batch_of_which_nothing_is_known_costs_nothing():
    ones = torch.ones(1, 2, 1, 1)
    assert segmentation_loss(ones, ones / 2, torch.zeros(1, 1, 1), 0.4) == 0
    assert existence_loss(torch.ones(1, 2), torch.ones(1, 2), torch.zeros(1, 2)) == 0
