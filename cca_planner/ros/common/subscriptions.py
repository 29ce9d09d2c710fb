"""Subscriptions that hear every publisher, whatever quality of service it chose."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from cca_planner.ros.common.distro import SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


@dataclass
class _Topic:
    kind: type
    name: str
    callback: Callable[[bytes], None]
    depth: int
    wants_history: bool
    #: Whether each of its subscriptions is reliable, and whether it is transient local.
    heard: set[tuple[bool, bool]] = field(default_factory=set)


class Subscriptions:
    """Each topic but a sensor's starts with a reliable subscription, which loses nothing of a burst.

    That hears no best-effort publisher, and misses what a latched one sent earlier, so `match_publishers` adds a
    subscription for each such kind that turns up. A message may then come twice. Callbacks get serialised messages.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._topics: list[_Topic] = []

    def add(self, kind: type, name: str, callback: Callable[[bytes], None], depth: int, wants_history: bool) -> None:
        topic = _Topic(kind, name, callback, depth, wants_history)
        self._topics.append(topic)
        # A sensor's driver, which is usually best effort, would warn of a reliable subscription.
        if kind not in (LaserScan, PointCloud2):
            self._subscribe(topic, reliable=True, latched=False)

    def has_publisher(self, name: str) -> bool:
        return bool(self._node.count_publishers(self._node.resolve_topic_name(name)))

    def match_publishers(self) -> None:
        for topic in self._topics:
            for publisher in self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(topic.name)):
                reliable = publisher.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT
                latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                self._subscribe(topic, reliable, reliable and latched and topic.wants_history)

    def _subscribe(self, topic: _Topic, reliable: bool, latched: bool) -> None:
        if (reliable, latched) in topic.heard:
            return
        topic.heard.add((reliable, latched))
        profile = QoSProfile(depth=topic.depth) if reliable else best_effort(topic.depth)
        if latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        # rclpy would warn of publishers that this subscription cannot hear, though another one does.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._node.create_subscription(topic.kind, topic.name, topic.callback, profile, raw=True, event_callbacks=quiet)
