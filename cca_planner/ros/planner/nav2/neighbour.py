"""Beside Nav2's controller server, the node may drive only as that server's controller."""

import math
import time

from rclpy.node import Node

from cca_planner.ros.planner.goal_topics import GoalTopics
from cca_planner.ros.planner.input_log import InputLog

_PERIOD = 0.5  # seconds of wall time between two looks at the graph
_REFUSAL = (
    "Nav2's controller_server runs in this namespace, so driving by itself would get past Nav2's checks. "
    "Set nav2.role to controller, or give the node another namespace"
)


class ControllerServerCheck:
    """For the thread of the inputs. It has `goals` refuse every goal while that server is there."""

    def __init__(self, node: Node, goals: GoalTopics, log: InputLog) -> None:
        self._node, self._goals, self._log, self._looked = node, goals, log, -math.inf
        goals.refusal = self._refusal

    def drop_goal_if_beside(self, _: float) -> None:
        if self._goals.has_goal and time.monotonic() - self._looked > _PERIOD and self._refusal():
            self._goals.cancel()
            self._log.warn("nav2", f"dropped the goal: {_REFUSAL}")

    def _refusal(self) -> str | None:
        self._looked = time.monotonic()
        is_beside = ("controller_server", self._node.get_namespace()) in self._node.get_node_names_and_namespaces()
        return _REFUSAL if is_beside else None
