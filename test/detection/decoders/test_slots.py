import numpy as np
import pytest

from lane_perception.detection.decoders.slots import decode
from lane_perception.geometry.lines import columns_at

GRID = (96, 48)
ROWS, COLUMNS = np.mgrid[:48, :96]


def ridge(slope, top=18):
    """The response to a line through cell (48, 12)."""
    distance = (COLUMNS - 48 - slope * (ROWS - 12)) / np.hypot(1, slope)
    return np.exp(-(distance**2)) * (top <= ROWS)


def lines_of(maps, exists=None):
    maps = np.array(maps, dtype=np.float32)
    exists = np.ones(len(maps)) if exists is None else np.array(exists)
    return decode([np.concatenate([1 - maps.sum(0)[None], maps]), exists], GRID, threshold=0.5).lines


def slopes_of(lines):
    return sorted((columns_at(line.points, np.array([30]))[0] - 48) / 18 for line in lines)


def test_only_slots_that_exist_give_lines_and_existence_is_their_score():
    lines = lines_of([ridge(-1), ridge(1)], [0.4, 0.8])
    assert slopes_of(lines) == pytest.approx([1], abs=0.01)
    assert lines[0].score == pytest.approx(0.8)


@pytest.mark.parametrize("response", [0 * ROWS, 0.1 * ridge(1), ridge(0, top=45), np.nan * ROWS])
def test_existence_without_a_line_in_the_map_gives_nothing(response):
    assert lines_of([response]) == ()


def test_a_gap_is_bridged():
    (line,) = lines_of([ridge(0.7) * ((ROWS < 24) | (ROWS > 36))])
    assert slopes_of([line]) == pytest.approx([0.7], abs=0.01)


def test_stronger_specks_beside_and_beyond_a_line_do_not_move_it():
    response = 0.6 * ridge(1)
    response[4:7, 10:13] = response[28:33, 20:23] = 1
    (line,) = lines_of([response])
    assert slopes_of([line]) == pytest.approx([1], abs=0.01)
    assert line.points[-1, 1] == pytest.approx(17.5, abs=0.5)


@pytest.mark.parametrize("seed", range(5))
def test_astride_a_line_all_lines_are_found_though_each_slot_shows_two(seed):
    rng = np.random.default_rng(seed)
    left, middle, right = ridge(-2), ridge(0), ridge(2)
    maps = [left, left + middle, middle + right, right] * rng.uniform(0.45, 0.5, (4, 48, 96))
    assert slopes_of(lines_of(maps, [0.4, 1, 1, 0.6])) == pytest.approx([-2, 0, 2], abs=0.03)


@pytest.mark.parametrize("seed", range(10))
def test_noise_gives_only_well_formed_lines(seed):
    rng = np.random.default_rng(seed)
    for line in lines_of(rng.random((6, 48, 96)) ** (1 + 30 * seed)):
        assert (np.diff(line.points[:, 1]) < 0).all()
        assert ((line.points > -1e-6) & (line.points < GRID)).all()


def test_outputs_of_another_network_are_refused():
    with pytest.raises(ValueError, match="not those of slots"):
        lines_of([ridge(1)], [1, 1])
