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
