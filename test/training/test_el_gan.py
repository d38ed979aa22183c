import math
from itertools import product

import pytest
import torch
from torch import nn

from lane_perception.errors import InputError
from training.engine.recipes import build_method
from training.methods.el_gan.losses import embedding_loss, fooling_loss, telling_loss
from training.methods.el_gan.networks import DenseBlock
from training.methods.el_gan.recipe import ADVERSARIAL_LOSSES


def dense_layers(*networks):
    """How many channels each 3x3 layer of the dense blocks adds."""
    blocks = [block for network in networks for block in network.modules() if isinstance(block, DenseBlock)]
    return [
        layer.out_channels for block in blocks for layer in block.modules() if isinstance(layer, nn.Conv2d)
    ]


def test_paper_preset_has_the_layers_of_appendix_a():
    with torch.device("meta"):
        method = build_method("el_gan", "paper")
    generator, discriminator = method.network, method.discriminator
    assert [len(block.layers) for block in generator.down] == [1, 2, 3, 4, 6, 8, 8]
    assert dense_layers(generator) == [18] * 64
    for head in (discriminator.image_head, discriminator.map_head):
        assert dense_layers(head, discriminator.trunk) == [8] * 32
    image = torch.empty(1, 3, 720, 1280, device="meta")
    lines = generator(image)
    assert lines.shape == (1, 720, 1280)
    assert discriminator.classifier(discriminator.embed(image, lines, lines, 7)).shape == (2, 1, 12, 20)
    assert discriminator.embed(image, lines, lines, 3).shape[2:] == (180, 320)


def test_embedding_loss_is_the_distance_for_each_frame():
    predicted = torch.tensor([[3.0, 4, 0, 0], [1, 1, 1, 1]], requires_grad=True)
    loss = embedding_loss(predicted, torch.tensor([[0.0, 0, 0, 0], [1, 1, 1, 1]]))
    assert loss.item() == pytest.approx((5 + 0) / 2 / math.sqrt(4))
    loss.backward()
    assert predicted.grad[1].tolist() == [0, 0, 0, 0]


def test_cross_entropies_take_a_prediction_for_1():
    three_quarters = torch.tensor([math.log(3)])
    assert fooling_loss(three_quarters).item() == pytest.approx(-math.log(0.25))
    assert telling_loss(three_quarters, torch.zeros(1)).item() == pytest.approx(
        -math.log(0.75) - math.log(0.5)
    )


@pytest.mark.parametrize("kinds", list(product(ADVERSARIAL_LOSSES, repeat=2)))
def test_each_pair_of_losses_reaches_both_networks(kinds):
    method = build_method("el_gan", "compact", {"generator_loss": kinds[0], "discriminator_loss": kinds[1]})
    ones = torch.ones(2, 16, 32)
    batch = {
        "image": torch.randn(2, 3, 32, 64),
        "lines": torch.rand(2, 16, 32),
        "known": ones,
        "weight": ones,
    }
    first_layers = method.network.stem[0][0], method.discriminator.map_head[0]
    for update, kind, layer in zip(method.stages()[-1].updates, kinds, first_layers, strict=True):
        (gradient,) = torch.autograd.grad(update.losses(batch)[kind], layer.weight)
        assert 0 < gradient.norm() < math.inf


def test_the_networks_take_turns_of_300_and_200_steps():
    generator, discriminator = build_method("el_gan", "paper").stages()[-1].updates
    assert [generator.due(step) for step in range(1000)] == 2 * ([True] * 300 + [False] * 200)
    assert all(generator.due(step) != discriminator.due(step) for step in range(1000))
    assert generator.schedule(1000 / 150_000) == pytest.approx(0.99 ** (600 / 200))


def test_the_baseline_keeps_the_generators_steps_and_rests_the_discriminator():
    full, baseline = (build_method("el_gan", "compact", {"adversarial_weight": w}).stages() for w in (1, 0))
    assert [stage.steps for stage in baseline] == [stage.steps for stage in full]
    assert [[update.name for update in stage.updates] for stage in baseline] == [
        ["generator"],
        [],
        ["generator"],
    ]


@pytest.mark.parametrize("changes", [{"generator_loss": "hinge"}, {"embedding_block": 2}, {"growth": 0}])
def test_settings_that_cannot_work_are_named(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        build_method("el_gan", "compact", changes)
