from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.geometry.lines import columns_at
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.journeys import mixed_drive
from lane_perception.simulation.manoeuvres import Scenario
from lane_perception.simulation.pace import Stop
from lane_perception.simulation.scenarios import Drive
from lane_perception.simulation.sites import LENGTHS, Site

LORRY = named_camera("lorry")
SMALL = named_camera("car", size=(160, 90))
SEED = 8


def drive_to(site, camera=SMALL):
    """At 10 m/s in the lane beside the site."""
    scenario = Scenario(side=site.side, speed=10.0, sites=(site,), outer_lane=True, traffic=False)
    return Drive(scenario, camera, SEED, detail=0)


def ridge(image, line):
    """How much brighter the nearer half of a line is than the road on both its sides."""
    rows = np.arange(int(line[:, 1].mean()) + 2, int(line[0, 1]))
    columns = np.round(columns_at(line, rows)).astype(int)
    on, left, right = (image[rows, np.clip(columns + shift, 0, 639), 2].astype(int) for shift in (0, -30, 30))
    return np.median(on - np.maximum(left, right))


@pytest.mark.parametrize(
    ("site", "left", "right"),
    [
        (Site("junction", 50), False, False),
        (Site("crossing", 50), False, False),
        (Site("side_road", 50), True, False),
        (Site("exit", 50, "left"), False, True),
        (Site("exit", 50, dotted=True), True, True),
        (Site("arrows", 50), True, True),
    ],
)
def test_the_truth_says_which_line_is_missing_and_how_soon(site, left, right):
    drive = drive_to(site)
    before, at, after = drive.truth(2), drive.truth(5.5), drive.truth(21)
    assert (at.left_kind is not None, at.right_kind is not None, at.marked) == (left, right, left and right)
    assert (at.left_colour is not None, at.site, after.site) == (left, site.kind, None)
    assert before.marked and after.marked and before.marked_ahead == (100 if left and right else 30)


def test_the_truth_names_each_marking_s_kind_and_colour():
    seen = set()
    for seed in (*range(8), 17):
        drive = Drive("keep", SMALL, seed, detail=0)
        truth = drive.truth(0)
        marking = drive.road.markings[truth.lane + 1]
        assert (truth.left_kind == "solid") == (marking.duties == (1.0,))
        assert (truth.left_colour == "yellow") == (marking.colour[0] < 120)
        seen |= {truth.left_kind, truth.left_colour}
    assert seen == {"solid", "dashed", "double", "white", "yellow"}


@pytest.mark.parametrize(("kind", "time"), [("exit", 7.0), ("merge", 16.5)])
@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_a_ramp_s_line_is_painted_where_it_is_labelled_and_not_straight_on(kind, time, side, sign):
    drive = drive_to(Site(kind, 50, side), LORRY)
    truth, image = drive.truth(time), drive.frame(time).image
    line = max(truth.lines, key=lambda line: sign * truth.camera.to_ground(line)[0, 1])
    ground = truth.camera.to_ground(line)
    straight_on = truth.camera.to_image(np.c_[np.linspace(6, 20, 9), np.full(9, sign * 1.8)])
    assert sign * np.interp(10, *ground.T) > 3
    assert ridge(image, line[ground[:, 0] < 20]) > 20 > 8 > ridge(image, straight_on)


def test_lines_end_at_a_junction_and_begin_again_beyond_it():
    truth = drive_to(Site("junction", 20), LORRY).truth(0.5)
    ahead = np.concatenate([truth.camera.to_ground(line)[:, 0] for line in truth.lines])
    assert not ((ahead > 15.1) & (ahead < 44.9)).any() and (ahead < 15).any()


@pytest.mark.parametrize("kind", LENGTHS)
def test_a_site_is_drawn_once_and_the_same_from_any_moment(kind):
    drive, far = drive_to(Site(kind, 90)), drive_to(Site(kind, 9000))
    time = 20.0 if kind == "merge" else 8.6
    first = drive.frame(time).image
    assert np.abs(first.astype(int) - far.frame(time).image).max() > 30
    np.testing.assert_array_equal(drive.frame(50).image, far.frame(50).image)
    np.testing.assert_array_equal(drive.frame(time).image, first)


def test_in_a_queue_the_stated_speed_is_the_true_one_and_a_standing_vehicle_stands():
    drive = Drive(Scenario(speed=10.0, wander=0.3, stops=(Stop(1.0, wait=4), Stop(2.0, 1, 0.5))), SMALL)
    times = np.arange(0, 25, 0.05)
    truths = [drive.truth(time) for time in times]
    speeds = np.array([truth.speed for truth in truths])
    places = [truth._view.pose.s for truth in truths]
    np.testing.assert_allclose(np.gradient(places, times), speeds, atol=0.01)
    assert (speeds[0], speeds[-1]) == pytest.approx((10, 10))
    assert (drive.frame(7).vehicle.speed, drive.truth(7).lateral_speed) == (0, 0)
    np.testing.assert_array_equal(drive.frame(7).image, drive.frame(8).image)
    empty = Drive(replace(drive.scenario, traffic=False), SMALL)
    assert np.abs(drive.frame(7).image.astype(int) - empty.frame(7).image)[40:60, 70:90].mean() > 15


def test_mixed_drives_meet_every_site_and_none_overlap():
    scenarios = [mixed_drive(120, seed=3, urban=urban) for urban in (False, True)]
    met = {site.kind for each in scenarios for site in each.sites if site.start < 80 * each.speed}
    assert met == set(LENGTHS) and all(each.stops for each in scenarios)
    for each in scenarios:
        assert all(one.end < other.start for one, other in pairwise(each.sites))


@pytest.mark.parametrize("make", [lambda: Site("ford", 0), lambda: Site("exit", np.nan), lambda: Stop(1, -1)])
def test_a_wrong_site_or_stop_is_refused(make):
    with pytest.raises(InputError):
        make()
