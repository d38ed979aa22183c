"""The detector as a managed (lifecycle) node, for vehicles whose supervisor starts and stops their parts."""

from __future__ import annotations

from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from lane_perception.errors import InputError
from lane_perception.ros.detector_node import DetectorNode
from lane_perception.ros.parameters import Parameters
from lane_perception.settings import DETECTOR


class ManagedDetectorNode(LifecycleNodeMixin, DetectorNode):
    """Configuring loads the model, and only while it is active does it subscribe to the camera."""

    def __init__(self, **options: Any) -> None:
        DetectorNode.__init__(self, **options)
        LifecycleNodeMixin.__init__(self)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._load()
        except (InputError, OSError) as error:
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        self._attach()
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._start()
        self._report()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop()
        self._keeper.tend(now=True)
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop()
        self._detach()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _declare_parameters(self) -> Parameters:
        return Parameters(self, DETECTOR, unconfigured=lambda: not self._attached)

    def _begin(self) -> None:
        self.get_logger().info("waiting to be configured")

    def _status(self) -> tuple[bytes, str, dict[str, object]]:
        if self._worker is None:
            return DiagnosticStatus.WARN, "inactive" if self._attached else "unconfigured", {}
        return super()._status()
