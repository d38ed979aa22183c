"""Lanes and a departure warning from a camera's topic."""

from lane_perception.ros.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(["detector_node", "departure_node"])
