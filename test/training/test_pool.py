"""Which frames a run gets, how often, and how they are cut."""

from collections import Counter
from dataclasses import replace

import cv2
import numpy as np
import pytest

from lane_perception.evaluation.datasets import read_labels
from training.data import pool as pool_module
from training.data.loading import load_scene
from training.data.plain_view import below, turned
from training.data.pool import ScenePool, open_data
from training.engine.recipes import build_method


def test_with_every_frame_none_is_held_out_and_all_are_drawn_alike(painted_set, culane_set):
    sets = open_data([painted_set, culane_set], None, [], every_frame=True)
    assert [len(data.train) for data in sets] == [10, 4]
    pool, rng = ScenePool(sets, 64, every_frame=True), np.random.default_rng(0)
    counts = Counter(pool.pick(rng) for _ in range(14_000))
    assert list(counts.values()) == pytest.approx([1000] * 14, rel=0.1)


def test_culane_validates_on_its_own_list_unless_frames_are_named(culane_set):
    for hold_out, trained, held in [([], 4, "c/0.jpg"), (["b/*"], 3, "b/dark.jpg")]:
        (data,) = open_data([culane_set], None, hold_out)
        assert (len(data.train), [label.name for label in data.validation]) == (trained, [held])


def test_kittis_area_is_learnt_as_labelled_and_its_edges_are_the_lines(kitti_set):
    (data,) = open_data([kitti_set], None, [], every_frame=True)
    assert len(data.train) == 6
    assert [line[[0, -1]].tolist() for line in data.train[0].lines] == [
        [[20, 63], [86, 24]],
        [[170, 63], [106, 24]],
    ]
    method = build_method("geometric", "compact", {"width": 192, "height": 64})
    example = method.example(np.random.default_rng(0), ScenePool([data], 192))
    assert example["area"][[30, 25, 30], [48, 48, 2]].tolist() == [1, 0, 0]
    assert example["area_known"][[1, 20], 48].tolist() == [0, 1]


@pytest.fixture
def loads(monkeypatch):
    loaded = []
    monkeypatch.setattr(pool_module, "load_scene", lambda *args: loaded.append(args) or load_scene(*args))
    return loaded


def test_a_second_frame_is_read_only_for_an_augmentation_that_borrows(painted_set, loads):
    for augmentation, count in (("none", 1), ("mild", 2)):
        method = build_method("rilld", "compact", {"augmentation": augmentation})
        loads.clear()
        method.example(np.random.default_rng(0), ScenePool(open_data([painted_set], None, []), 64))
        assert len(loads) == count


def test_workers_share_the_caches_budget(painted_set, loads, monkeypatch):
    monkeypatch.setattr(pool_module, "CACHE_BYTES", 8 * 128 * 192 * 3)
    (data,) = open_data([painted_set], None, [], every_frame=True)
    pool = ScenePool([data], 192)
    pool.processes = 4
    for label in data.train * 2:
        pool.load(label)
    assert len(loads) == 20 - 2


def test_lines_stay_on_their_paint_when_a_frame_is_cut_mirrored_and_turned(painted_set):
    scene = load_scene(read_labels(painted_set)[0], 192)
    cut = below(scene, 0.25)
    assert np.array_equal(cut.image, scene.image[32:])
    np.testing.assert_allclose(cut.lines[0], scene.lines[0] - (0, 32), atol=1e-6)
    pictures = []
    for seed in range(12):
        view = turned(np.random.default_rng(seed), replace(cut), cut.size, flip=True, degrees=10)
        assert all(
            view.image[round(v), round(u)].min() > 200 for u, v in (line.mean(0) for line in view.lines)
        )
        pictures.append(view.image)
    plain = [
        sum(np.array_equal(each, wanted) for each in pictures)
        for wanted in (cut.image, cv2.flip(cut.image, 1))
    ]
    assert min(plain) > 0 and sum(plain) < len(pictures)
