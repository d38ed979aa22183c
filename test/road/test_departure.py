import itertools
from dataclasses import replace

import numpy as np
import pytest

from lane_perception.frame import VehicleState
from lane_perception.record import KINDS, TrackedLine
from lane_perception.road.departure import DepartureWarning
from lane_perception.settings import Settings

ROOM = 1.8 - 0.075 - 0.9


def own_lines(offset, width=3.6):
    """Ids belong to the paint, so they change sides in a lane change."""
    lane = round(offset / width)
    lines = []
    for position, number in ((1, lane + 1), (-1, lane)):
        y = (number - 0.5) * width - offset
        lines.append(TrackedLine(number + 10, position, 0.9, np.empty((0, 2)), np.array([[0, y], [30, y]])))
    return lines


def warn(offset, seconds, vehicle=lambda time: VehicleState(), lines=None, fps=20, **settings):
    warning = DepartureWarning(Settings(**settings))
    lines = lines or (lambda time: own_lines(offset(time)))
    return [
        warning.update(time, lines(time), vehicle(time), False) for time in np.arange(seconds * fps) / fps
    ]


def onsets(departures):
    runs = itertools.groupby(departures, key=lambda departure: departure.state)
    return [next(run) for state, run in runs if state in ("left", "right")]


def sides(departures):
    return [departure.state for departure in onsets(departures)]


@pytest.mark.parametrize("fps", [5, 60])
@pytest.mark.parametrize("speed", [0.1, 0.5, 1.0, -0.1, -1.0])
def test_a_drift_warns_once_on_its_side_before_the_marking(speed, fps):
    (onset,) = onsets(warn(lambda time: speed * max(time - 1, 0), 1 + 1.4 / abs(speed), fps=fps))
    gap = getattr(onset, onset.state)
    assert onset.state == ("left" if speed > 0 else "right")
    assert 0.05 < gap < 0.41
    assert onset.time_to_crossing == pytest.approx(gap / abs(speed), rel=0.15)


def test_distances_run_from_the_tyre_to_the_paint():
    last = warn(lambda time: 0.2, 1, vehicle_width=2.0, marking_width=0.2)[-1]
    assert (last.state, last.reason, last.time_to_crossing) == ("none", None, None)
    assert (last.left, last.right) == pytest.approx((0.5, 0.9))


def test_a_higher_sensitivity_warns_earlier():
    low, normal, high = (
        onsets(warn(lambda time: 0.4 * time, 4, sensitivity=level))[0].left
        for level in ("low", "normal", "high")
    )
    assert -0.2 < low < normal < high < 0.75


def test_a_lane_change_warns_once_and_the_next_departure_again():
    departures = warn(lambda time: np.interp(time, [1, 5, 7, 9], [0, 3.6, 3.6, 2.4]), 9)
    assert sides(departures[:140]) == ["left"]
    assert departures[130].state == "none"
    assert sides(departures) == ["left", "right"]


@pytest.mark.parametrize("place", [ROOM - 0.1, 1.8])
def test_wavering_on_the_warning_line_or_astride_the_marking_warns_once(place):
    assert sides(warn(lambda time: min(time / 2, place) + 0.04 * np.sin(6 * time), 12)) == ["left"]


def test_creeping_over_the_line_warns_but_leaving_it_does_not():
    assert sides(warn(lambda time: 0.5 + 0.02 * time, 25, fps=5)) == ["left"]
    assert sides(warn(lambda time: 1.3 - 0.3 * time, 4)) == []


@pytest.mark.parametrize(("speed", "warned"), [(13.0, False), (14.5, True), (None, True), (np.nan, True)])
def test_only_a_known_low_speed_silences_it(speed, warned):
    last = warn(lambda time: time / 2, 2, lambda time: VehicleState(speed))[-1]
    assert (last.state, last.reason) == (("left", None) if warned else ("none", "slow"))


@pytest.mark.parametrize(
    ("signal", "start", "expected"),
    [("turn_left", 2, []), ("turn_right", 2, ["left"]), ("turn_left", 7, ["left"])],
)
def test_an_indicator_silences_its_own_side_for_a_while(signal, start, expected):
    departures = warn(
        lambda time: np.interp(time - start, [0, 1.1, 3, 6], [0, 1.1, 1.1, 0]),
        10,
        lambda time: VehicleState(**{signal: time < 1}),
    )
    assert sides(departures) == expected
    assert departures[30].reason == "indicator"


def test_one_line_still_warns_but_is_never_all_clear():
    departures = warn(None, 2, lines=lambda time: own_lines(time / 2)[:1])
    assert (departures[5].state, departures[5].reason, departures[5].right) == (
        "unavailable",
        "no_lane",
        None,
    )
    assert sides(departures) == ["left"]


@pytest.mark.parametrize(("speed", "state"), [(None, "unavailable"), (25.0, "unavailable"), (2.0, "left")])
def test_lines_at_a_wild_angle_count_only_at_a_crawl(speed, state):
    def lines(time):
        return [replace(line, ground=line.ground - [[0, 0], [0, 9]]) for line in own_lines(time / 2)]

    assert warn(None, 2, lambda time: VehicleState(speed), lines, min_speed_kmh=0)[-1].state == state


def test_a_warning_outlasts_a_blink_but_not_the_road():
    departures = warn(None, 5, lines=lambda time: [] if 2 < time < 2.3 or time > 3 else own_lines(time / 2))
    assert sides(departures) == ["left"]
    assert departures[-1].state == "unavailable"


def test_a_lorry_in_a_narrow_lane_is_warned_each_time_and_not_in_between():
    def lines(time):
        return own_lines(np.interp(time, [2, 3, 4, 6, 7], [0, 0.35, 0, 0, 0.35]), width=3.0)

    departures = warn(None, 7, lines=lines, vehicle_width=2.5, sensitivity="high")
    assert sides(departures) == ["left", "left"]
    assert departures[30].state == departures[110].state == "none"


def changed(offset, **fields):
    return lambda time: [replace(line, **fields) for line in own_lines(offset(time))]


@pytest.mark.parametrize("speed", [0.3, 1.0])
def test_none_carries_a_reason_for_as_long_as_a_tyre_is_over_the_line(speed):
    departures = warn(lambda time: min(speed * time, 3.6), 1 + 3.6 / speed)
    assert sides(departures) == ["left"]
    assert {each.reason for each in departures if each.state == "none" and each.right < 0} == {"crossing"}
    assert (departures[-1].state, departures[-1].reason) == ("none", None)


def test_a_lane_change_that_stops_astride_is_warned_of_that_side_within_three_seconds():
    departures = warn(lambda time: min(time, 2.5), 8)
    assert sides(departures) == ["left", "right"]
    assert {each.state for each in departures[round(5.5 * 20) :]} == {"right"}


def test_a_vehicle_that_starts_over_a_line_or_outstays_its_indicator_is_warned():
    assert warn(lambda time: -1.0, 3)[-1].state == "right"
    departures = warn(lambda time: min(time, 1.1), 9, lambda time: VehicleState(turn_left=time < 1))
    assert (departures[110].state, departures[-1].state) == ("none", "left")


@pytest.mark.parametrize("seconds", [0.01, 1.5])
def test_a_line_that_comes_to_the_vehicle_by_itself_does_not_warn(seconds):
    def lines(time):
        return [own_lines(np.interp(time, [2, 2 + seconds], [0, ROOM - 0.02]))[0], own_lines(0)[1]]

    assert sides(warn(None, 8, lines=lines)) == []


def test_an_untrusted_line_neither_warns_nor_gives_the_all_clear_under_a_tyre():
    def lines(time):
        left, right = own_lines(min(time / 2, 1.1))
        return [replace(left, confidence=0.3), right]

    departures = warn(None, 6, lines=lines)
    assert sides(departures) == []
    assert (departures[5].state, departures[-1].state) == ("none", "unavailable")


@pytest.mark.parametrize("kind", KINDS)
def test_warn_on_solid_passes_over_only_what_is_known_to_be_broken(kind):
    lines = changed(lambda time: min(time / 2, 1.1), kind=kind)
    last = warn(None, 6, lines=lines, warn_on="solid")[-1]
    assert (last.state, last.reason) == (
        ("none", "crossing") if kind in ("dashed", "dots") else ("left", None)
    )
    assert warn(None, 6, lines=lines)[-1].state == "left"


def test_a_measured_width_replaces_the_setting():
    assert warn(None, 1, lines=changed(lambda time: 0, width=0.4))[-1].left == pytest.approx(0.7)


def test_a_tight_bend_puts_the_warning_off_and_a_gentle_one_does_not():
    def gap_at_warning(radius):
        x = np.array([0.0, 2, 4])

        def lines(time):
            return [
                replace(line, ground=np.column_stack([x, line.ground[0, 1] + x**2 / radius / 2]))
                for line in own_lines(0.3 * time)
            ]

        return onsets(warn(None, 5, lines=lines))[0].left

    assert gap_at_warning(250) == pytest.approx(gap_at_warning(1e9), abs=0.02)
    assert -0.2 < gap_at_warning(40) < gap_at_warning(250) - 0.2


def test_a_swerve_is_warned_of_though_its_lines_run_askew():
    def lines(time):
        ahead = [[0, 0], [0, 6 * (time > 1)]]
        return [replace(line, ground=line.ground - ahead) for line in own_lines(2.5 * max(time - 1, 0))]

    assert sides(warn(None, 1.7, lines=lines)) == ["left"]
