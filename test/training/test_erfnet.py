import math

import pytest

from lane_perception.errors import InputError

torch = pytest.importorskip("torch")
from training.engine.recipes import build_method  # noqa: E402
from training.parts.slots.layers import NonBottleneck  # noqa: E402


def test_the_paper_preset_has_erfnets_layers_and_a_map_for_each_of_four_lines():
    with torch.device("meta"):
        network = build_method("erfnet", "paper").network
        image = torch.empty(2, 3, 208, 976)
        assert network.encoder(image).shape == (2, 128, 26, 122)
        assert [output.shape for output in network(image)] == [(2, 5, 208, 976), (2, 4)]
    blocks = [block.branch[5] for block in network.modules() if isinstance(block, NonBottleneck)]
    assert [(block.in_channels, block.dilation[0]) for block in blocks] == (
        [(64, 1)] * 5 + [(128, 2), (128, 4), (128, 8), (128, 16)] * 2 + [(64, 1)] * 2 + [(16, 1)] * 2
    )


def test_the_loss_is_nine_tenths_segmentation_and_one_tenth_existence():
    method = build_method("erfnet", "paper", {"width": 32, "height": 16})
    for parameter in method.parameters():
        parameter.data.zero_()  # every class, and each slot's existence, is now as likely as not
    batch = {
        "image": torch.ones(1, 3, 16, 32),
        "classes": torch.full((1, 5, 16, 32), 0.2),
        "known": torch.ones(1, 16, 32),
        "exists": torch.ones(1, 4),
        "exists_known": torch.ones(1, 4),
    }
    losses = {name: loss.item() for name, loss in method.losses(batch).items()}
    assert losses == pytest.approx({"segmentation": 0.9 * math.log(5), "existence": 0.1 * math.log(2)}, 1e-5)


@pytest.mark.parametrize(
    "changes",
    [{"width": 100}, {"slots": 3}, {"optimiser": "lion"}, {"channels": "32,32,64"}, {"dilations": "0"}],
)
def test_settings_that_make_no_network_are_refused(changes):
    with pytest.raises(InputError):
        build_method("erfnet", "compact", changes)
