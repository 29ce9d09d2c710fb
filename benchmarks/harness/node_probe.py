"""The real planner node as a process, and a simulated car that talks to it in real time and times its answers."""

import contextlib
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point32, PolygonInstanceStamped, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from cca_planner.base.arrays import Floats
from cca_planner.ros.common.process import make_executor
from cca_planner.ros.common.timebase import seconds, stamp_of
from cca_planner.ros.common.transform import write_pose
from cca_planner.ros.demo import node_command, private_environment
from cca_planner.ros.scenario_parameters import scenario_parameters
from cca_planner.settings.planner import Settings
from cca_planner.simulation.car import SimulatedCar
from cca_planner.vehicle.model import Pose, State

# Not a multiple of the commands' rate, so that odometry comes at every phase of a cycle.
ODOMETRY_PERIOD = 1.0 / 47.0
_MARKER_TOPICS = ("swept_volume", "cca_planner/markers", "cca_planner/obstacles", "cca_planner/separating_lines")


class Probe:
    """Use it in a `with`. All times are the time of day, which is the node's clock too."""

    def __init__(self, settings: Settings, start: State, environment: Mapping[str, str] | None = None) -> None:
        if not rclpy.ok():
            private = private_environment()
            os.environ.clear()
            os.environ.update(private)
            rclpy.init()
        namespace = f"/probe{time.monotonic_ns()}"
        self.node = rclpy.create_node("probe", namespace=namespace)
        self._lock = threading.Lock()
        SimulatedCar(settings.vehicle, start).advance_to(1.0)
        self.car = SimulatedCar(settings.vehicle, start, 1.0 / settings.frequency, time=0.0)
        self._epoch = time.time()
        self.figures: dict[str, str] = {}
        #: For each command: when the node stamped it, when it arrived, and its speed.
        self.commands: list[tuple[float, float, float]] = []
        self.odometry_times: list[float] = []
        self.reported_pose = self.car.pose
        self.pictures = 0
        self._odometry = self.node.create_publisher(Odometry, "odom", 10)
        self.goals = self.node.create_publisher(PoseStamped, "goal_pose", 10)
        self.polygons = self.node.create_publisher(PolygonInstanceStamped, "obstacle_polygons", 5000)
        self.node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 100)
        self.node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)
        for kind, topic in ((PathMessage, "local_plan"), *((MarkerArray, topic) for topic in _MARKER_TOPICS)):
            self.node.create_subscription(kind, topic, self._on_picture, 10, raw=True)
        self._executor, self._closing = make_executor(), threading.Event()
        self._executor.add_node(self.node)
        self._spinner = threading.Thread(target=self._spin)
        self._spinner.start()

        parameters = scenario_parameters(settings) | {"enable_stamped_cmd_vel": True}
        command = [*node_command("planner", parameters, namespace), "-r", "/diagnostics:=diagnostics"]
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.launched = time.time()
        self.process = psutil.Popen(
            command,
            env=os.environ | dict(environment or {}),
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,
        )

    def __enter__(self) -> "Probe":
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.poll() is None:
            self.process.terminate()
        try:
            self.process.wait(10.0)
        except (subprocess.TimeoutExpired, psutil.TimeoutExpired):
            self.process.kill()
        self._closing.set()
        self._spinner.join()
        self._executor.shutdown()
        self.node.destroy_node()

    @property
    def output(self) -> str:
        return Path(self._log.name).read_text()

    @property
    def megabytes(self) -> float:
        """The proportional set size of all the node's processes."""
        total = 0
        for process in self.processes:
            with contextlib.suppress(psutil.Error):
                total += process.memory_full_info().pss
        return total / 1e6

    @property
    def processes(self) -> list[psutil.Process]:
        """The node, and then the one that plans."""
        return [self.process, *self.process.children(recursive=True)]

    @property
    def processor_seconds(self) -> float:
        return float(sum(sum(process.cpu_times()[:2]) for process in self.processes))

    def header(self, frame: str = "odom") -> Header:
        return Header(stamp=stamp_of(time.time()), frame_id=frame)

    def tick(self, edit: Callable[[Odometry], Odometry | None] = lambda message: message) -> None:
        """Waits for the next odometry to be due, and sends what `edit` makes of it."""
        if self.process.poll() is not None:
            raise RuntimeError(f"the node ended:\n{self.output}")
        time.sleep(ODOMETRY_PERIOD - time.time() % ODOMETRY_PERIOD)
        with self._lock:
            now = self._advance()
            _, self.reported_pose, speed, yaw_rate = self.car.odometry()
        message = Odometry(header=Header(stamp=stamp_of(now), frame_id="odom"), child_frame_id="base_link")
        write_pose(message.pose.pose, self.reported_pose)
        message.twist.twist.linear.x, message.twist.twist.angular.z = float(speed), float(yaw_rate)
        self.odometry_times.append(now)
        if edited := edit(message):
            self._odometry.publish(edited)

    def tick_until(self, condition: Callable[[], Any], limit: float = 300.0) -> None:
        deadline = time.time() + limit
        while not condition():
            if time.time() > deadline:
                raise RuntimeError(f"the node did not answer: {self.figures}\n{self.output}")
            self.tick()

    def await_compiled(self) -> None:
        self.tick_until(lambda: self.figures.get("compiled") == "True" and self.polygons.get_subscription_count())

    def send_goal(self, pose: Pose) -> None:
        message = PoseStamped(header=self.header())
        write_pose(message.pose, pose)
        self.goals.publish(message)

    def send_polygon(self, number: int, points: Floats, frame: str = "odom") -> None:
        message = PolygonInstanceStamped(header=self.header(frame))
        message.polygon.id = number
        message.polygon.polygon.points = [Point32(x=x, y=y) for x, y in np.asarray(points, float).tolist()]
        self.polygons.publish(message)

    def _advance(self) -> float:
        now = time.time()
        self.car.advance_to(max(now - self._epoch, self.car.time))
        return now

    def _spin(self) -> None:
        while not self._closing.is_set():
            self._executor.spin_once(timeout_sec=0.1)

    def _on_command(self, message: TwistStamped) -> None:
        with self._lock:
            self.commands.append((seconds(message.header.stamp), self._advance(), message.twist.linear.x))
            self.car.command_twist(message.twist.linear.x, message.twist.angular.z)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self.figures = {each.key: each.value for each in message.status[0].values}

    def _on_picture(self, _: bytes) -> None:
        self.pictures += 1
