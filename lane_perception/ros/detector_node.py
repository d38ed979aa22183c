"""Camera images in; lane lines in metres out."""

from __future__ import annotations

from typing import Any

import cv2
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from lane_perception.frame import Frame
from lane_perception.pipeline import Pipeline
from lane_perception.record import Record
from lane_perception.ros.camera_input import Arrival, CameraInput
from lane_perception.ros.diagnostics import status_array
from lane_perception.ros.health import Health
from lane_perception.ros.line_cloud import to_cloud
from lane_perception.ros.markers import centre_path, lane_markers
from lane_perception.ros.overlay_output import OverlayOutput
from lane_perception.ros.parameters import Parameters
from lane_perception.ros.subscription import steady_timer
from lane_perception.ros.threads import Newest, Worker
from lane_perception.settings import DETECTOR

REPORT_PERIOD = 0.5


class DetectorNode(Node):
    """The executor receives and reports; one worker thread loads the model and runs the pipeline."""

    def __init__(self, **options: Any) -> None:
        super().__init__(DETECTOR, **options)
        self._values = Parameters(self, DETECTOR)
        self._lines = self.create_publisher(PointCloud2, "lanes/lines", 10)
        self._markers = self.create_publisher(MarkerArray, "lanes/markers", 1)
        self._centre = self.create_publisher(Path, "lanes/centre", 1)
        self._overlay = OverlayOutput(self)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

        self._arrivals: Newest[Arrival] = Newest()
        self._pipeline: Pipeline | None = None
        self._camera: CameraInput | None = None
        self._health = Health(self.get_logger())

        self._loading = f"loading the model {self._values['model']}"
        if self._values["backend"] in ("auto", "tensorrt"):
            self._loading += "; on a GPU, building its engine takes minutes the first time"
        self.get_logger().info(self._loading)
        self._worker = Worker(self._work)
        self._worker.start()
        steady_timer(self, REPORT_PERIOD, self._report)

    def destroy_node(self) -> None:
        self._worker.stop()
        super().destroy_node()

    def _work(self) -> None:
        settings = self._values.settings
        # The camera sets the pace, so a thread that spins only takes time from the robot's other work.
        cv2.setNumThreads(1)
        self._pipeline = pipeline = Pipeline(settings)
        while not self._worker.stopping.is_set():
            arrival = self._arrivals.take(timeout=0.2)
            if arrival is None:
                continue
            if settings is not self._values.settings:
                settings = self._values.settings
                pipeline.reconfigure(settings)
            try:
                frame = arrival.decode()
                record = pipeline.process(frame)
                self._publish(arrival.message.header, frame, record)
            except Exception as error:  # whatever one image does, the next must get its chance
                self._health.skipped(arrival, error)
            else:
                self._health.processed(arrival, record)

    def _publish(self, image_header: Header, frame: Frame, record: Record) -> None:
        header = Header(stamp=image_header.stamp, frame_id=self._values["frame_id"])
        self._lines.publish(to_cloud(header, record.lines, record.calibration == "estimating"))
        if self._markers.get_subscription_count():
            self._markers.publish(lane_markers(header, record.lines))
        if self._centre.get_subscription_count():
            self._centre.publish(centre_path(header, record.lines))
        self._overlay.publish(image_header, frame, record)

    def _report(self) -> None:
        self._worker.finished()  # raises what kept the model from loading
        self._overlay.follow_warning_if_watched()
        values: dict[str, object] = {"model": self._values["model"]}
        if self._pipeline is None:
            level, message = DiagnosticStatus.WARN, self._loading
        else:
            backend = self._pipeline.detector.backend_name
            if self._camera is None:
                # Only now, so that a player which waits for a subscriber loses no frames to the loading.
                self._camera = CameraInput(self, self._values["image_transport"], self._arrivals)
                self.get_logger().info(f"running on {backend}; waiting for {self._camera.images.name}")
            level, message = self._health.verdict(self._camera)
            values |= {"backend": backend, **self._health.figures(self._camera)}
        header = Header(stamp=self.get_clock().now().to_msg())
        name = self.get_fully_qualified_name()
        self._diagnostics.publish(status_array(header, name, level, message, values))
