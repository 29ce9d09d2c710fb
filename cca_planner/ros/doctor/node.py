"""The node `cca_doctor`. It only listens, so it is safe beside a robot that is driving."""

import threading
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from cca_planner.base.arrays import Floats
from cca_planner.base.declaration import Declared, declarations, setting, updated
from cca_planner.formats.input_file import printable
from cca_planner.perception.frames import NoTransformError
from cca_planner.ros.common.parameters import NODE_OPTIONS, Parameters
from cca_planner.ros.common.subscriptions import best_effort
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.doctor.checks import Heard, Stream, problems
from cca_planner.ros.planner.frames import TfFrames, frame_name
from cca_planner.settings.node import NodeSettings

_NAMES = [*declarations(NodeSettings), "use_sim_time"]
_ASKING_PERIOD = 1.0


@dataclass(frozen=True)
class DoctorSettings(Declared):
    seconds: float = setting(5.0, "s", "How long to listen.", low=1.0, high=600.0)


class DoctorNode(Node):
    def __init__(self) -> None:
        super().__init__("cca_doctor", **NODE_OPTIONS)
        self._seconds, self._frames = Parameters(self, DoctorSettings()).values.seconds, TfFrames(self)
        self._streams = {topic: Stream(self.resolve_topic_name(topic)) for topic in ("odom", "scan")}
        self._last: dict[str, Any] = {}
        self._clock_time: float | None = None
        self._parameters: dict[str, Any] = {}
        self._warnings: list[str] = []
        for topic, kind in (("odom", Odometry), ("scan", LaserScan)):
            self.create_subscription(kind, topic, partial(self._on_message, topic), best_effort(20))
        self.create_subscription(Clock, "/clock", self._on_clock, best_effort(1))
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self._client = self.create_client(GetParameters, "cca_planner/get_parameters")

    def run(self, stopping: threading.Event) -> int:
        """The exit status is 1 if anything is wrong."""
        end = time.monotonic() + self._seconds
        while not stopping.wait(_ASKING_PERIOD) and time.monotonic() < end:
            if not self._parameters and self._client.service_is_ready():
                self._client.call_async(GetParameters.Request(names=_NAMES)).add_done_callback(self._on_parameters)
        heard = self._heard()
        found = list(problems(heard))
        lines = [f"The planner drives {heard.settings.vehicle.describe()}."] if heard.settings else []
        lines += [f"{each.name} comes at {each.rate:.0f} Hz." for each in self._streams.values() if each.arrivals]
        lines += [f"PROBLEM: {each}" for each in found] or ["No problem was found."]
        print(*map(printable, lines), sep="\n", flush=True)
        return int(bool(found))

    def _on_message(self, topic: str, message: Odometry | LaserScan) -> None:
        stream, self._last[topic], stamp = self._streams[topic], message, seconds(message.header.stamp)
        stream.arrivals.append(time.monotonic())
        stream.ages.append((time.time() if self._clock_time is None else self._clock_time) - stamp if stamp else 0.0)

    def _on_clock(self, message: Clock) -> None:
        self._clock_time = seconds(message.clock)

    def _on_parameters(self, answer: Any) -> None:
        self._parameters = dict(zip(_NAMES, map(parameter_value_to_python, answer.result().values), strict=False))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for report in message.status:
            if report.name == self.resolve_topic_name("cca_planner").lstrip("/"):
                values = {each.key: each.value for each in report.values}
                self._warnings = [value for key, value in values.items() if key.startswith("warning.")]
                self._warnings += [values["reason"]] * (values["status"] == "fault")

    def _heard(self) -> Heard:
        values = dict(self._parameters)
        follows_clock = bool(values.pop("use_sim_time", False))
        settings = updated(NodeSettings(), values) if values else None
        for stream in self._streams.values():
            stream.types = {each.topic_type for each in self.get_publishers_info_by_topic(stream.name)}
        odometry, scan = self._streams.values()
        clocks = follows_clock, self._clock_time is not None
        return Heard(odometry, scan, settings, *clocks, self._commands(settings), self._returns(), self._warnings)

    def _commands(self, settings: NodeSettings | None) -> tuple[str, str, set[str]]:
        if settings is None or settings.nav2.role == "controller":
            return "", "", set()
        topic, kind = "cmd_vel", "geometry_msgs/msg/Twist" + "Stamped" * settings.enable_stamped_cmd_vel
        if settings.car_obeys == "ackermann_cmd":
            topic, kind = settings.ackermann_topic, "ackermann_msgs/msg/AckermannDriveStamped"
        topic = self.resolve_topic_name(topic)
        return topic, kind, {each.topic_type for each in self.get_subscriptions_info_by_topic(topic)}

    def _returns(self) -> Floats | str:
        if not (scan := self._last.get("scan")) or not (odometry := self._last.get("odom")):
            return ""
        # With the base frame at the origin, a place in the planning frame is one on the robot.
        frames = frame_name(odometry.header.frame_id) or "odom", frame_name(odometry.child_frame_id)
        self._frames.note_odometry(*frames, 1.0, (0.0, 0.0, 0.0))
        try:
            mount = self._frames.lookup(frames[1]).inverse @ self._frames.lookup(frame_name(scan.header.frame_id))
        except NoTransformError as error:
            return f"The scan cannot be placed: {error}. Publish the scanner's transform."
        ranges = np.array(scan.ranges, dtype=float)
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        hits = (scan.range_min <= ranges) & (ranges < scan.range_max)
        return mount.on_ground(ranges[hits, None] * np.column_stack([np.cos(angles), np.sin(angles)])[hits])
