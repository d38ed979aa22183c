import numpy as np
import pytest

from lane_perception.enhancement.light import DARK_BELOW, NightGate, brightness, is_blind, thumbnail
from lane_perception.pixels.scaling import resize
from lane_perception.sources.pictures import read_picture

DAY, DUSK, NIGHT = 100, 53, 20


def switches(*stretches, fps=20):
    """The stamps at which the gate changes, over stretches of (seconds, level)."""
    levels = [level for seconds, level in stretches for _ in range(round(seconds * fps))]
    gate = NightGate()
    states = [gate.update(level, index / fps) for index, level in enumerate(levels)]
    return (np.flatnonzero(np.diff(states)) + 1) / fps


@pytest.mark.parametrize("fps", [5, 30])
def test_a_tunnel_switches_once_each_way_at_any_frame_rate(fps):
    assert switches((2, DAY), (10, NIGHT), (5, DAY), fps=fps) == pytest.approx([3.5, 15.0], abs=0.21)


def test_bridges_and_oncoming_headlights_switch_nothing():
    assert not len(switches(*[(3, DAY), (1.2, NIGHT)] * 4))
    assert not len(switches(*[(4, NIGHT), (2.5, DAY)] * 4))


def test_dusk_keeps_whichever_state_it_finds():
    assert not len(switches((1, DAY), (20, DUSK)))
    assert not len(switches((1, NIGHT), (20, DUSK)))


def test_passing_lamps_do_not_hold_off_the_night():
    assert len(switches((1, DAY), *[(0.8, NIGHT), (0.2, DAY)] * 6)) == 1


def test_the_first_frame_and_one_after_a_jump_back_are_decided_alone():
    gate = NightGate()
    assert [gate.update(NIGHT, 50.0), gate.update(DAY, 50.1), gate.update(DAY, 0.0)] == [True, True, False]


def test_stamps_that_never_move_still_let_the_gate_switch():
    gate = NightGate()
    assert [gate.update(level, 0.0) for level in [DAY] + [NIGHT] * 60][::60] == [False, True]


@pytest.mark.parametrize(
    ("level", "glow", "noise"),
    [(0, 0, 0), (3, 0, 2), (30, 0, 20), (20, 90, 2), (120, 600, 0), (255, 0, 3)],
    ids=["black", "capped", "capped at full gain", "a hand", "the sun", "white"],
)
def test_a_picture_of_smooth_light_and_noise_is_blind(level, glow, noise):
    rows, columns = np.mgrid[:360, :640]
    light = level + glow * np.exp(-((columns - 300) ** 2 + (rows - 150) ** 2) / 150**2)
    image = light[..., None] + np.random.default_rng(0).normal(0, noise, (360, 640, 3))
    image[345:355, 20:200:4] = 255  # a dash camera's clock
    image = image.clip(0, 255).astype(np.uint8)
    assert is_blind(thumbnail(image))
    assert is_blind(thumbnail(resize(image, (384, 224))))


def test_night_and_thick_fog_are_not_blind(day, night):
    assert not is_blind(thumbnail(night))
    assert not is_blind(thumbnail(day // 4 + 140))


def test_real_days_are_never_night_and_most_real_nights_are(real_data):
    days, nights = (
        [thumbnail(read_picture(file)) for file in sorted((real_data / "unlabelled" / name).iterdir())]
        for name in ("day", "night")
    )
    assert min(map(brightness, days)) > DARK_BELOW
    assert np.mean([brightness(grey) < DARK_BELOW for grey in nights]) > 0.75
    assert not any(map(is_blind, days + nights))
