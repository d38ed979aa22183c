import pytest
import torch

from training.engine.checkpoint import Saved, initialise, prefixed
from training.engine.recipes import build_method
from training.methods.ripple_gan.losses import critic_losses, dice_distance
from training.methods.ripple_gan.networks import three_targets


def test_paper_preset_has_two_ten_module_networks_and_three_targets():
    with torch.device("meta"):
        method = build_method("ripple_gan", "paper")
    network, image = method.network, torch.empty(2, 3, 256, 256, device="meta")
    for body, planes in ((network.body, 3), (network.refiner.body, 2)):
        assert (body.stem[0].in_channels, len(body.down) + len(body.up)) == (planes, 10)
    targets = network.segment(image)
    assert targets.shape == (2, 3, 256, 256)
    assert network(image).shape == (2, 256, 256)
    assert method.critics["scene"](torch.cat([image, targets], 1)).shape == (2,)
    assert method.critics["line"](targets[:, 2:]).shape == (2,)


def test_the_weights_and_adams_two_moments_come_to_the_papers_counts():
    with torch.device("meta"):
        method = build_method("ripple_gan", "paper")
    parts = (method.network.refiner, method)
    counts = [3 * sum(weight.numel() for weight in part.parameters()) / 2**20 for part in parts]
    assert counts == pytest.approx([191.8, 426.5], abs=0.1)


def test_three_targets_share_out_a_cell():
    targets = three_targets(torch.tensor([0.2]), torch.tensor([0.75]))
    assert targets[0].tolist() == pytest.approx([0.2, 0.6, 0.2])


def test_dice_distance_of_binary_maps_counts_their_overlap():
    found, truth = torch.tensor([[1.0, 1, 0, 0], [0, 1, 1, 1]]).view(2, 1, 1, 1, 4)
    assert dice_distance(found, truth).item() == pytest.approx(1 - 2 * 1 / (2 + 3))


def test_dice_distance_is_zero_for_a_smooth_match_and_for_no_lines():
    for truth in (torch.full((1, 3, 2, 2), 0.4), torch.zeros(1, 3, 2, 2)):
        assert dice_distance(truth, truth).item() == 0


def test_a_linear_critic_is_penalised_for_its_slope():
    weights = torch.tensor([3.0, 4.0], requires_grad=True)
    real, fake = torch.tensor([[1.0, 1.0], [0.0, 0.5]]).view(2, 1, 1, 1, 2)
    distance, penalty = critic_losses(lambda maps: maps.flatten(1) @ weights, real, fake)
    assert (distance.item(), penalty.item()) == pytest.approx((2 - 7, (5 - 1) ** 2))
    penalty.backward()
    assert weights.grad.tolist() == pytest.approx([8 * 3 / 5, 8 * 4 / 5])


def test_started_from_rilld_it_gives_that_networks_map(tmp_path):
    rilld, ripple = build_method("rilld").eval(), build_method("ripple_gan").eval()
    initialise(ripple, Saved(tmp_path, prefixed("model.", rilld.state_dict()), {"method": "rilld"}))
    image = torch.randn(1, 3, 64, 64)
    assert torch.equal(ripple.network(image), rilld.network(image))


def test_the_refiner_is_trained_after_the_segmenter_and_apart_from_it():
    method = build_method("ripple_gan")
    segment, refine = method.stages()

    def trained(update):
        return {parameter for group in update.optimiser.param_groups for parameter in group["params"]}

    refiner = set(method.network.refiner.parameters())
    assert [trained(update) for update in segment.updates] == [
        set(method.network.parameters()) - refiner,
        set(method.critics.parameters()),
    ]
    assert [trained(update) for update in refine.updates] == [refiner]
