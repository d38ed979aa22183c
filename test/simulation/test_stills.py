import numpy as np
import pytest

from lane_perception.geometry.lines import columns_at
from lane_perception.simulation.stills import random_still


@pytest.fixture(scope="module")
def stills():
    rng = np.random.default_rng(0)
    return [random_still(rng, (320, 180)) for _ in range(30)]


def test_the_seed_decides_the_picture(stills):
    np.testing.assert_array_equal(random_still(np.random.default_rng(0), (320, 180))[0], stills[0][0])
    assert (stills[0][0] != stills[1][0]).any()


def test_lines_climb_from_their_near_end_and_stay_in_the_frame(stills):
    lines = [line for _, found, _ in stills for line in found]
    assert len(lines) > 60
    for line in lines:
        assert (np.diff(line[:, 1]) < 0).all()
        assert (line >= 0).all() and (line <= (319, 179)).all()


def test_lines_end_near_the_horizon_which_varies(stills):
    assert 0 < np.median([line[-1, 1] - horizon for _, lines, horizon in stills for line in lines]) < 10
    assert np.ptp([horizon for *_, horizon in stills]) > 0.3 * 180


def test_lines_are_brighter_than_the_road_beside_them(stills):
    contrasts = []
    for image, lines, _ in stills:
        for line in lines:
            rows = np.arange(np.ceil(line[-1, 1]), line[0, 1]).astype(int)
            columns = np.round(columns_at(line, rows)).astype(int)
            on, off = (image[rows, np.clip(columns + shift, 0, 319), 2].mean() for shift in (0, 12))
            contrasts.append(on - off)
    assert np.median(contrasts) > 5


@pytest.mark.parametrize("size", [(64, 64), (333, 111), (200, 300)])
def test_any_size_is_drawn(size):
    image, _, _ = random_still(np.random.default_rng(1), size)
    assert (image.shape, image.dtype) == ((size[1], size[0], 3), np.uint8)
