"""The node `cca_planner`: it wires topics to the Pilot, and runs the threads that must not wait for one another.

The executor only takes messages in. The main thread sends commands; others read inputs, draw, and wait for the
planning process.
"""

import importlib.util
import math
import threading
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from cca_planner.base.child import Child
from cca_planner.base.compiled import is_interpreted
from cca_planner.base.declaration import SettingError
from cca_planner.base.loading import COMMANDING, load_in_background
from cca_planner.base.tuning import run_in_real_time
from cca_planner.control.pilot import Command, Pilot
from cca_planner.control.planner_process import PlannerProcess
from cca_planner.ros.common.commands import CommandPublisher, require_command
from cca_planner.ros.common.parameters import NODE_OPTIONS, Parameters
from cca_planner.ros.common.subscriptions import best_effort
from cca_planner.ros.common.timebase import Timebase
from cca_planner.ros.planner.car_topics import CarTopics
from cca_planner.ros.planner.display import Display, View
from cca_planner.ros.planner.frames import TfFrames
from cca_planner.ros.planner.input_log import InputLog
from cca_planner.ros.planner.inputs import InputTopics
from cca_planner.ros.planner.nav2 import relay
from cca_planner.ros.planner.nav2.neighbour import ControllerServerCheck
from cca_planner.ros.planner.nav2.speed_limit import SpeedLimit
from cca_planner.ros.planner.plan_loop import PlanLoop, Planned
from cca_planner.ros.planner.reporter import Reporter
from cca_planner.ros.planner.snapshots import SnapshotService
from cca_planner.settings.node import READ_ONLY, NodeSettings
from cca_planner.vehicle.model import Vehicle

_DIAGNOSTICS_PERIOD = 0.5
_LONGEST_WAIT, _LAST_PICTURE = 0.1, 1.0
# Seconds by the wall clock. No plan that took longer would still fit the robot.
_PATIENCE = 2.0
_NO_VEHICLE = (
    "NO VEHICLE WAS GIVEN, so the default full-size car is planned for. A parameter file needs the section "
    "cca_planner: ros__parameters: vehicle: ...; `cca-planner import` writes it from a file of Nav2 or TEB"
)
_TOPIC_OF = {"odometry": "odom", "steering": "joint_states"}


class PlannerNode(Node):
    def __init__(self, planning: Child | None = None) -> None:
        super().__init__("cca_planner", **NODE_OPTIONS)
        self._tuning = Parameters(self, NodeSettings(), READ_ONLY, _check, self._on_new_settings)
        self._settings = self._tuning.values
        self.get_logger().info(f"planning for {self._settings.vehicle.describe()}")
        if self._lacks_vehicle:
            self.get_logger().warning(_NO_VEHICLE)
        self._planner = PlannerProcess(_PATIENCE, background=True, first=planning)
        load_in_background(COMMANDING)
        self._pilot = Pilot(self._settings.for_planner(), host=self._planner)
        role = self._settings.nav2.role
        self._log, self._frames = InputLog(self, relay.TOPICS if role == "controller" else {}), TfFrames(self)
        self._time = Timebase(self.get_clock(), self._on_clock_jump)
        self._reporter, self._display = Reporter(self), Display(self)
        self._inputs = InputTopics(
            self, self._pilot, self._frames, self._time, self._log, lambda: self._settings, self._answer_surprise
        )
        self._planning = PlanLoop(self._pilot, self._planner, self._inputs, self._time.now)
        self._stopping, self._sending = threading.Event(), threading.Lock()
        self._crashed = self._is_commanding = False
        self._speed_limit = SpeedLimit(self._pilot, self._log, lambda: self._settings)
        self._commands: CommandPublisher | relay.Relay
        if role == "controller":
            self._commands = relay.Relay(
                self, self._pilot, self._inputs, self._speed_limit, self._log, self._time.now, lambda: self._settings
            )
            self._next_command, self._goal_topics = self._commands.command, ["plan"]
        else:
            self._commands = CommandPublisher(
                self, self._settings.enable_stamped_cmd_vel, self._settings.ackermann_topic
            )
            self._next_command, self._goal_topics = self._pilot.command, ["goal_pose", "plan"]
            self._speed_limit.listen(self)
            self._inputs.watchers.append(ControllerServerCheck(self, self._inputs.goals, self._log).drop_goal_if_beside)
        if role == "server":
            from cca_planner.ros.planner.nav2.actions import ActionServers

            ActionServers(self, self._pilot, self._inputs, self._view, lambda: self._is_commanding)

        car = CarTopics(self._pilot, self._frames, lambda: self._settings)
        self.create_subscription(Odometry, "odom", partial(self._on_car, "odom", car.odometry), best_effort(5))
        self.create_subscription(
            JointState, "joint_states", partial(self._on_car, "joint_states", car.joints), best_effort(5)
        )
        self._snapshots = SnapshotService(self, self._view, lambda: self._pilot.twist[0])
        self.create_service(Trigger, "~/cancel", partial(_serve, self._inputs.cancel, "braking; the goal is dropped"))
        self.create_service(
            Trigger, "~/clear_obstacles", partial(_serve, self._inputs.clear_obstacles, "all but the grids are dropped")
        )

    def run(self, stopping: threading.Event) -> int:
        self._stopping = stopping
        loops = {"plan": self._planning.run, "inputs": self._inputs.run, "show": self._show}
        threads = [threading.Thread(None, self._guarded, name, (loop,), daemon=True) for name, loop in loops.items()]
        for thread in threads:
            thread.start()
        self._ask_for_real_time()
        self._guarded(self._command)
        with self._sending:
            self._commands.stop_for_good(self._time.now(), self._frames.base, self._settings.vehicle)
        threads[-1].join(_LAST_PICTURE)
        self._pilot.close()
        return int(self._crashed)

    def _ask_for_real_time(self) -> None:
        """A simulated clock waits for no core."""
        priority = self._settings.realtime_priority
        if priority and not self.get_parameter("use_sim_time").value and not run_in_real_time(priority):
            self.get_logger().info(
                f"real-time priority {priority} was refused, so commands may be late on a busy computer: "
                "allow it by `ulimit -r`, or set realtime_priority to 0"
            )

    def _guarded(self, loop: Callable[[threading.Event], None]) -> None:
        """A node that has lost a thread must not drive on."""
        try:
            loop(self._stopping)
        except Exception:
            if not self._stopping.is_set():
                self._crashed = True
                self.get_logger().fatal(f"stopping the robot after an internal error:\n{traceback.format_exc()}")
            self._stopping.set()

    def _command(self, stopping: threading.Event) -> None:
        for _ in self._time.ticks(lambda: 1.0 / self._settings.frequency, stopping):
            self._send_command()
            self._planning.tick()

    def _answer_surprise(self) -> None:
        """A command that has lost its stop does not stand until the period is over."""
        if self._pilot.is_surprised(self._time.now()):
            self._send_command()

    def _send_command(self) -> None:
        with self._sending:
            if self._stopping.is_set():
                return
            with self._time.held() as now:
                self._pilot.set_fault("inputs", self._why_not_drive(now))
                command = self._next_command(now)
            if self._inputs.goals.has_goal and self._pilot.state is None:
                # Some drives send no odometry until they have had a command.
                command = Command(0.0, 0.0)
            self._is_commanding = command is not None
            self._commands.send(command, now, self._frames.base, self._settings.vehicle)

    def _why_not_drive(self, now: float) -> str | None:
        if self._settings.nav2.role == "controller" and self._lacks_vehicle:
            return _NO_VEHICLE
        return self._log.missing(self._settings, now) or self._inputs.lag(now)

    def _show(self, stopping: threading.Event) -> None:
        """Runs in the gap after each cycle, and by the wall clock too, so that it speaks while `/clock` is silent."""
        diagnosed, said = -math.inf, ("", 0)
        while not stopping.is_set():
            self._planning.planned.wait(_LONGEST_WAIT)
            self._planning.planned.clear()
            if self._planner.losses:
                self._log.warn("solver", "the planning process hung or died, so a new planner has taken over")
            for subject, text in self._pilot.warnings.items():
                topic = _TOPIC_OF[subject]
                self._log.warn(topic, f"{self._log.full_name(topic)}: {text}")
            view = self._view()
            self._snapshots.note(view)
            news = view.reason, len(view.field.names)
            due = time.monotonic() - diagnosed > (_DIAGNOSTICS_PERIOD if news == said else _LONGEST_WAIT)
            if self._reporter.status(view.status, view.reason) or due:
                diagnosed, said = time.monotonic(), news
                self._reporter.diagnose(view.now, view.status, view.reason, self._figures(view), self._warnings())
            try:
                self._display.update(view)
            except Exception as error:  # a picture is not worth stopping for
                self._log.warn("markers", f"could not draw: {error!r}")
        self._display.close()

    def _view(self) -> View:
        planned, cycle = self._planning.latest
        now, status, reason = self._time.now(), self._pilot.status, self._pilot.reason
        lacking = [what for what in self._pilot.missing if what != "goal" or not self._inputs.goals.has_goal]
        topics = {"odometry": ["odom"], "goal": self._goal_topics}
        waits = [f"{what} on {' or '.join(map(self._log.full_name, topics[what]))}" for what in lacking]
        if now == 0.0:
            waits.insert(0, "time on /clock")
        if waits and status in ("idle", "fault"):
            reason = "; ".join([reason] * (status == "fault") + [f"waiting for {', and for '.join(waits)}"])
        frames, world, goals = self._frames, self._inputs.perception.world, self._inputs.goals
        shown = cycle if frames.planning else None
        frame, whereabouts = frames.planning or "odom", (frames.car, goals.pose, goals.guide)
        return View(now, frame, self._settings, status, reason, world, shown, planned, *whereabouts, self._pilot.ruling)

    def _figures(self, view: View) -> dict[str, object]:
        figures = self._planning.times.figures()
        if view.cycle:
            figures |= {"certified": view.cycle.certified, "clearance": view.cycle.clearance, **view.cycle.timings}
        figures |= {"obstacles": len(view.field.names), "pieces": len(view.field.pieces)}
        figures |= {"threats": len(view.field.threats.pieces)}
        figures |= {f"age.{topic}": age for topic, age in self._log.ages(view.now).items()}
        ready_for = self._planner.ready_for
        return figures | {
            "planning_frame": self._frames.planning or "",
            "compiled": not is_interpreted() and ready_for is not None,
            "applying_parameters": ready_for != self._pilot.planner_settings,
        }

    @property
    def _lacks_vehicle(self) -> bool:
        is_given = any(name.startswith("vehicle.") for name in self._tuning.given)
        return not is_given and self._settings.vehicle == Vehicle()

    def _warnings(self) -> dict[str, str]:
        warnings = self._log.recent_warnings()
        if self._lacks_vehicle:
            warnings["vehicle"] = _NO_VEHICLE
        if self._tuning.unknown:
            warnings["parameters"] = "; ".join(self._tuning.unknown)
        if padding := self._inputs.obstacles.padding:
            warnings["float32"] = f"polygons are padded by up to {padding:.3g} m for their rounding to float32"
        return warnings

    def _on_car(self, topic: str, read: Callable[[Any, float], bool], message: Any) -> None:
        with self._time.held() as now:
            try:
                # Until /clock has spoken, no stamp can be judged.
                if now > 0.0 and read(message, now):
                    self._log.heard(topic, now)
            except ValueError as error:
                self._log.warn(topic, f"refused a message on {self._log.full_name(topic)}: {error}")

    def _on_clock_jump(self, now: float) -> None:
        self._log.warn("clock", "the clock went back, so the plan was dropped")
        self._planning.latest = Planned(now, None)
        self._pilot.reset()
        self._frames.forget()
        self._log.restart()
        self._inputs.restart(now)

    def _on_new_settings(self, settings: NodeSettings) -> None:
        before, self._settings = self._settings, settings
        self._pilot.reconfigure(settings.for_planner())
        self._inputs.reconfigure(before, settings)
        self._speed_limit.apply()


def _check(settings: NodeSettings) -> None:
    if settings.nav2.role == "controller" and settings.car_obeys != "cmd_vel":
        raise SettingError("car_obeys", "must be cmd_vel while nav2.role is controller, since Nav2 relays only a Twist")
    if settings.nav2.role == "server" and importlib.util.find_spec("nav2_msgs") is None:
        raise SettingError("nav2.role", "cannot be server, since nav2_msgs is not installed")
    require_command(settings.car_obeys)
    try:
        validate_topic_name(settings.ackermann_topic)
    except InvalidTopicNameException:
        raise SettingError("ackermann_topic", f"{settings.ackermann_topic!r} is not a topic's name") from None
    settings.for_planner()
    if settings.solver.radius_model:
        from cca_planner.vehicle.fitted_radius import load_radius_model

        try:
            load_radius_model(settings.solver.radius_model).require(settings.vehicle, settings.interval)
        except ValueError as error:
            raise SettingError("solver.radius_model", str(error)) from None


def _serve(action: Callable[[], None], answer: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
    action()
    response.success, response.message = True, answer
    return response
