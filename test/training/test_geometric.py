import numpy as np
import pytest
import torch
from torch import nn

from training.data.scene import Scene
from training.engine.recipes import build_method
from training.methods.geometric.losses import area_aware_loss, boundary_aware_loss, cells_served
from training.methods.geometric.network import Encoder


def test_paper_preset_is_vgg_16_with_two_full_size_maps():
    with torch.device("meta"):
        network = build_method("geometric", "paper").network
    widths = [layer.out_channels for layer in network.encoder.modules() if isinstance(layer, nn.Conv2d)]
    assert widths == [64] * 2 + [128] * 2 + [256] * 3 + [512] * 6
    image = torch.empty(3, 3, 160, 320, device="meta")
    assert network.encoder(image)[-1].shape == (3, 512, 5, 10)
    assert [output.shape for output in network(image)] == [(3, 160, 320)] * 2


def test_the_encoder_computes_what_the_vgg_it_copied_does():
    from timm.models.vgg import VGG

    vgg = VGG([4, 4, "M", 8, "M"], norm_layer=nn.BatchNorm2d, mlp_ratio=0.01).eval()
    for parameter in vgg.features.parameters():
        nn.init.normal_(parameter, 0.1, 0.3)
    encoder = Encoder((4, 8), (2, 1), strided=False).eval()
    encoder.copy_from(vgg)
    image = torch.randn(1, 3, 16, 16)
    torch.testing.assert_close(encoder(image)[-1], vgg.features(image), atol=1e-4, rtol=1e-4)


def test_links_change_nothing_at_first_and_then_carry_one_task_to_the_other():
    network, image = build_method("geometric").network.eval(), torch.randn(1, 3, 64, 64)
    boundary, area = network.logits(image, links=False)
    torch.testing.assert_close(network.logits(image, links=True), (boundary, area))
    nn.init.normal_(network.links["area"][-1].weight, std=100)
    linked_boundary, linked_area = network.logits(image, links=True)
    assert torch.equal(linked_area, area)
    assert not torch.equal(linked_boundary, boundary)


def test_boundary_aware_loss_is_one_minus_the_soft_iou_of_known_cells():
    chance, area, known = torch.tensor([[0.8, 0.5, 0.5, 0.9], [1, 1, 0, 0], [1, 1, 1, 0]])
    assert boundary_aware_loss(chance, area, known).item() == pytest.approx(1 - 1.3 / 2.5)


def test_area_aware_loss_gives_each_area_cell_its_nearest_boundarys_chance():
    boundary = np.array([[0, 1, 0, 0, 0, 0, 1, 0]], dtype=bool)
    area = np.array([[0, 1, 1, 1, 1, 1, 0, 0]], dtype=bool)
    served = cells_served(boundary, area)
    assert served.tolist() == [[0, 3, 0, 0, 0, 0, 2, 0]]
    chance = torch.tensor([[0.3, 0.9, 0.3, 0.3, 0.3, 0.3, 0.5, 0.3]])
    assert area_aware_loss(chance, torch.from_numpy(served)).item() == pytest.approx((3 * 0.1 + 2 * 0.5) / 8)


def test_a_scene_without_lines_has_finite_losses_in_all_three_stages():
    method = build_method("geometric", "compact", {"width": 64, "height": 64})
    targets = method.targets(Scene(np.zeros((64, 64, 3), np.uint8), (), (32, 32)))
    batch = {key: torch.from_numpy(value[None]) for key, value in targets.items()}
    batch["image"] = torch.randn(1, 3, 64, 64)
    losses = [stage.updates[0].losses(batch) for stage in method.stages()]
    assert [len(terms) for terms in losses] == [2, 4, 4]
    assert all(term.isfinite() for terms in losses for term in terms.values())
    assert losses[-1]["area_aware"] == 0
