"""Subscriptions that suit whatever publishes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Its own module was renamed after Humble; this one has it in every release.
from rclpy.subscription import SubscriptionEventCallbacks

MATCH_PERIOD = 0.25
"""Seconds between looks at the publishers."""


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """A timer that goes on when simulated time stops."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class MatchedSubscription:
    """Asks for the best delivery that all of a topic's publishers offer.

    No fixed choice works: a reliable subscriber hears nothing from a best-effort publisher, and a best-effort
    one loses most large images that a reliable publisher would have sent again.
    """

    def __init__(
        self,
        node: Node,
        message_type: type,
        topic: str,
        callback: Callable[[Any], None],
        depth: int = 1,
        raw: bool = False,
    ) -> None:
        """With `raw`, the callback gets each message's serialised bytes."""
        self.name = node.resolve_topic_name(topic)
        self.lost = 0
        """Messages that the middleware reports as sent but never received."""
        self._node, self._type, self._topic, self._callback = node, message_type, topic, callback
        self._depth, self._raw = depth, raw
        self._subscription = self._subscribe(self._offered() or self._profile(reliable=False, latched=False))
        self._timer = steady_timer(node, MATCH_PERIOD, self._match)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._subscription)

    @property
    def reliable(self) -> bool:
        return bool(self._subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE)

    def _profile(self, reliable: bool, latched: bool) -> QoSProfile:
        return QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )

    def _offered(self) -> QoSProfile | None:
        offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(self._topic)]
        if not offers:
            return None
        return self._profile(
            reliable=all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers),
            latched=all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers),
        )

    def _subscribe(self, profile: QoSProfile) -> Any:
        # Without the default callbacks, which would warn of a mismatch that is about to be mended.
        events = SubscriptionEventCallbacks(message_lost=self._count_lost, use_default_callbacks=False)
        return self._node.create_subscription(
            self._type, self._topic, self._callback, profile, event_callbacks=events, raw=self._raw
        )

    def _count_lost(self, event: Any) -> None:
        self.lost += event.total_count_change

    def _match(self) -> None:
        offered = self._offered()
        if offered is not None and offered != self._subscription.qos_profile:
            self._node.destroy_subscription(self._subscription)
            self._subscription = self._subscribe(offered)


class AnyTypeSubscription:
    """Subscribes once the topic has a publisher, with whichever of `kinds` that sends."""

    def __init__(
        self, node: Node, kinds: Sequence[type], topic: str, callback: Callable[[Any], None]
    ) -> None:
        self._node, self._topic, self._callback = node, topic, callback
        self._kinds = {f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}": kind for kind in kinds}
        self._type_name: str | None = None
        self._subscription: MatchedSubscription | None = None
        self._match()
        steady_timer(node, MATCH_PERIOD, self._match)

    def _match(self) -> None:
        name = self._node.resolve_topic_name(self._topic)
        sent = {each.topic_type for each in self._node.get_publishers_info_by_topic(self._topic)}
        readable = sent & self._kinds.keys()
        if not sent or self._type_name in (readable or sent):
            return
        if self._subscription is not None:
            self._subscription.close()
        self._type_name, self._subscription = min(readable or sent), None
        if readable:
            kind = self._kinds[self._type_name]
            self._subscription = MatchedSubscription(self._node, kind, self._topic, self._callback)
            self._node.get_logger().info(f"reading {name} ({self._type_name})")
        else:
            self._node.get_logger().warning(
                f"{name} is ignored: {self._type_name} is not installed, or is no message that it can read"
            )
