"""A bag, a video or a folder of images through both nodes, in real time."""

from lane_perception.ros.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    # A recording is not this vehicle's camera, so it neither takes nor leaves a calibration.
    return describe(
        ["detector_node", "departure_node", "player_node"],
        defaults={"calibration_file": "none"},
        required={"source": "bag"},
    )
