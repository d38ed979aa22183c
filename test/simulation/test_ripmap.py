import numpy as np
import pytest

from lane_perception.simulation.layout import PERIOD
from lane_perception.simulation.ripmap import ACROSS, ALONG, COLUMNS, ROWS, Ripmap
from lane_perception.simulation.surface import cover


def sample(grey, along, across, start=(0.0, 0.0)):
    """A 64 px square whose pixels are `along` metres high and `across` metres wide."""
    texture = np.broadcast_to(np.uint8(grey), (ROWS, COLUMNS))
    steps = np.arange(64, dtype=np.float32) - 32
    d, s = np.meshgrid(start[1] + steps * across, start[0] + steps * along)
    return Ripmap(np.dstack([texture] * 3)).sample(s, d, 64)[1:-1, 1:-1, 0].astype(float)


def test_detail_finer_than_a_pixel_turns_grey_instead_of_flickering():
    checks = 200 * (np.add.outer(np.arange(ROWS), np.arange(COLUMNS)) % 2)
    np.testing.assert_allclose(sample(checks, 3.3 * ALONG, 3.3 * ACROSS), 100, atol=2)


@pytest.mark.parametrize("across", [0.01, 0.04, 0.1])
def test_a_line_keeps_its_place_and_its_width_however_coarse_the_view_along_the_road(across):
    row = sample(200 * cover(1.234, 0.15), 5.0, across, start=(0, 1.2))[30]
    d = 1.2 + (np.arange(1, 63) - 32) * across
    assert row @ d / row.sum() == pytest.approx(1.234, abs=0.3 * across)
    assert row.sum() * across / 200 == pytest.approx(0.15, rel=0.15)


def test_the_texture_repeats_along_the_road():
    bands = 100 + 100 * np.sin(np.arange(ROWS) * 8 * np.pi / ROWS)[:, None]
    np.testing.assert_allclose(sample(bands, 0.5, 0.02), sample(bands, 0.5, 0.02, (3 * PERIOD, 0)), atol=1)
