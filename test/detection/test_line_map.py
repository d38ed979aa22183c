import numpy as np
import pytest

from lane_perception.detection.decoders.line_map import POLYLINES, decode
from lane_perception.geometry.lines import columns_at

GRID, CELL = (160, 96), 8
SIZE = (GRID[0] * CELL, GRID[1] * CELL)


def painted(slopes, top, vanishing=(80.0, 30.0)):
    """A map of straight lines, of so many columns a row, from the vanishing point. They show below `top`."""
    rows, columns = np.mgrid[: GRID[1], : GRID[0]]
    aside = [
        (columns - vanishing[0] - slope * (rows - vanishing[1])) / np.hypot(1, slope) for slope in slopes
    ]
    return (np.exp(-0.5 * np.min(np.square(aside), axis=0)) * (rows >= top)).astype(np.float32)


def cells_on(line, row):
    return (columns_at(line.points, np.array([(row + 0.5) * CELL - 0.5]))[0] + 0.5) / CELL - 0.5


@pytest.mark.parametrize("seed", range(20))
def test_ridges_are_placed_within_a_fraction_of_a_cell_though_they_merge(seed):
    rng = np.random.default_rng(seed)
    slopes = np.array([-3.0, -1.0, 1.0, 3.0]) + rng.uniform(-0.5, 0.5)
    column, row = rng.uniform((70, 25), (90, 40))
    chance = painted(slopes, row + 1, (column, row))
    chance += rng.uniform(0, 0.05, chance.shape).astype(np.float32)
    lines = decode([chance], SIZE, threshold=0.5).lines
    assert sorted(cells_on(line, row + 15) for line in lines) == pytest.approx(column + 15 * slopes, abs=0.4)
    assert all(abs(line.points[-1, 1] / CELL - (row + 1)) < 3 for line in lines)


def test_a_ridge_is_followed_across_a_vehicle():
    chance = painted([1.0], top=35)
    chance[48:70] = 0
    (line,) = decode([chance], SIZE, threshold=0.5).lines
    assert [cells_on(line, row) for row in (36, 60, 90)] == pytest.approx([86, 110, 140], abs=0.4)


def test_a_faint_ridge_needs_a_lower_threshold():
    chance = 0.4 * painted([1.0], top=35)
    assert not decode([chance], SIZE, threshold=0.5).lines
    assert decode([chance], SIZE, threshold=0.3).lines[0].score == pytest.approx(0.4, abs=0.06)


def test_basic_takes_touching_lines_for_one_and_basic_plus_plus_splits_them():
    chance = painted([-1.0, 1.0], top=30)
    (merged,) = decode([chance], SIZE, threshold=0.5, polylines="basic").lines
    assert cells_on(merged, 60) == pytest.approx(80)
    split = decode([chance], SIZE, threshold=0.5, polylines="basic++").lines
    assert sorted(cells_on(line, 60) for line in split) == pytest.approx([50, 110])


@pytest.mark.parametrize("polylines", POLYLINES)
def test_a_blank_map_or_a_speck_has_no_lines(polylines):
    chance = np.zeros(GRID[::-1], np.float32)
    assert not decode([chance], SIZE, threshold=0.5, polylines=polylines).lines
    chance[50:53, 80:83] = 1
    assert not decode([chance], SIZE, threshold=0.5, polylines=polylines).lines


@pytest.mark.parametrize("polylines", POLYLINES)
@pytest.mark.parametrize("seed", range(12))
def test_any_map_gives_finite_lines_near_end_first(polylines, seed):
    rng = np.random.default_rng(seed)
    chance = rng.random(rng.integers(1, 40, 2), dtype=np.float32) ** rng.choice([0, 0.3, 1, 4])
    size = tuple(rng.integers(64, 2000, 2).tolist())
    for line in decode([chance], size, threshold=rng.choice([0, 0.2, 0.6]), polylines=polylines).lines:
        assert len(line.points) >= 2
        assert (np.diff(line.points[:, 1]) < 0).all()
        assert (line.points >= -0.5).all() and (line.points <= size).all()


def test_a_second_map_is_the_lane_area():
    chance, area = painted([1.0], top=35), np.array([[0.2, 0.7]], np.float32)
    assert decode([chance], SIZE, threshold=0.5).area is None
    assert decode([chance, area], SIZE, threshold=0.5).area.tolist() == [[False, True]]


def test_an_unknown_way_to_polylines_is_refused():
    with pytest.raises(ValueError, match="ridges, basic"):
        decode([painted([1.0], top=35)], SIZE, threshold=0.5, polylines="hough")
