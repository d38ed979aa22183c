"""Measure the running nodes from outside: latency, frames processed, CPU, memory and time to `unavailable`.

For each kind of publisher it starts both nodes with the shipped DDS profile, sends 720p images, and times
each from just before it is published until its markers arrive. It prints one JSON object a run. Linux only.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from lane_perception.ros.camera_messages import camera_header, image_message
from lane_perception.ros.options import profile_variable
from lane_perception.sources.opening import open_source
from lane_perception.sources.vehicle import stamp_seconds

PROFILE = Path(__file__).parents[1] / "config" / "fastdds.xml"
SIZE = (1280, 720)
CAMERA_HZ = 30
CLIP_FRAMES = 60
WARM_UP = 3.0
"""Seconds of images that are not counted, in which the detector matches the publisher and calibrates."""


class Rig:
    """A camera, and a listener to both nodes."""

    def __init__(self, namespace: str, reliability: str, clip: list[Image]) -> None:
        self.node = rclpy.create_node("rig", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        profile = QoSProfile(depth=5, reliability=ReliabilityPolicy[reliability.upper()])
        self.camera = self.node.create_publisher(Image, "image", profile)
        self.node.create_subscription(MarkerArray, "lanes/markers", self._on_markers, 10)
        self.node.create_subscription(DiagnosticArray, "lanes/departure", self._on_departure, 10)
        self.images = enumerate(
            itertools.cycle(clip + clip[-2:0:-1])
        )  # there and back, so the road never jumps
        self.in_flight: dict[int, float] = {}
        self.latencies: list[float] = []
        self.blind = True

    def _on_markers(self, message: MarkerArray) -> None:
        index = round(stamp_seconds(message.markers[0].header.stamp) * CAMERA_HZ)
        if index in self.in_flight:
            self.latencies.append(time.monotonic() - self.in_flight.pop(index))

    def _on_departure(self, message: DiagnosticArray) -> None:
        self.blind = any(pair.value == "no_images" for pair in message.status[0].values)

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> float | None:
        """How long `until` took to become true; None if it did not."""
        start = time.monotonic()
        while not until():
            if (left := start + seconds - time.monotonic()) <= 0:
                return None
            self.executor.spin_once(min(left, 0.1))
        return round(time.monotonic() - start, 3)

    def play(self, frames: int, hertz: float) -> None:
        """With `hertz` 0, each image is sent as soon as the one before is answered."""
        due = time.monotonic()
        for index, image in itertools.islice(self.images, frames):
            if hertz:
                due += 1 / hertz
                self.wait(due - time.monotonic())
            else:
                self.wait(1.0, until=lambda: not self.in_flight)
                self.in_flight.clear()
            image.header = camera_header(index / CAMERA_HZ)
            self.in_flight[index] = time.monotonic()
            self.camera.publish(image)


@contextmanager
def running(node: str, namespace: str, parameters: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    parameters = ["calibration_file:=none", *parameters]
    arguments = [
        "--ros-args",
        "-r",
        f"__ns:={namespace}",
        *(word for each in parameters for word in ("-p", each)),
    ]
    with subprocess.Popen([sys.executable, "-m", "lane_perception.ros", node, *arguments]) as process:
        try:
            yield process
        finally:
            process.terminate()


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, 1)


def measure(reliability: str, clip: list[Image], args: argparse.Namespace) -> dict[str, object]:
    namespace = f"/measure_{os.getpid()}_{reliability}"
    rig = Rig(namespace, reliability, clip)
    with (
        running("detector_node", namespace, args.parameter) as detector,
        running("departure_node", namespace, args.parameter) as departure,
    ):
        rig.wait(900, until=lambda: rig.camera.get_subscription_count() or detector.poll() is not None)
        if not rig.camera.get_subscription_count():
            sys.exit("detector_node did not start")
        rig.play(round(WARM_UP * CAMERA_HZ), CAMERA_HZ)
        rig.in_flight, rig.latencies = {}, []

        started, cpu_before = time.monotonic(), cpu_seconds(detector.pid)
        rig.play(args.frames // 10, args.hertz)
        memory_at_a_tenth = resident_mb(detector.pid)
        rig.play(args.frames - args.frames // 10, args.hertz)
        cores = (cpu_seconds(detector.pid) - cpu_before) / (time.monotonic() - started)
        camera_stop = None if rig.blind else rig.wait(10, until=lambda: rig.blind)
        milliseconds = 1000 * np.array(rig.latencies or [np.nan])
        result = {
            "publisher": reliability,
            "frames": args.frames,
            "processed_percent": round(100 * len(rig.latencies) / args.frames, 1),
            "latency_median_ms": round(float(np.median(milliseconds)), 1),
            "latency_p99_ms": round(float(np.percentile(milliseconds, 99)), 1),
            "detector_cores": round(cores, 2),
            "detector_mb_at_a_tenth": memory_at_a_tenth,
            "detector_mb": resident_mb(detector.pid),
            "departure_mb": resident_mb(departure.pid),
            "unavailable_s_after_camera_stops": camera_stop,
        }
        rig.play(CAMERA_HZ, CAMERA_HZ)
        detector.terminate()
        result["unavailable_s_after_detector_stops"] = None if rig.blind else rig.wait(10, lambda: rig.blind)
    rig.node.destroy_node()
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "source", help=f"a video or a bag; its first {CLIP_FRAMES} frames are played over and over"
    )
    parser.add_argument("--frames", type=int, default=900)
    parser.add_argument("--hertz", type=float, default=CAMERA_HZ, help="0: as fast as they are processed")
    parser.add_argument(
        "--publisher", choices=("reliable", "best_effort"), help="default: one after the other"
    )
    parser.add_argument("-p", "--parameter", action="append", default=[], metavar="NAME:=VALUE")
    parser.add_argument("--no-profile", action="store_true", help="leave DDS as it is configured")
    args = parser.parse_args()

    if not args.no_profile:
        os.environ[profile_variable()] = str(PROFILE)
    frames = itertools.islice(open_source(args.source), CLIP_FRAMES)
    clip = [image_message(camera_header(0), cv2.resize(frame.image, SIZE)) for frame in frames]
    rclpy.init()
    for reliability in [args.publisher] if args.publisher else ["reliable", "best_effort"]:
        print(json.dumps(measure(reliability, clip, args)), flush=True)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
