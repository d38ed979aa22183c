"""Subscriptions that suit whatever publishes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Its own module was renamed after Humble; this one has it in every release.
from rclpy.subscription import SubscriptionEventCallbacks

MATCH_PERIOD = 0.25
"""Seconds between looks at the publishers."""


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> None:
    """A timer that goes on when simulated time stops."""
    node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class MatchedSubscription:
    """Asks for the best delivery that all of a topic's publishers offer.

    No fixed choice works: a reliable subscriber hears nothing from a best-effort publisher, and a best-effort
    one loses most large images that a reliable publisher would have sent again.
    """

    def __init__(
        self, node: Node, message_type: type, topic: str, callback: Callable[[Any], None], depth: int = 1
    ) -> None:
        self.name = node.resolve_topic_name(topic)
        self.lost = 0
        """Messages that the middleware reports as sent but never received."""
        self._node, self._type, self._topic, self._callback = node, message_type, topic, callback
        self._depth = depth
        self._subscription = self._subscribe(self._offered() or self._profile(reliable=False, latched=False))
        steady_timer(node, MATCH_PERIOD, self._match)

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
            self._type, self._topic, self._callback, profile, event_callbacks=events
        )

    def _count_lost(self, event: Any) -> None:
        self.lost += event.total_count_change

    def _match(self) -> None:
        offered = self._offered()
        if offered is not None and offered != self._subscription.qos_profile:
            self._node.destroy_subscription(self._subscription)
            self._subscription = self._subscribe(offered)
