import numpy as np
import pytest
import torch

from lane_perception.detection.preprocess import preprocess
from lane_perception.errors import InputError
from lane_perception.simulation.scenarios import Drive
from training.commands.ship import SHIPPED_WEIGHTS
from training.data.shake import shaken
from training.engine.recipes import build_method
from training.methods.lane_gan.backbones import EdgeStem
from training.methods.lane_gan.generator import pooled
from training.methods.lane_gan.guide import DetectorDistance
from training.methods.lane_gan.losses import generator_losses, relativistic
from training.methods.lane_gan.quality import psnr, ssim


def test_the_paper_preset_is_a_pyramid_on_inception_resnet_v2_with_vgg_features():
    with torch.device("meta"):
        method, image = build_method("lane_gan", "paper"), torch.empty(1, 3, 256, 256)
    shapes = [tuple(level.shape[1:3]) for level in method.network.backbone(image)]
    assert shapes == [(64, 128), (192, 64), (320, 32), (1088, 16), (1536, 8)]
    assert method.network(image).shape == image.shape
    assert method.perceptual.features(image)[0].shape == (1, 256, 64, 64)
    assert method.discriminator.local(image).shape[-1] > 3 * method.discriminator.whole(image).shape[-1]


def test_the_paper_preset_keeps_no_statistics_of_single_crops_and_works_at_full_size():
    with torch.device("meta"):
        method = build_method("lane_gan", "paper")
    for module in method.train().stages()[1].frozen:
        module.eval()
    assert not any(layer.training for layer in method.modules() if isinstance(layer, torch.nn.BatchNorm2d))
    assert method.network.head.out_channels == 3


def test_the_generator_starts_as_the_identity():
    image = torch.rand(2, 3, 32, 48)
    assert torch.equal(build_method("lane_gan").network(image), image)


def test_the_stem_does_not_see_an_even_level():
    assert EdgeStem(8)(torch.ones(1, 3, 16, 16))[..., 1:-1, 1:-1].abs().max() < 1e-5


@pytest.mark.parametrize(("ratio", "cells"), [(0.1, (1, 2)), (0.2, (3, 5)), (0.3, (4, 7))])
def test_pooling_keeps_the_ratio_and_reaches_the_last_cell(ratio, cells):
    features = torch.zeros(1, 1, 14, 24)
    features[..., -1, -1] = 1
    assert pooled(features, ratio).shape[2:] == cells
    assert pooled(features, ratio)[0, 0, -1, -1] > 0


def test_relativistic_loss_is_equation_1():
    real, restored = torch.tensor([[1.0, 3.0], [0.0, 1.0]])
    assert relativistic(real, restored).item() == pytest.approx((0.25 + 2.25) / 2 + (1 + 0) / 2)


def test_generator_loss_has_the_weights_of_equation_2():
    losses = generator_losses(torch.tensor([0.0, 1.0]), torch.zeros(2), torch.tensor(10.0), torch.tensor(3.0))
    assert [term.item() for term in losses.values()] == pytest.approx([0.25, 0.06, 0.03])


def test_psnr_and_ssim_on_cases_worked_out_by_hand():
    dark, light = (np.full((32, 32, 3), level, np.uint8) for level in (50, 101))
    assert psnr(dark, light) == pytest.approx(20 * np.log10(5))
    assert ssim(dark, light) == pytest.approx((2 * 50 * 101 + 6.5025) / (50**2 + 101**2 + 6.5025))
    noise = np.random.default_rng(0).integers(0, 256, (32, 32, 3), np.uint8)
    assert ssim(noise, noise) == pytest.approx(1)
    assert ssim(noise, 255 - noise) < -0.9


@pytest.mark.parametrize("changes", [{"width": 100}, {"crop": "64"}, {"crop": "64,0"}])
def test_sizes_that_the_pyramid_cannot_halve_are_refused(changes):
    with pytest.raises(InputError, match="16 divides"):
        build_method("lane_gan", changes=changes)


def test_the_guide_is_content_with_the_sharp_picture_and_pulls_a_blurred_one():
    guide = DetectorDistance(SHIPPED_WEIGHTS / "resa.safetensors").eval()
    image = Drive("keep", "car", seed=1).frame(1.0).image
    sharp, blurred = (
        torch.from_numpy(preprocess(each, (384, 224), "symmetric"))[None]
        for each in (image, shaken(np.random.default_rng(0), image))
    )
    assert guide(sharp, sharp).item() == pytest.approx(0, abs=1e-6)
    distance = guide(blurred.requires_grad_(), sharp)
    distance.backward()
    assert 0 < guide(blurred - 0.01 * blurred.grad / blurred.grad.abs().max(), sharp) < distance


def test_a_guide_must_be_a_slot_detector():
    with pytest.raises(InputError, match="not of resa or erfnet"):
        build_method("lane_gan", "compact", {"guide": str(SHIPPED_WEIGHTS / "rilld.safetensors")})
