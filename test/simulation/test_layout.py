import numpy as np
import pytest

from lane_perception.simulation.layout import Pose


@pytest.mark.parametrize("seed", range(10))
def test_road_coordinates_survive_the_way_to_the_vehicle_and_back(seed):
    rng = np.random.default_rng(seed)
    pose = Pose(
        rng.uniform(0, 1e4), rng.uniform(-5, 5), rng.normal(0, 0.1), rng.normal(0, 0.005) * (seed > 0)
    )
    ahead, d = rng.uniform(0, 80, 50), rng.uniform(-10, 10, 50)
    np.testing.assert_allclose(pose.to_road(*pose.to_vehicle(pose.s + ahead, d)), (ahead, d), atol=1e-6)


def test_a_left_bend_is_a_circle_about_a_point_to_the_left():
    x, y = Pose(curvature=1 / 250).to_vehicle(np.linspace(0, 100, 9), np.full(9, 2.0))
    np.testing.assert_allclose(np.hypot(x, y - 250), 248)


def test_heading_left_puts_the_road_to_the_right():
    _, y = Pose(heading=0.1).to_vehicle(np.array(20.0), np.array(0.0))
    assert y == pytest.approx(-20 * np.sin(0.1))
