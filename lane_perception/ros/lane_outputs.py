"""The detector's topics under `lanes/`. All but the lines are made only while someone listens."""

from __future__ import annotations

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from lane_perception.frame import Frame
from lane_perception.record import Record
from lane_perception.ros.line_cloud import to_cloud
from lane_perception.ros.markers import centre_path, lane_markers
from lane_perception.ros.moving import move_markers, move_path, moved_cloud, pose_message
from lane_perception.ros.overlay_output import OverlayOutput
from lane_perception.ros.placement import Place


class LaneOutputs:
    def __init__(self, node: Node) -> None:
        self._lines = node.create_publisher(PointCloud2, "lanes/lines", 10)
        self._markers = node.create_publisher(MarkerArray, "lanes/markers", 1)
        self._centre = node.create_publisher(Path, "lanes/centre", 1)
        self._axle = node.create_publisher(PoseStamped, "lanes/axle", 1)
        self.overlay = OverlayOutput(node)

    def publish(self, image_header: Header, frame: Frame, record: Record, place: Place) -> None:
        header = Header(stamp=image_header.stamp, frame_id=place.frame)
        cloud = to_cloud(header, record.lines, record.calibration == "estimating")
        if place.axle is not None:
            self._axle.publish(PoseStamped(header=header, pose=pose_message(place.axle)))
            cloud = moved_cloud(cloud, place.axle)
        self._lines.publish(cloud)
        if self._markers.get_subscription_count():
            self._markers.publish(move_markers(lane_markers(header, record.lines), place.axle))
        if self._centre.get_subscription_count():
            self._centre.publish(move_path(centre_path(header, record.lines), place.axle))
        self.overlay.publish(image_header, frame, record)
