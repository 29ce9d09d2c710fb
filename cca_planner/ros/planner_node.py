"""The node `cca_planner`: it wires topics to the Pilot, and runs the threads that must not wait for one another.

The executor only takes messages in. The main thread sends commands; others plan, read the world and draw.
"""

import math
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from cca_planner.geometry.compiled import is_interpreted
from cca_planner.planning.pilot import Pilot
from cca_planner.ros.car_topics import CarTopics
from cca_planner.ros.commands import CommandPublisher, require_command
from cca_planner.ros.display import Display, View
from cca_planner.ros.frames import Frames
from cca_planner.ros.input_log import InputLog
from cca_planner.ros.parameters import NODE_OPTIONS, Parameters
from cca_planner.ros.plan_loop import Loop, PlanLoop
from cca_planner.ros.reporter import Reporter
from cca_planner.ros.settings import READ_ONLY, NodeSettings
from cca_planner.ros.subscriptions import best_effort
from cca_planner.ros.timebase import Timebase
from cca_planner.ros.world import World
from cca_planner.vehicle.declaration import SettingError

_DIAGNOSTICS_PERIOD = 0.5
_LONGEST_WAIT = 0.1
_TOPICS_OF = {"odometry": ("odom",), "goal": ("goal_pose", "plan")}


class PlannerNode(Node):
    def __init__(self) -> None:
        super().__init__("cca_planner", **NODE_OPTIONS)
        self._reconfiguring = ThreadPoolExecutor(1, "reconfigure")
        self._tuning = Parameters(self, NodeSettings(), READ_ONLY, _check, self._on_new_settings)
        self._settings = self._tuning.values
        self._pilot = Pilot(self._settings.for_planner(), background=True)
        self._log, self._frames = InputLog(self), Frames(self)
        self._time = Timebase(self.get_clock(), self._on_clock_jump)
        self._commands = CommandPublisher(self, self._settings.enable_stamped_cmd_vel)
        self._reporter, self._display = Reporter(self), Display(self)
        self._world = World(self, self._pilot, self._frames, self._time, self._log, lambda: self._settings)
        self._planning = PlanLoop(self._pilot, self._time.now, self._spawn)
        self._stopping = threading.Event()
        self._crashed = False

        car = CarTopics(self._pilot, self._frames, lambda: self._settings)
        self.create_subscription(Odometry, "odom", partial(self._on_car, "odom", car.odometry), best_effort(5))
        self.create_subscription(
            JointState, "joint_states", partial(self._on_car, "joint_states", car.joints), best_effort(5)
        )
        self.create_service(Trigger, "~/cancel", partial(_serve, self._world.cancel, "braking; the goal is dropped"))
        self.create_service(
            Trigger, "~/clear_obstacles", partial(_serve, self._world.clear_obstacles, "all but the grids are dropped")
        )

    def run(self, stopping: threading.Event) -> int:
        self._stopping = stopping
        self._planning.start()
        self._spawn("world", self._world.run)
        self._spawn("show", self._show)
        self._guarded(self._command)
        self._commands.stop_for_good(self._time.now(), self._frames.base, self._settings.vehicle)
        self._display.close()
        self._pilot.close()
        return int(self._crashed)

    def _spawn(self, name: str, loop: Loop) -> threading.Thread:
        thread = threading.Thread(target=self._guarded, args=(loop,), name=name, daemon=True)
        thread.start()
        return thread

    def _guarded(self, loop: Loop) -> None:
        """A node that has lost a thread must not drive on."""
        try:
            loop(self._stopping)
        except Exception:
            if not self._stopping.is_set():
                self._crashed = True
                self.get_logger().fatal(f"stopping the car after an internal error:\n{traceback.format_exc()}")
            self._stopping.set()

    def _command(self, stopping: threading.Event) -> None:
        for _ in self._time.ticks(lambda: 1.0 / self._settings.frequency, stopping):
            with self._time.held() as now:
                self._pilot.set_fault("inputs", self._log.missing(self._settings.required, now) or self._world.lag(now))
                command = self._pilot.command(now)
            self._commands.send(command, now, self._frames.base, self._settings.vehicle)
            self._planning.tick()

    def _show(self, stopping: threading.Event) -> None:
        """Runs in the gap after each cycle, and by the wall clock too, so that it speaks while `/clock` is silent."""
        diagnosed, said = -math.inf, ("", 0)
        while not stopping.is_set():
            self._planning.planned.wait(_LONGEST_WAIT)
            self._planning.planned.clear()
            if self._planning.replace_if_hung():
                self._log.warn("solver", "a solve did not return, so a new planner has taken over")
            view = self._view()
            news = view.reason, len(view.field.obstacles)
            due = time.monotonic() - diagnosed > (_DIAGNOSTICS_PERIOD if news == said else _LONGEST_WAIT)
            if self._reporter.status(view.status, view.reason) or due:
                diagnosed, said = time.monotonic(), news
                self._reporter.diagnose(view.now, view.status, view.reason, self._figures(view), self._warnings())
            try:
                self._display.update(view)
            except Exception as error:  # a picture is not worth stopping for
                self._log.warn("markers", f"could not draw: {error!r}")

    def _view(self) -> View:
        # Read first, so that a plan is never stamped earlier than it was made.
        cycle = self._planning.cycle
        now, status, reason = self._time.now(), self._pilot.status, self._pilot.reason
        lacking = [what for what in self._pilot.missing if what != "goal" or not self._world.goals.has_goal]
        waits = [f"{what} on {' or '.join(map(self._log.full_name, _TOPICS_OF[what]))}" for what in lacking]
        if now == 0.0:
            waits.insert(0, "time on /clock")
        if waits and status in ("idle", "fault"):
            reason = "; ".join([reason] * (status == "fault") + [f"waiting for {', and for '.join(waits)}"])
        frames, world = self._frames, self._world
        shown = cycle if frames.planning else None
        frame = frames.planning or "odom"
        return View(now, frame, self._settings, status, reason, world.store.field, shown, frames.car, world.goals.pose)

    def _figures(self, view: View) -> dict[str, object]:
        figures = self._planning.times.figures()
        if view.cycle:
            figures |= {"certified": view.cycle.certified, "clearance": view.cycle.clearance, **view.cycle.timings}
        figures |= {"obstacles": len(view.field.obstacles), "pieces": len(view.field.pieces)}
        figures |= {f"age.{topic}": age for topic, age in self._log.ages(view.now).items()}
        return figures | {
            "planning_frame": self._frames.planning or "",
            "compiled": not is_interpreted(),
            "applying_parameters": view.settings is not self._tuning.values,
        }

    def _warnings(self) -> dict[str, str]:
        warnings = self._log.recent_warnings()
        if self._tuning.unknown:
            warnings["parameters"] = "; ".join(self._tuning.unknown)
        if padding := self._world.obstacles.padding:
            warnings["float32"] = f"polygons are padded by up to {padding:.3g} m for their rounding to float32"
        return warnings

    def _on_car(self, topic: str, read: Callable[[Any, float], bool], message: Any) -> None:
        with self._time.held() as now:
            try:
                if read(message, now):
                    self._log.heard(topic, now)
            except ValueError as error:
                self._log.warn(topic, f"refused a message on {self._log.full_name(topic)}: {error}")

    def _on_clock_jump(self, now: float) -> None:
        self._log.warn("clock", "the clock went back, so the plan was dropped")
        self._planning.cycle = None
        self._pilot.reset()
        self._frames.forget()
        self._log.restart()
        self._world.restart(now)

    def _on_new_settings(self, _: NodeSettings) -> None:
        self._reconfiguring.submit(self._reconfigure)

    def _reconfigure(self) -> None:
        """Changes that came while a Planner was being built are taken together."""
        before, after = self._settings, self._tuning.values
        try:
            self._pilot.reconfigure(after.for_planner())
        except Exception as error:
            self._pilot.set_fault("settings", f"the new parameters could not be applied: {error}")
        else:
            self._pilot.set_fault("settings", None)
            self._settings = after
            self._world.reconfigure(before, after)


def _check(settings: NodeSettings) -> None:
    require_command(settings.car_obeys)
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
