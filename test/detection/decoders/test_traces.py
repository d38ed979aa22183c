import numpy as np
import pytest

from lane_perception.detection.decoders.traces import decode
from lane_perception.geometry.lines import columns_at

pytest.importorskip("torch")
from training.data.scene import Scene
from training.methods.tracer.maps import target_maps

SIZE = (1280, 720)


def road(rng):
    """Two to four lines of a bending road, seen by a random camera."""
    horizon, shift, bend = rng.uniform(150, 400), rng.uniform(-0.9, 0.9), rng.uniform(-1500, 1500)
    depth = np.linspace(719 - horizon, 45, 60)
    slopes = np.array([-1.2, 1.2, -3.6, 3.6])[: rng.integers(2, 5)] + shift
    return [np.column_stack([640 + slope * depth + bend / depth, horizon + depth]) for slope in slopes]


def maps_of(lines):
    maps = target_maps(Scene(np.zeros((720, 1280, 3), np.uint8), tuple(lines), (640, 200)), (96, 56))
    return np.stack([maps["chance"], maps["distance"].clip(-3, 3), maps["angle"]])


def errors(truth, found):
    """For each true line, the least mean distance of a found one, at right angles, in pixels."""
    for line in truth:
        slant = np.hypot(1, np.ptp(line[:, 0]) / np.ptp(line[:, 1]))
        yield min(np.nanmean(np.abs(columns_at(f.points, line[:, 1]) - line[:, 0])) / slant for f in found)


@pytest.mark.parametrize("seed", range(20))
def test_exact_maps_give_the_lines_back_much_finer_than_a_cell(seed):
    truth = road(np.random.default_rng(seed))
    found = decode([maps_of(truth)], SIZE, threshold=0.6).lines
    assert len(found) == len(truth)
    assert max(errors(truth, found)) < 1.5
    assert all(abs(line.points[-1, 1] - truth[0][-1, 1]) < 8 for line in found)


@pytest.mark.parametrize("seed", range(5))
def test_a_gap_is_bridged_and_a_line_runs_on_over_the_bonnet(seed):
    truth = road(np.random.default_rng(seed))[:2]
    maps = maps_of(truth)
    maps[0, 41:45] = maps[0, 52:] = 0
    found = decode([maps], SIZE, threshold=0.6).lines
    assert len(found) == 2
    assert max(errors(truth, found)) < 3
    assert all(line.points[0, 1] == 719 or line.points[0, 0] in (0, 1279) for line in found)


@pytest.mark.parametrize(("hidden_rows", "share", "short_by"), [(8, 0, 1), (8, 0.75, 0.25), (30, 0.75, 1)])
def test_a_line_runs_on_towards_its_neighbours_end_unless_it_ends_long_before(hidden_rows, share, short_by):
    depth = np.linspace(419, 45, 60)
    left, right = (np.column_stack([640 + slope * depth, 300 + depth]) for slope in (-1.2, 1.2))
    hidden = right[-hidden_rows - 1, 1] - right[-1, 1]
    found = decode([maps_of([left, right[:-hidden_rows]])], SIZE, threshold=0.6, run_on=share).lines
    whole, cut = sorted((line.points[-1] for line in found), key=lambda end: end[0])
    assert cut[1] - whole[1] == pytest.approx(short_by * hidden, abs=8)
    assert cut[0] == pytest.approx(640 + 1.2 * (cut[1] - 300), abs=4)


def test_faint_lines_need_a_lower_threshold():
    maps = maps_of(road(np.random.default_rng(0))[:2])
    maps[0] *= 0.5
    assert [len(decode([maps], SIZE, threshold=level).lines) for level in (0.6, 0.4)] == [0, 2]


@pytest.mark.parametrize("seed", range(10))
def test_any_maps_give_well_formed_lines_inside_the_frame(seed):
    rng = np.random.default_rng(seed)
    size = tuple(rng.integers(64, 4000, 2).tolist())
    maps = maps_of(road(rng)) + rng.normal(0, 0.04 * seed, (3, 56, 96))
    found = decode([maps.astype(np.float32)], size, threshold=0.3).lines
    assert found
    for line in found:
        assert (np.diff(line.points[:, 1]) < 0).all()
        assert ((line.points >= 0) & (line.points <= np.array(size) - 1)).all()
