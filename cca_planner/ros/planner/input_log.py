"""When each input was last heard and what was wrong with it, for the log, the diagnostics and required sources."""

import math
import threading
import time
from collections.abc import Mapping

from rclpy.node import Node

from cca_planner.settings.node import NodeSettings

_REPEAT_WARNING = 5.0
_SHOW_WARNING = 10.0


class InputLog:
    """Any thread may use it. `topics` has the inputs that are not on the topic of their own name."""

    def __init__(self, node: Node, topics: Mapping[str, str]) -> None:
        self._node, self._topics = node, topics
        self._lock = threading.Lock()
        self._heard: dict[str, float] = {}
        self._warnings: dict[str, tuple[float, str]] = {}
        self._logged: dict[str, float] = {}

    def heard(self, topic: str, now: float) -> None:
        self._heard[topic] = now

    def ages(self, now: float) -> dict[str, float]:
        return {topic: now - heard for topic, heard in self._heard.copy().items()}

    def restart(self) -> None:
        """For when the clock has gone back. A map comes only once, so it stays heard."""
        self._heard = {"map": 0.0} if "map" in self._heard else {}

    def topic_of(self, name: str) -> str:
        return self._topics.get(name, name)

    def full_name(self, topic: str) -> str:
        return self._node.resolve_topic_name(self.topic_of(topic))

    def missing(self, settings: NodeSettings, now: float) -> str | None:
        """Why the robot may not drive, if a required source is silent."""
        limits = dict(vars(settings.required))
        if settings.nav2.role == "controller":
            # Keepout zones are known from nothing else.
            limits["costmap"] = limits["costmap"] or math.inf
        for topic, limit in limits.items():
            if limit and topic not in self._heard:
                return f"waiting for the required topic {self.full_name(topic)}"
            if limit and topic != "map" and now - self._heard.get(topic, now) > limit:
                return f"the required topic {self.full_name(topic)} has been silent for over {limit:g} s"
        return None

    def warn(self, subject: str, text: str) -> None:
        """Logs at most one warning on a subject every few seconds."""
        now = time.monotonic()
        with self._lock:
            self._warnings[subject] = now, text
            if now - self._logged.get(subject, -_REPEAT_WARNING) >= _REPEAT_WARNING:
                self._logged[subject] = now
                self._node.get_logger().warning(text)

    def recent_warnings(self) -> dict[str, str]:
        since = time.monotonic() - _SHOW_WARNING
        return {subject: text for subject, (when, text) in self._warnings.copy().items() if when > since}
