"""Nav2's speed limits."""

import math
from collections.abc import Callable

from rclpy.node import Node

from cca_planner.control.pilot import Pilot
from cca_planner.ros.planner.input_log import InputLog
from cca_planner.settings.node import NodeSettings

try:
    from nav2_msgs.msg import SpeedLimit as SpeedLimitMessage
except ImportError:
    SpeedLimitMessage = None


class SpeedLimit:
    def __init__(self, pilot: Pilot, log: InputLog, settings: Callable[[], NodeSettings]) -> None:
        self._pilot, self._log, self._settings = pilot, log, settings
        self._limit = 0.0, False

    def listen(self, node: Node) -> None:
        """To `speed_limit`, where nav2_msgs is installed."""
        if SpeedLimitMessage is not None:
            node.create_subscription(
                SpeedLimitMessage, "speed_limit", lambda message: self.set(message.speed_limit, message.percentage), 10
            )

    def set(self, limit: float, is_percentage: bool) -> None:
        """In m/s, or in per cent of the top speed; 0 lifts it. After a bad one the last still holds."""
        if 0.0 <= limit < math.inf:
            self._limit = limit, is_percentage
            self.apply()
        else:
            self._log.warn("speed_limit", f"refused a speed limit of {limit:g}: it must be finite and not negative")

    def apply(self) -> None:
        """Also for when the top speed has changed."""
        limit, is_percentage = self._limit
        unit = 0.01 * self._settings().vehicle.max_speed if is_percentage else 1.0
        self._pilot.set_speed_limit(limit * unit or None)
