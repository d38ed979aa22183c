import math
from types import SimpleNamespace as Message

import pytest

from lane_perception.frame import VehicleState
from lane_perception.sources.vehicle import VehicleSignals, stamp_seconds


def twist_stamped(x, y=0.0):
    return Message(twist=Message(linear=Message(x=x, y=y)))


def test_stamps_become_seconds():
    assert stamp_seconds(Message(sec=1_700_000_000, nanosec=250_000_000)) == 1_700_000_000.25


@pytest.mark.parametrize("message", [twist_stamped(12, -16), Message(twist=twist_stamped(-20))])
def test_speed_is_the_magnitude_of_a_twist_or_an_odometry(message):
    signals = VehicleSignals()
    signals.take_speed(message, 5.0)
    assert signals.state(5.5) == VehicleState(speed=20)


@pytest.mark.parametrize(("speed", "now"), [(3.0, 6.1), (3.0, 0.0), (math.nan, 5.0)])
def test_a_stale_or_senseless_speed_is_unknown(speed, now):
    signals = VehicleSignals()
    signals.take_speed(twist_stamped(speed), 5.0)
    assert signals.state(now).speed is None


def test_an_indicator_holds_until_it_is_put_out_or_its_publisher_falls_silent():
    signals = VehicleSignals()
    for side in ("left", "right"):
        signals.take_indicator(side, Message(data=True), 0.0)
    signals.take_indicator("right", Message(data=False), 1.0)
    assert signals.state(4.0) == VehicleState(turn_left=True)
    assert signals.state(11.0) == VehicleState()


def odometry(stamp, x, twist=0.0, variance=0.0):
    pose = Message(pose=Message(position=Message(x=0.6 * x, y=0.0, z=0.8 * x)), covariance=[variance] * 36)
    header = Message(stamp=Message(sec=int(stamp), nanosec=round(stamp % 1 * 1e9)))
    return Message(header=header, pose=pose, twist=twist_stamped(twist))


def speeds(messages, step=0.1):
    signals, found = VehicleSignals(), []
    for index, message in enumerate(messages):
        signals.take_speed(message, index * step)
        found.append(signals.state(index * step).speed)
    return found


@pytest.mark.parametrize("twist", [0.0, math.nan])
@pytest.mark.parametrize(
    "stamp",
    [lambda time: 50 + time, lambda time: 0, int, lambda time: int(time) + time % 1 / 1000],
    ids=["true", "empty", "whole seconds", "microseconds"],
)
def test_an_empty_twist_gives_way_to_the_pose_whatever_its_stamps(stamp, twist):
    found = speeds(odometry(stamp(index / 10), 2.5 * index, twist) for index in range(25))
    assert found == [None, *[pytest.approx(25)] * 24]


def test_a_bag_played_slowly_keeps_its_speed():
    assert speeds((odometry(index / 10, 2.5 * index) for index in range(9)), 0.5)[-1] == pytest.approx(25)


def test_a_standing_vehicle_reads_zero():
    assert speeds(odometry(index / 10, 7.0) for index in range(3)) == [None, 0, 0]
    assert speeds([twist_stamped(0.0)]) == [0]


def test_a_pose_that_jumps_or_is_lost_tells_no_speed():
    places = [500, 502, 0, 2]
    assert speeds(odometry(index / 10, x) for index, x in enumerate(places)) == pytest.approx(
        [None, 20, None, 20]
    )
    assert speeds(odometry(index / 10, 0, variance=9999) for index in range(3)) == [None] * 3


def test_a_twist_in_optical_axes_goes_forward_along_z():
    assert speeds([Message(twist=Message(linear=Message(x=0.0, y=0.0, z=22.0)))]) == [22]


def test_a_topic_that_reads_zero_does_not_silence_one_that_knows_better():
    signals = VehicleSignals()
    signals.take_speed(twist_stamped(20), 0.0, "twist")
    for time in (0.1, 0.2):
        signals.take_speed(odometry(time, 0), time, "odom")
    assert signals.state(0.2).speed == 20


def test_autowares_reports_give_speed_and_indicators():
    signals = VehicleSignals()
    signals.take_speed(Message(longitudinal_velocity=-20.0, lateral_velocity=0.0), 0.0)
    for report, lit in [(2, (True, False)), (3, (False, True)), (1, (False, False)), (0, (False, False))]:
        signals.take_indicators(Message(report=report), 0.0)
        assert signals.state(0.0) == VehicleState(20, *lit)
