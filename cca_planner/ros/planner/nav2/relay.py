"""The node's side of the relay to Nav2's controller server. cca_nav2/src/controller.cpp is the other.

The plugin sends each path on `~/nav2/path`; its stamp, in nanoseconds, is its name. Whenever Nav2 takes a command, the
plugin sends a `~/nav2/pulse`: the `path` to drive, a `wish` (drive, stop or end), `speed_limit` and `percentage`.
While pulses come, the node sends a `~/nav2/answer` each period: `speed`, `yaw_rate`, and the `path` that it has, with
its `ending` and `reason` once it is over.

Pulses and answers are the keys and values of a DiagnosticStatus, so that neither side needs messages of ours.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.node import Node

from cca_planner.control.pilot import Command, Pilot
from cca_planner.ros.planner.input_log import InputLog
from cca_planner.ros.planner.inputs import InputTopics
from cca_planner.ros.planner.nav2.speed_limit import SpeedLimit
from cca_planner.ros.planner.nav2.task import CANCELLED, Task, TaskResult
from cca_planner.settings.node import NodeSettings
from cca_planner.vehicle.model import Vehicle

#: Where the node's inputs are in this role. Nav2's `map` is left to its global planner.
TOPICS = {"plan": "~/nav2/path", "costmap": "local_costmap/costmap", "map": "~/map"}
_LAST_WORD_TIMEOUT = 1.0


class _Pulse(NamedTuple):
    received: float = -math.inf
    path: str = ""
    wish: str = "end"


class _Drive(NamedTuple):
    path: str
    task: Task


class Relay:
    """Takes the place of a CommandPublisher, and of `goal_pose` and `plan`."""

    def __init__(
        self,
        node: Node,
        pilot: Pilot,
        inputs: InputTopics,
        speed_limit: SpeedLimit,
        log: InputLog,
        now: Callable[[], float],
        settings: Callable[[], NodeSettings],
    ) -> None:
        self._pilot, self._goals, self._speed_limit = pilot, inputs.goals, speed_limit
        self._log, self._now, self._settings = log, now, settings
        self._pulse = _Pulse()
        #: The latest path and its name, until a pulse asks for it.
        self._offer: tuple[str, Path] | None = None
        self._drive: _Drive | None = None
        self._answers = node.create_publisher(DiagnosticStatus, "~/nav2/answer", 1)
        node.create_subscription(DiagnosticStatus, "~/nav2/pulse", self._on_pulse, 1)
        inputs.subscribe(Path, "plan", self._on_path, 1)
        inputs.watchers.append(self._follow_pulse)

    def command(self, now: float) -> Command | None:
        """The pilot's, if it will reach the robot. Otherwise the pilot learns that the robot is not its own."""
        is_relayed, drive = self._is_relayed(now), self._drive
        is_deserted = not is_relayed and self._pulse.wish != "end" and drive is not None and not drive.task.ending
        self._pilot.set_fault("relay", "Nav2 has stopped taking commands" if is_deserted else None)
        if is_relayed:
            return self._pilot.command(now)
        self._pilot.release()
        return None

    def send(self, command: Command | None, now: float, frame: str, vehicle: Vehicle) -> None:
        if self._is_relayed(now):
            drive = self._drive
            self._answer(command, drive.path if drive else "", drive.task.outcome(bool(command)) if drive else None)

    def stop_for_good(self, now: float, frame: str, vehicle: Vehicle) -> None:
        if self._is_relayed(now):
            self._answer(None, self._pulse.path, TaskResult("UNKNOWN", "the node has shut down"))
            self._answers.wait_for_all_acked(Duration(seconds=_LAST_WORD_TIMEOUT))

    def _is_relayed(self, now: float) -> bool:
        pulse = self._pulse
        return pulse.wish != "end" and abs(now - pulse.received) <= self._settings().nav2.timeout

    def _answer(self, command: Command | None, path: str, ending: TaskResult | None) -> None:
        speed, yaw_rate = (float(command.speed), float(command.yaw_rate)) if command else (0.0, 0.0)
        code, reason = ending or ("", "")
        fields = {"speed": speed, "yaw_rate": yaw_rate, "path": path, "ending": code, "reason": reason}
        self._answers.publish(DiagnosticStatus(values=[KeyValue(key=k, value=str(v)) for k, v in fields.items()]))

    def _on_pulse(self, message: DiagnosticStatus) -> None:
        fields, now = {each.key: each.value for each in message.values}, self._now()
        try:
            self._speed_limit.set(float(fields["speed_limit"]), fields["percentage"] == "true")
            self._pulse = _Pulse(now, fields["path"], fields["wish"])
        except (KeyError, ValueError) as error:
            self._log.warn("pulse", f"refused a message on {self._log.full_name('~/nav2/pulse')}: {error!r}")

    def _on_path(self, path: Path, _: float) -> None:
        name = str(path.header.stamp.sec * 10**9 + path.header.stamp.nanosec)
        # A latched message may come twice.
        if not self._drive or self._drive.path != name:
            self._offer = name, path

    def _follow_pulse(self, now: float) -> None:
        pulse = self._pulse
        if self._offer and self._offer[0] == pulse.path and self._is_relayed(now):
            (name, path), self._offer = self._offer, None
            self._drive = _Drive(name, self._start(path, now))
        if self._drive:
            if pulse.wish != "drive":
                self._drive.task.end(CANCELLED, "Nav2 ended the drive")
            self._drive.task.watch(now, self._settings().nav2.patience)

    def _start(self, path: Path, now: float) -> Task:
        try:
            self._goals.path(path, now)
        except ValueError as error:
            # Nav2 has dropped the path before, so the robot stops.
            task = Task(self._pilot, self._goals, now)
            task.end("INVALID_PATH", f"refused the path: {error}")
            return task
        return Task(self._pilot, self._goals, now)
