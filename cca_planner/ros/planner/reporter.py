"""Says how the planner is doing: on `~/status`, on `/diagnostics` and in the log."""

from collections import deque
from collections.abc import Mapping

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import String

from cca_planner.ros.common.subscriptions import LATCHED
from cca_planner.ros.common.timebase import stamp_of

_LEVELS = {"blocked": DiagnosticStatus.WARN, "fault": DiagnosticStatus.ERROR}
_RECENT_CYCLES = 200


class CycleTimes:
    """Counts planning cycles, and the periods in which none was finished on time."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_RECENT_CYCLES)
        self._count = self._late = 0

    def add(self, duration: float, periods_overrun: int) -> None:
        self._recent.append(1e3 * duration)
        self._count += max(periods_overrun, 1)
        self._late += periods_overrun

    def figures(self) -> dict[str, object]:
        figures: dict[str, object] = {"cycles": self._count, "late_cycles": self._late}
        if recent := self._recent.copy():
            figures |= {"cycle_ms_median": float(np.median(recent)), "cycle_ms_max": max(recent)}
        return figures


class Reporter:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._status = node.create_publisher(String, "~/status", LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._said: str | None = None

    def status(self, status: str, reason: str) -> bool:
        """Publishes and logs a status if it is a new one, and says whether it was."""
        if status == self._said:
            return False
        self._said = status
        self._status.publish(String(data=status))
        self._node.get_logger().info(f"{status}: {reason}" if reason else status)
        return True

    def diagnose(
        self, now: float, status: str, reason: str, figures: Mapping[str, object], warnings: Mapping[str, str]
    ) -> None:
        values = {"status": status, "reason": reason, **figures}
        values |= {f"warning.{subject}": text for subject, text in warnings.items()}
        report = DiagnosticStatus(
            level=_LEVELS.get(status, DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK),
            name=self._node.get_fully_qualified_name().lstrip("/"),
            hardware_id=self._node.get_namespace(),
            message="; ".join([f"{status}: {reason}" if reason else status, *warnings.values()]),
            values=[
                KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
                for key, value in values.items()
            ],
        )
        message = DiagnosticArray(status=[report])
        message.header.stamp = stamp_of(now)
        self._diagnostics.publish(message)
