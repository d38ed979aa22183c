import pytest

from lane_perception.errors import InputError

torch = pytest.importorskip("torch")
timm = pytest.importorskip("timm")
from training.engine.recipes import build_method  # noqa: E402
from training.methods.resa.backbone import inherit, resnet  # noqa: E402
from training.methods.resa.network import COLUMNS, ROWS, Shift, aggregator, shifts  # noqa: E402


@pytest.fixture(scope="module")
def source():
    torch.manual_seed(0)
    model = timm.create_model("resnet18", output_stride=8).eval()
    for module in model.modules():
        if isinstance(module, torch.nn.BatchNorm2d):
            for values in (module.weight.data, module.bias.data, module.running_var):
                values.uniform_(0.5, 1.5)
    return model


def test_the_paper_preset_aggregates_at_an_eighth_and_gives_maps_at_full_size():
    with torch.device("meta"):
        network = build_method("resa", "paper").network
        image = torch.empty(2, 3, 368, 640)
        assert network.encoder(image).shape == (2, 128, 46, 80)
        assert [output.shape for output in network(image)] == [(2, 7, 368, 640), (2, 6)]
    assert sum(isinstance(module, Shift) for module in network.modules()) == 4 * 5


def test_strides_double_up_to_half_the_length():
    assert shifts(16, 9) == [1, 2, 4, 8]
    assert shifts(46, 9) == [1, 2, 5, 11, 23]
    assert shifts(24, 2) == [6, 12]


@pytest.mark.parametrize(("axis", "shape"), [(ROWS, (1, 1, 4, 1)), (COLUMNS, (1, 1, 1, 4))])
def test_a_slice_gains_the_positive_part_of_the_one_a_stride_on(axis, shape):
    shift = Shift(1, 3, axis, 1)
    shift.convolution.weight.data.fill_(2)
    assert shift(torch.tensor([1.0, -2, 3, 4]).view(shape)).flatten().tolist() == [1, 4, 11, 6]


def test_every_cell_hears_from_every_other():
    module = aggregator(1, 1, (16, 8), 9)
    for parameter in module.parameters():
        parameter.data.fill_(1)
    spike = torch.zeros(1, 1, 8, 16)
    spike[0, 0, 2, 3] = 1
    assert (module(spike) > 0).all()


def test_at_full_width_the_backbone_is_timms(source):
    backbone = resnet((64, 128, 256, 512), (2, 2, 2, 2), 8).eval()
    inherit(backbone, source)
    image = torch.randn(1, 3, 32, 32)
    torch.testing.assert_close(backbone(image), source.forward_features(image))


def test_a_narrow_backbone_keeps_the_strongest_channels_and_their_wiring(source):
    backbone = resnet((8, 16), (1, 1), 8)
    inherit(backbone, source)
    stem, inner = (
        norm.weight >= norm.weight.topk(8).values[-1] for norm in (source.bn1, source.layer1[0].bn1)
    )
    assert torch.equal(backbone.bn1.bias, source.bn1.bias[stem])
    cut, wanted = backbone.layer1[0].conv2.weight, source.layer1[0].conv2.weight[stem][:, inner]
    torch.testing.assert_close(cut / cut.norm(), wanted / wanted.norm())


def test_an_unknown_pretrained_model_is_named():
    with pytest.raises(InputError, match="pretrained=no_such_net"):
        build_method("resa", "compact", {"pretrained": "no_such_net"}).load_pretrained()


@pytest.mark.parametrize(
    "changes", [{"stride": 32}, {"blocks": "1,1"}, {"aggregator_kernel": 4}, {"decoder_blocks": "1,1,1,1,1"}]
)
def test_settings_that_make_no_network_are_refused(changes):
    with pytest.raises(InputError):
        build_method("resa", "compact", changes)
