import pytest

from lane_perception.simulation.manoeuvres import Scenario
from lane_perception.simulation.scenarios import Drive


@pytest.fixture(scope="session")
def day_drive():
    return Drive(Scenario(), seed=1)


@pytest.fixture(scope="session")
def day(day_drive):
    return day_drive.frame(1.0).image


@pytest.fixture(scope="session")
def night():
    return Drive(Scenario(night=True), seed=1).frame(1.0).image
