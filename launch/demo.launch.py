"""A simulated drive through both nodes, shown in RViz."""

from lane_perception.ros.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(
        ["detector_node", "departure_node", "player_node"],
        defaults={"rviz": "true", "loop": "on", "calibration_file": "none"},
    )
