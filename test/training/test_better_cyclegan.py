import math

import cv2
import numpy as np
import pytest
import torch

from lane_perception.errors import InputError
from training.engine.recipes import build_method
from training.methods.better_cyclegan.losses import cycle_loss, discriminator_loss, generator_loss
from training.methods.better_cyclegan.networks import painting_generator
from training.methods.better_cyclegan.translation import paint_kept, translate


def test_the_paper_preset_returns_its_odd_size_and_judges_patches():
    with torch.device("meta"):
        method, image = build_method("better_cyclegan", "paper"), torch.empty(1, 3, 295, 820)
    assert method.network(image).shape == image.shape
    assert [layer.stride[0] for layer in method.night_critic if hasattr(layer, "stride")] == [2, 2, 2, 1]
    assert method.night_critic(image).shape == (1, 1, 35, 101)


@pytest.mark.parametrize("size", [(32, 32), (33, 34), (35, 41), (46, 131)])
def test_both_generators_return_any_size_unchanged(size):
    image = torch.zeros(1, 3, *size)
    for generator in (painting_generator(4, 1), build_method("better_cyclegan").network):
        assert generator(image).shape == image.shape
        assert translate(generator, 40, np.zeros((*size, 3), np.uint8)).shape == (*size, 3)


def test_plain_cyclegan_squeezes_a_picture_to_its_square():
    changes, sizes = {"width": 32, "height": 32, "scale_matching": False}, []
    method = build_method("better_cyclegan", changes=changes)
    method.network.register_forward_hook(lambda _, inputs, __: sizes.append(inputs[0].shape[2:]))
    assert method.translate(method.network, np.zeros((60, 160, 3), np.uint8)).shape == (60, 160, 3)
    assert sizes == [(32, 32)]


def test_adversarial_losses_are_equation_1():
    real, fake = torch.logit(torch.tensor([[0.8], [0.3]]))
    assert discriminator_loss(real, fake).item() == pytest.approx(-math.log(0.8) - math.log(0.7))
    assert generator_loss(fake).item() == pytest.approx(-math.log(0.3))


def test_cycle_loss_is_equation_2():
    assert cycle_loss(*torch.tensor([[0, 1], [0.5, 0], [-1, -1], [-1, 0]])).item() == pytest.approx(
        0.75 + 0.5
    )


def test_paint_counts_as_kept_when_dimmed_but_not_when_moved():
    day = cv2.line(np.full((180, 320, 3), 90, np.uint8), (60, 179), (150, 80), (230, 230, 230), 2)
    lines = [np.array([[60.0, 179], [150, 80]])]
    assert paint_kept(day, day // 4, lines) > 0.99
    assert paint_kept(day, np.roll(day, 6, axis=1), lines) < 0.2


@pytest.mark.parametrize(
    ("night", "cause"), [("", "--set night=FOLDER"), ("nowhere", "no folder of pictures")]
)
def test_missing_night_pictures_are_named(night, cause):
    with pytest.raises(InputError, match=cause):
        build_method("better_cyclegan", changes={"night": night}).other_data()
