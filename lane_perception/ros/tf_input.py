"""`/tf_static` and `/tf`, read with no need of tf2_ros."""

from __future__ import annotations

import bisect
import threading
from collections import deque
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from lane_perception.arrays import Array
from lane_perception.geometry.mounting import is_guess
from lane_perception.geometry.transforms import MAX_FRAMES, Transform, TransformTree, frame_name
from lane_perception.sources.vehicle import stamp_seconds

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it has no wheel
    TFMessage = None

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HISTORY = 200
"""Transforms kept of each moving frame."""
MAX_AGE = 2.0
"""Seconds between an image and the nearest transform of a moving frame, beyond which its place is unknown."""
MAX_EXTRAPOLATION = 0.2


class TfInput:
    """The executor fills it; hold `lock` to read it from another thread."""

    def __init__(self, node: Node, tree: TransformTree) -> None:
        self.tree = tree
        """The latest of every transform that is not a guess of this package's nodes."""
        self.guesses: dict[tuple[str, int], TransformStamped] = {}
        """Those guesses, by their child frame and the rank of their publisher."""
        self.changes = 0
        self.lock = threading.Lock()
        self._node = node
        self._fixed: dict[str, TransformStamped] = {}
        self._moving: dict[str, deque[TransformStamped]] = {}
        self._subscriptions: dict[str, Any] = {}

    def listen(self, moving: bool) -> None:
        """`/tf` can carry hundreds of messages a second, so it is heard only while it is needed."""
        if "/tf_static" not in self._subscriptions:
            self._subscriptions["/tf_static"] = self._node.create_subscription(
                TFMessage, "/tf_static", lambda message: self._take(message, fixed=True), LATCHED
            )
        if moving and "/tf" not in self._subscriptions:
            any_publisher = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._subscriptions["/tf"] = self._node.create_subscription(
                TFMessage, "/tf", lambda message: self._take(message, fixed=False), any_publisher
            )
        elif not moving and "/tf" in self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop("/tf"))

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    @property
    def has_moving_frames(self) -> bool:
        return bool(self._moving)

    def moves(self, one: str, other: str) -> bool:
        """Whether a transform between two frames of one tree comes from `/tf`."""
        return any(child in self._moving for child in self._between(one, other))

    def lookup(self, target: str, source: str, stamp: float) -> Transform | None:
        """As `TransformTree.lookup`, but with each moving frame where it was at `stamp`."""
        then = TransformTree()
        for child in self._between(target, source):
            link = _at(self._moving[child], stamp) if child in self._moving else self._fixed.get(child)
            then.add([link] if link else [])
        return then.lookup(target, source)

    def _between(self, one: str, other: str) -> set[str]:
        return set(self.tree.lineage(one)) ^ set(self.tree.lineage(other))

    def _take(self, message: Any, fixed: bool) -> None:
        with self.lock:
            for link in message.transforms:
                child = frame_name(link.child_frame_id)
                if fixed and is_guess(link):
                    self.guesses[child, link.header.stamp.nanosec] = link
                    self.changes += 1
                    continue
                self.changes += self.tree.add([link])
                if self.tree.parent(child) != frame_name(link.header.frame_id):
                    continue  # the tree refused it
                if fixed:
                    self._fixed[child] = link
                    self._moving.pop(child, None)
                elif child in self._moving or len(self._moving) < MAX_FRAMES:
                    history = self._moving.setdefault(child, deque(maxlen=HISTORY))
                    if history and not _follows(link, history[-1]):
                        history.clear()
                    history.append(link)


def _seconds(link: TransformStamped) -> float:
    return stamp_seconds(link.header.stamp)


def _follows(link: TransformStamped, last: TransformStamped) -> bool:
    return bool(link.header.frame_id == last.header.frame_id and _seconds(link) > _seconds(last))


def _numbers(link: TransformStamped) -> tuple[Array, Array]:
    shift, turn = link.transform.translation, link.transform.rotation
    return np.array([shift.x, shift.y, shift.z]), np.array([turn.x, turn.y, turn.z, turn.w])


def _at(history: deque[TransformStamped], stamp: float) -> TransformStamped | None:
    """Interpolated; or carried on a little, as an image can be newer than the latest odometry."""
    index = min(max(bisect.bisect(history, stamp, key=_seconds), 1), len(history) - 1)
    before, after = history[max(index - 1, 0)], history[index]
    start, end = _seconds(before), _seconds(after)
    if not start - MAX_AGE <= stamp <= end + MAX_AGE:
        return None
    if before is after:
        return after
    share = (min(max(stamp, start), end + MAX_EXTRAPOLATION) - start) / (end - start)
    (from_shift, from_turn), (to_shift, to_turn) = _numbers(before), _numbers(after)
    link = TransformStamped(header=after.header, child_frame_id=after.child_frame_id)
    shift, turn = link.transform.translation, link.transform.rotation
    with np.errstate(all="ignore"):  # the tree refuses what is not finite
        blend = from_turn + share * (np.copysign(1, from_turn @ to_turn) * to_turn - from_turn)
        turn.x, turn.y, turn.z, turn.w = (blend / np.linalg.norm(blend)).tolist()
        shift.x, shift.y, shift.z = (from_shift + share * (to_shift - from_shift)).tolist()
    return link
