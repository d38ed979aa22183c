"""The nodes as programs. ROS is imported late, so that its absence is told in one line."""

from __future__ import annotations

import importlib
import logging
import os
import signal
import sys
import threading
from typing import Any

from lane_perception.errors import InputError, import_extra
from lane_perception.ros.options import MANAGED, PLAYER
from lane_perception.ros.threads import any_still_at_work
from lane_perception.settings import DEPARTURE, DETECTOR

NODE_CLASSES = {
    DETECTOR: "DetectorNode",
    DEPARTURE: "DepartureNode",
    PLAYER: "PlayerNode",
    MANAGED: "ManagedDetectorNode",
}
BAD_INPUT = 2


def detector_node() -> int:
    return run(DETECTOR)


def managed_detector_node() -> int:
    return run(MANAGED)


def departure_node() -> int:
    return run(DEPARTURE)


def player_node() -> int:
    return run(PLAYER)


def run(name: str) -> int:
    # rclpy's own handlers would shut ROS down under a worker that is still publishing.
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    code = 0
    try:
        _spin(name, stop)
    except (InputError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        code = BAD_INPUT
    if any_still_at_work():
        # Python ends such a thread when it next calls for the interpreter, which inside C++ is an abort.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    return code


def _spin(name: str, stop: threading.Event) -> None:
    rclpy = import_extra("rclpy", "ros")
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    try:
        module = importlib.import_module(f"lane_perception.ros.{name}")
    except ImportError as error:
        raise InputError(f"{error} in {sys.executable}; docs/install.md says how to install") from error
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # a wrong argument or parameter file
        raise InputError(str(error)) from error
    try:
        _forward_logging(rclpy.logging.get_logger(name))
        node = getattr(module, NODE_CLASSES[name])()
        try:
            executor = SingleThreadedExecutor()
            executor.add_node(node)
            while not stop.is_set():  # every node has a timer that wakes this loop
                executor.spin_once()
        finally:
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


def _forward_logging(ros_logger: Any) -> None:
    """Put what the library logs, such as its choice of back end, into the ROS log."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            # rclpy ties a severity to each line that logs, hence two calls.
            if record.levelno >= logging.WARNING:
                ros_logger.warning(record.getMessage())
            else:
                ros_logger.info(record.getMessage())

    library = logging.getLogger("lane_perception")
    library.addHandler(Forward())
    library.setLevel(logging.INFO)
