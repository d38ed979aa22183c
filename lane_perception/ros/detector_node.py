"""Camera images in; lane lines in metres out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cv2
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import Header

from lane_perception.diagnosis import Watch
from lane_perception.geometry.mounting import Rig
from lane_perception.pipeline import Pipeline
from lane_perception.ros.calibration_keeper import CalibrationKeeper
from lane_perception.ros.camera_input import Arrival, CameraInput, camera_topic
from lane_perception.ros.diagnostics import status_array
from lane_perception.ros.health import Health
from lane_perception.ros.lane_outputs import LaneOutputs
from lane_perception.ros.middleware import overridden_transports
from lane_perception.ros.parameters import Parameters
from lane_perception.ros.placement import Placement
from lane_perception.ros.subscription import steady_timer
from lane_perception.ros.threads import Newest, Worker
from lane_perception.settings import DETECTOR

REPORT_PERIOD = 0.5


class DetectorNode(Node):
    """The executor receives and reports; one worker thread loads the model and runs the pipeline."""

    def __init__(self, **options: Any) -> None:
        super().__init__(DETECTOR, **options)
        self._values = self._declare_parameters()
        self._outputs = LaneOutputs(self)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._pipeline: Pipeline | None = None
        self._camera: CameraInput | None = None
        self._worker: Worker | None = None
        self._attached = False
        if conflict := overridden_transports(get_rmw_implementation_identifier()):
            self.get_logger().warning(conflict)
        steady_timer(self, REPORT_PERIOD, self._report)
        self._begin()

    def destroy_node(self) -> None:
        self._stop()
        self._detach()
        super().destroy_node()

    def _declare_parameters(self) -> Parameters:
        return Parameters(self, DETECTOR)

    def _begin(self) -> None:
        self._attach()
        self._start()

    def _attach(self) -> None:
        """Join TF and read the saved calibration."""
        values = self._values
        self._placement = Placement(self, Rig.of(values.settings), values["frame_id"], values["publish_tf"])
        self._keeper = CalibrationKeeper(
            self, values.settings, values["calibration_file"], camera_topic(self)
        )
        self._attached = True

    def _detach(self) -> None:
        if self._attached:
            self._keeper.close()
            self._placement.close()
        self._pipeline, self._attached = None, False

    def _loading(self) -> str:
        on_gpu = self._values["backend"] in ("auto", "tensorrt")
        wait = "; on a GPU, building its engine takes minutes the first time" if on_gpu else ""
        return f"loading the model {self._values['model']}{wait}"

    def _load(self) -> Pipeline:
        self.get_logger().info(self._loading())
        # The camera sets the pace, so a thread that spins only takes time from the robot's other work.
        cv2.setNumThreads(1)
        self._pipeline = pipeline = Pipeline(self._values.settings)
        return pipeline

    def _start(self) -> None:
        self._arrivals: Newest[Arrival] = Newest()
        self._health = Health(self.get_logger())
        worker = self._worker = Worker(lambda: self._work(worker))
        worker.start()

    def _stop(self) -> None:
        if self._camera is not None:
            self._camera.close()
        if self._worker is not None:
            self._worker.stop()
        self._camera = self._worker = None

    def _work(self, worker: Worker) -> None:
        pipeline = self._pipeline or self._load()
        watch = Watch(pipeline)
        while not worker.stopping.is_set():
            if (arrival := self._arrivals.take(timeout=0.2)) is not None:
                try:
                    self._process(arrival, pipeline, watch)
                except Exception as error:  # whatever one image does, the next must get its chance
                    self._health.skipped(arrival, error)

    def _process(self, arrival: Arrival, pipeline: Pipeline, watch: Watch) -> None:
        if pipeline.settings is not self._values.settings:
            pipeline.reconfigure(self._values.settings)
        header = arrival.message.header
        frame = replace(arrival.decode(), mount=self._placement.mount(header))
        self._keeper.before(frame, header.frame_id, pipeline.road)
        record = pipeline.process(frame)
        place = self._placement.place(header, record.camera.mount if record.camera else None)
        self._keeper.after(frame, header.frame_id, pipeline.road)
        self._outputs.publish(header, frame, record, place)
        watch.add(frame, record)
        self._health.finding = watch.finding
        self._health.processed(arrival, record)

    def _report(self) -> None:
        self._outputs.overlay.follow_warning_if_watched()
        if self._attached:
            self._placement.tend()
            self._keeper.tend()
        header = Header(stamp=self.get_clock().now().to_msg())
        level, message, figures = self._status()
        values = {"model": self._values["model"], **figures}
        self._diagnostics.publish(
            status_array(header, self.get_fully_qualified_name(), level, message, values)
        )

    def _status(self) -> tuple[bytes, str, dict[str, object]]:
        if self._worker is not None:
            self._worker.finished()  # raises what kept the model from loading
        if self._pipeline is None:
            return DiagnosticStatus.WARN, self._loading(), {}
        backend = self._pipeline.detector.backend_name
        if self._camera is None:
            # Only now, so that a player which waits for a subscriber loses no frames to the loading.
            self._camera = CameraInput(self, self._values["image_transport"], self._arrivals)
            self.get_logger().info(f"running on {backend}; waiting for {self._camera.images.name}")
        return *self._health.verdict(self._camera), {"backend": backend, **self._health.figures(self._camera)}
