"""The node `cca_simulator`: a simulated robot in a scenario, behind the topics that a real one has."""

import math
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.msg import ParameterEvent
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from cca_planner.base.declaration import SettingError, declarations, updated
from cca_planner.formats.own_car import scenario_for
from cca_planner.ros.common.commands import AckermannDriveStamped, require_command, subscribe_to_commands
from cca_planner.ros.common.parameters import NODE_OPTIONS, Parameters
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.simulator.scene_feed import SceneFeed
from cca_planner.ros.simulator.scene_markers import SceneMarkers
from cca_planner.ros.simulator.sensors import SimulatorSensors
from cca_planner.ros.simulator.settings import SimulatorSettings
from cca_planner.ros.simulator.verdict import Referee
from cca_planner.simulation.car import SimulatedCar

_LONGEST_STEP = 0.02
# On a busy machine simulated time waits this long for a command that is due.
_PATIENCE = 0.5


class SimulatorNode(Node):
    """The robot stands at the start until a planner has the scene; then the scenario begins, at its start speed."""

    def __init__(self) -> None:
        super().__init__("cca_simulator", **NODE_OPTIONS)
        self._settings = settings = Parameters(self, SimulatorSettings(), declarations(SimulatorSettings)).values
        require_command(settings.car_obeys)
        scenario = scenario_for(settings.scenario, settings.params_file)[0]
        # A robot without a goal would only roll on.
        self._scenario = scenario = replace(scenario, start_speed=scenario.start_speed * settings.send_goal)
        self._period = 1.0 / (settings.frequency or scenario.settings.frequency)
        self._feed = SceneFeed(self, scenario, settings.send_goal, send_obstacles=not settings.lidar)
        self._sensors = SimulatorSensors(self, scenario, settings.lidar, settings.imperfections.seed)
        self._markers = SceneMarkers(self, scenario)
        self._referee = Referee(self, scenario, Path(settings.out) if settings.out else None)
        self._clearance = self.create_publisher(Float64, "true_clearance", 10)
        self._owns_clock = bool(self.get_parameter("use_sim_time").value)
        self._commanded = threading.Condition()
        self._now, self._commanded_at = 0.0, -math.inf
        self._started: float | None = None
        self._car = self._new_car(0.0)
        # Its kernel may have to be compiled, which must not interrupt odometry later.
        self._new_car(0.0).advance_to(self._period)
        self._planner_is_compiling = False

        if scenario.start_speed:
            self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self.create_subscription(ParameterEvent, "/parameter_events", self._on_parameters, 100)
        subscribe_to_commands(self, settings.car_obeys, settings.enable_stamped_cmd_vel, self._on_command)

    def run(self, stopping: threading.Event) -> int:
        for now in self._simulated_times(stopping) if self._owns_clock else self._real_times(stopping):
            with self._commanded:
                self._step(now)
                over = self._started is not None and self._referee.is_over(self._car)
            if over:
                return self._referee.write(self._car, self._feed.status)
        return self._referee.interrupted()

    def _step(self, now: float) -> None:
        self._now = now
        if self._started is None and self._feed.is_ready(now) and not self._planner_is_compiling:
            self._started, self._car = now, self._new_car(self._scenario.start_speed)
        car, elapsed = self._car, 0.0
        if self._started is not None:
            car.advance_to(max(now - self._started, car.time))
            elapsed = car.time
            if math.isfinite(self._commanded_at) and now - self._commanded_at > self._settings.command_timeout:
                self._commanded_at = -math.inf
                car.command_twist(0.0, 0.0)
        self._sensors.publish(now, elapsed, car)
        self._feed.publish(now, elapsed, hold_goal=self._started is None)
        self._markers.publish(now, elapsed, car.pose, car.state.speed, car.state.steering)
        self._clearance.publish(Float64(data=self._referee.measure(car, self._feed.status)))

    def _new_car(self, speed: float) -> SimulatedCar:
        settings, vehicle = self._settings, self._scenario.settings.vehicle
        vehicle = replace(vehicle, steers_at_rest=settings.car_obeys == "ackermann_cmd")
        start = self._scenario.start_state._replace(speed=speed)
        return SimulatedCar(vehicle, start, self._period, settings.imperfections, record=bool(settings.out))

    def _on_command(self, message: "Twist | TwistStamped | AckermannDriveStamped") -> None:
        with self._commanded:
            now = self._now if self._owns_clock else self.get_clock().now().nanoseconds * 1e-9
            if self._started is None:
                self._started = now
            self._car.advance_to(max(now - self._started, self._car.time))
            try:
                if self._settings.car_obeys == "ackermann_cmd":
                    self._car.command(message.drive.speed, message.drive.steering_angle)
                else:
                    twist = getattr(message, "twist", message)
                    self._car.command_twist(twist.linear.x, twist.angular.z)
            except ValueError as error:
                self.get_logger().warning(f"refused a command: {error}", throttle_duration_sec=5.0)
                return
            self._commanded_at = now
            self._commanded.notify()

    def _on_parameters(self, event: ParameterEvent) -> None:
        """The simulated robot is whatever the planner is told that it is."""
        changes = {
            each.name.removeprefix("vehicle."): parameter_value_to_python(each.value)
            for each in event.changed_parameters
            if each.name.startswith("vehicle.") and event.node == self.resolve_topic_name("cca_planner")
        }
        if not changes:
            return
        try:
            vehicle = updated(self._car.vehicle, changes)
        except SettingError as error:
            self.get_logger().warning(f"the simulated robot cannot follow the planner's new vehicle.{error}")
            return
        with self._commanded:
            self._scenario = replace(self._scenario, settings=replace(self._scenario.settings, vehicle=vehicle))
            self._car.become(vehicle)
            self._referee.measure_as(vehicle)
        self.get_logger().info(f"the simulated robot follows the planner's new {', '.join(changes)}")

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """A robot that starts at speed cannot wait for a slow first route."""
        planner = self.resolve_topic_name("cca_planner").lstrip("/")
        for report in message.status:
            if report.name == planner:
                self._planner_is_compiling = any((v.key, v.value) == ("compiled", "False") for v in report.values)
                if self._planner_is_compiling and self._started is None:
                    self.get_logger().info("waiting for the planner to load its compiled code", once=True)

    def _real_times(self, stopping: threading.Event) -> Iterator[float]:
        step = min(_LONGEST_STEP, self._period)
        while not stopping.wait(step - time.time() % step):
            yield self.get_clock().now().nanoseconds * 1e-9

    def _simulated_times(self, stopping: threading.Event) -> Iterator[float]:
        clock, parts = self.create_publisher(Clock, "/clock", 10), math.ceil(self._period / _LONGEST_STEP)
        step, count, due = self._period / parts, 0, time.monotonic()
        while not stopping.wait(due - time.monotonic()):
            count, due = count + 1, max(due + step / self._settings.time_scale, time.monotonic() - step)
            yield count * step
            clock.publish(Clock(clock=stamp_of(count * step)))
            if count % parts == 0 and self._feed.status == "driving":
                with self._commanded:
                    self._commanded.wait_for(lambda: self._commanded_at == self._now, _PATIENCE)
