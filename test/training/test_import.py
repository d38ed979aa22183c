"""Checkpoints under the layer names of ERFNet's and RESA's authors."""

import os

import numpy as np
import pytest
import torch
from torch import nn

from lane_perception.detection.detector import Detector
from training.commands.import_ import converted, main
from training.engine.checkpoint import read_saved
from training.engine.recipes import build_method, stored_method
from training.parts.foreign import Source, copy_layers


def norm(name, channels):
    keys = ("weight", "bias", "running_mean", "running_var")
    return {f"{name}.{key}": torch.rand(channels) + 1 for key in keys}


def kernel(name, *shape, bias=None):
    weight = {f"{name}.weight": torch.randn(shape) / np.prod(shape[1:])}
    return weight | ({f"{name}.bias": torch.rand(bias)} if bias else {})


def block(name, width):
    tensors = norm(f"{name}.bn1", width) | norm(f"{name}.bn2", width)
    for layer in ("conv3x1_1", "conv1x3_1", "conv3x1_2", "conv1x3_2"):
        tensors |= kernel(f"{name}.{layer}", width, width, int(layer[4]), int(layer[6]), bias=width)
    return tensors


def cityscapes_erfnet(classes=20):
    tensors = kernel("decoder.output_conv", 16, classes, 2, 2, bias=classes)
    for name, inputs, outputs in [("initial_block", 3, 16), ("layers.0", 16, 64), ("layers.6", 64, 128)]:
        tensors |= kernel(f"encoder.{name}.conv", outputs - inputs, inputs, 3, 3, bias=outputs - inputs)
        tensors |= norm(f"encoder.{name}.bn", outputs)
    for index in [*range(1, 6), *range(7, 15)]:
        tensors |= block(f"encoder.layers.{index}", 64 if index < 6 else 128)
    for index, inputs, outputs in [(0, 128, 64), (3, 64, 16)]:
        tensors |= kernel(f"decoder.layers.{index}.conv", inputs, outputs, 3, 3, bias=outputs)
        tensors |= norm(f"decoder.layers.{index}.bn", outputs)
        tensors |= block(f"decoder.layers.{index + 1}", outputs) | block(
            f"decoder.layers.{index + 2}", outputs
        )
    return tensors


def lane_erfnet():
    tensors = (
        cityscapes_erfnet(5) | kernel("lane_exist.layers.0", 32, 128, 3, 3) | norm("lane_exist.layers.1", 32)
    )
    tensors |= kernel("lane_exist.layers_final.1", 5, 32, 1, 1, bias=5)
    return (
        tensors
        | kernel("lane_exist.linear1", 128, 3965, bias=128)
        | kernel("lane_exist.linear2", 4, 128, bias=4)
    )


def test_biases_and_another_epsilon_go_into_our_norms():
    theirs = nn.Sequential(nn.Conv2d(2, 3, 1), nn.BatchNorm2d(3, eps=0.5)).eval()
    ours = nn.Sequential(nn.Conv2d(2, 3, 1, bias=False), nn.BatchNorm2d(3)).eval()
    copy_layers(ours, [Source("0"), Source("1", 0.5)], theirs.state_dict())
    image = torch.randn(1, 2, 4, 4)
    torch.testing.assert_close(ours(image), theirs(image))


def test_an_erfnet_checkpoint_becomes_a_model_folder_and_weights_to_train_on(tmp_path):
    tensors = lane_erfnet()
    stored = {
        "state_dict": {f"module.{key}": value for key, value in tensors.items()},
        "best_mIoU": np.float64(0.7),
    }
    torch.save(stored, tmp_path / "erfnet.tar", _use_new_zipfile_serialization=False)
    assert main([str(tmp_path / "erfnet.tar"), "--out", str(tmp_path / "model")]) == 0
    card = Detector(str(tmp_path / "model"), threads=1).card
    assert (card.size, card.top) == ((976, 208), pytest.approx(240 / 590))
    network = stored_method(read_saved(tmp_path / "model" / "weights.safetensors")).network
    assert torch.equal(network.encoder[16].branch[7].weight, tensors["encoder.layers.14.conv1x3_2.weight"])


def test_erfnet_starts_from_the_cityscapes_network(tmp_path):
    torch.save(tensors := cityscapes_erfnet(), tmp_path / "cityscapes.pth")
    method = build_method("erfnet", "paper", {"pretrained": str(tmp_path / "cityscapes.pth")})
    method.load_pretrained()
    assert torch.equal(method.network.decoder[3][0].weight, tensors["decoder.layers.3.conv.weight"])


def test_a_resa_checkpoint_sets_the_preset_and_the_depth_and_doubles_the_shifts():
    import timm

    backbone = timm.create_model("resnet18").state_dict()
    tensors = {f"backbone.model.{key}": value for key, value in backbone.items()} | kernel(
        "backbone.out", 128, 512, 1, 1
    )
    for direction, shape in zip("durl", [(1, 9), (1, 9), (9, 1), (9, 1)], strict=True):
        for iteration in range(2):
            tensors |= kernel(f"resa.conv_{direction}{iteration}", 128, 128, *shape)
    tensors |= kernel("decoder.conv8", 5, 128, 1, 1, bias=5) | kernel("heads.conv8", 5, 128, 1, 1, bias=5)
    tensors |= kernel("heads.fc9", 128, 4500, bias=128) | kernel("heads.fc10", 4, 128, bias=4)
    method, preset = converted(tensors)
    assert (preset, method.preset.blocks, method.preset.bottleneck) == ("culane", (2, 2, 2, 2), False)
    shifts = method.network.encoder[2]
    assert [shift.stride for shift in shifts] == [9, 18, -9, -18, 25, 50, -25, -50]
    assert torch.equal(shifts[2].convolution.weight, 2 * tensors["resa.conv_u0.weight"])


class MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return (os.mkdir, (self.path,))


def test_other_files_get_one_line_and_leave_nothing(tmp_path, capsys):
    cut = {key: value for key, value in lane_erfnet().items() if "layers.9.bn1" not in key}
    for stored, cause in [
        ({"net": MakesAFolder(tmp_path / "ran")}, "needs code to be run"),
        ([1, 2], "holds no network's weights"),
        (nn.Linear(2, 2).state_dict(), "neither ERFNet nor RESA"),
        (cityscapes_erfnet(), "--set pretrained=FILE"),
        (cut, "encoder.layers.9.bn1.weight is missing"),
        ({"resa.conv_d0.weight": torch.zeros(1)}, "resa"),
    ]:
        torch.save(stored, tmp_path / "file.pth")
        assert main([str(tmp_path / "file.pth"), "--out", str(tmp_path / "model")]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
        assert [path.name for path in tmp_path.iterdir()] == ["file.pth"]
