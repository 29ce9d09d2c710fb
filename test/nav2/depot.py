"""Real Nav2 on the depot map, launched as shipped. The test owns the clock, the robot and its lidar.

Nav2's loops run by the wall clock. So that load cannot change a result, simulated time waits in each period until the
node has planned and its command has come through the controller server and the smoother.
"""

import time
from pathlib import Path

import numpy as np
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped, Twist
from nav2_msgs.srv import ClearEntireCostmap, ManageLifecycleNodes
from nav_msgs.msg import Path as PathMessage
from PIL import Image
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_ros import StaticTransformBroadcaster

from benchmarks.judge.oracle import judge
from cca_planner.formats.scenario import scenario_from
from cca_planner.ros.common.process import make_executor
from cca_planner.ros.common.timebase import seconds, stamp_of
from cca_planner.ros.simulator.sensors import SimulatorSensors
from cca_planner.scene.true_world import TrueWorld
from cca_planner.simulation.car import SimulatedCar
from nav2.calls import Caller
from nav2.launched import Launched
from ros_harness import PERIOD, rows_of

PARAMS_FILE = Path(__file__).parents[2] / "cca_nav2" / "config" / "nav2.yaml"
_SHIPPED = yaml.safe_load(PARAMS_FILE.read_text())["cca_planner"]["ros__parameters"]
CAR = _SHIPPED["vehicle"] | {"footprint": yaml.safe_load(_SHIPPED["vehicle"]["footprint"])}
LIDAR = {"range": 12, "beams": 720, "noise": 0.01}
#: Each is x from, x to, y from, y to. In the slow one the limit is 30% of the top speed.
KEEPOUT_ZONE, SLOW_ZONE = (-4.0, -3.0, 4.0, 6.0), (-4.0, -1.0, -7.5, -5.0)
_ORIGIN, _CELL, _PATIENCE = (-7.14, -7.83), 0.05, 300.0


def _map_file(path, image, **keys):
    keys = {"mode": "trinary", "occupied_thresh": 0.65, "free_thresh": 0.25} | keys
    path.write_text(
        yaml.safe_dump({"image": str(image), "resolution": _CELL, "origin": [*_ORIGIN, 0.0], "negate": 0} | keys)
    )
    return path


def _mask_file(path, size, zone, darkness):
    x, y = np.meshgrid(
        *(origin + _CELL * (np.arange(count) + 0.5) for origin, count in zip(_ORIGIN, size, strict=True))
    )
    inside = (zone[0] < x) & (x < zone[1]) & (zone[2] < y) & (y < zone[3])
    Image.fromarray(np.round(255 * (1 - darkness * inside[::-1])).astype(np.uint8)).save(path.with_suffix(".pgm"))
    return _map_file(path, path.with_suffix(".pgm"), mode="scale", occupied_thresh=0.99, free_thresh=0.0)


def _params_for(vehicle, folder):
    """The shipped file, changed as docs/nav2.md says for a differential drive."""
    params, footprint = yaml.safe_load(PARAMS_FILE.read_text()), str(vehicle["footprint"])
    params["cca_planner"]["ros__parameters"]["vehicle"] = vehicle | {"footprint": footprint}
    params["planner_server"]["ros__parameters"]["GridBased"] = {"plugin": "nav2_smac_planner::SmacPlanner2D"}
    for costmap in ("local_costmap", "global_costmap"):
        params[costmap][costmap]["ros__parameters"]["footprint"] = footprint
    (folder / "params.yaml").write_text(yaml.safe_dump(params))
    return folder / "params.yaml"


class Depot:
    """Its robot has no command timeout: it holds its last command for ever."""

    def __init__(self, context, setup, image, folder, vehicle=None):
        self._vehicle = vehicle or CAR
        self._map, size = _map_file(folder / "depot.yaml", image), Image.open(image).size
        self.nav2 = Launched(
            setup,
            folder / "launch.log",
            params_file=_params_for(vehicle, folder) if vehicle else PARAMS_FILE,
            sim="none",
            use_sim_time="true",
            map=self._map,
            keepout_mask=_mask_file(folder / "keepout.yaml", size, KEEPOUT_ZONE, 1.0),
            speed_mask=_mask_file(folder / "speed.yaml", size, SLOW_ZONE, 0.7 * 0.99),
        )
        self.node = node = rclpy.create_node("depot", context=context, start_parameter_services=False)
        self._executor = make_executor(context)
        self._executor.add_node(node)
        # The node's periods begin halfway through a step.
        self.time = 100.0 + PERIOD / 2
        self.figures, self.paths, self.calls = {}, [], Caller(self, "map")
        self._answer = self._command = self._sensors = None
        self._planned, self._due = 0.0, time.monotonic()
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._localisation = StaticTransformBroadcaster(node)
        self._localisation.sendTransform(TransformStamped(header=self.header("map"), child_frame_id="odom"))
        node.create_subscription(Twist, "cmd_vel", self._on_command, 10)
        node.create_subscription(DiagnosticStatus, "cca_planner/nav2/answer", self._on_answer, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        node.create_subscription(PathMessage, "cca_planner/nav2/path", self.paths.append, 10)
        node.create_subscription(PathMessage, "local_plan", self._on_plan, 1)
        self._set_scene((0, 0, 0), [])

    def ready(self):
        deadline, seen_up = time.monotonic() + _PATIENCE, 0
        while seen_up < 3:
            assert time.monotonic() < deadline and "Aborting" not in self.nav2.output, self.nav2.output
            assert self.nav2.process.poll() is None, self.nav2.output
            self.run_for(0.5)
            self.nav2.restart_if_stuck()
            is_up = self.nav2.output.count("Managed nodes are active") >= 2 and self.figures.get("compiled") == "True"
            seen_up = seen_up + 1 if is_up else 0
        return self

    def close(self):
        self.nav2.close()
        self._executor.shutdown()
        self.node.destroy_node()

    def place(self, start, obstacles=()):
        """Puts the robot somewhere else, among new obstacles, and has everybody forget the old ones."""
        self._set_scene(start, obstacles)
        self.run_for(0.6)
        for costmap in ("local_costmap", "global_costmap"):
            self.ask(ClearEntireCostmap, f"{costmap}/clear_entirely_{costmap}")
        self.run_for(0.3)
        self.ask(Trigger, "cca_planner/clear_obstacles")
        self.run_for(0.6)
        self.paths.clear()

    def abandon(self):
        """After a test that may have failed: ends what it began."""
        for call in self.calls.made:
            if not call.is_over:
                call.cancel()
                self.run_for(2.0)
        self.calls.made.clear()

    def manage(self, command):
        return self.ask(ManageLifecycleNodes, "lifecycle_manager_navigation/manage_nodes", command=command).success

    def ask(self, kind, name, **fields):
        """Calls a service, while time passes."""
        client = self.node.create_client(kind, name)
        self.run_until(client.service_is_ready)
        self.run_for(0.2)
        answer = client.call_async(kind.Request(**fields))
        self.run_until(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    @property
    def speed(self):
        return self.car.state.speed

    def header(self, frame):
        return Header(frame_id=frame, stamp=stamp_of(self.time))

    def rows(self):
        return rows_of(self.car)

    def verdict(self, obstacles=None, with_map=True):
        """The oracle's, on all since the robot was placed; among other `obstacles` than the scene's, if given."""
        scene = {key: value for key, value in self._scene.items() if with_map or key != "map"}
        return judge(scene if obstacles is None else scene | {"obstacles": obstacles}, self.rows())

    def wait(self, condition, what):
        """Waits with the clock stopped."""
        assert self._spin(condition, _PATIENCE), f"waited in vain for {what}\n{self.nav2.output[-4000:]}"

    def run_for(self, duration):
        for _ in range(round(duration / PERIOD)):
            self.step()

    def run_until(self, condition, limit=60.0):
        end = self.time + limit
        while not condition():
            assert self.time < end, f"not in {limit} s: {self.figures} at {self.car.state}\n{self.nav2.output[-4000:]}"
            self.step()

    def step(self):
        was_answering, self._answer = self._answer is not None, None
        self._advance()
        if was_answering and self._spin(lambda: self._answer, 1.0) and self._answer[0]:
            self._spin(lambda: self._planned > self.time - 1e-6, 1.0)
        self._advance()
        if self._answer:
            self._spin(lambda: np.allclose(self._command or (0.0, 0.0), self._answer), 0.3)

    def _advance(self):
        """By half a period, and no faster than life."""
        self._due = max(self._due + PERIOD / 2, time.monotonic() + PERIOD / 10)
        self._spin(lambda: time.monotonic() > self._due, 1.0)
        self.time = round(self.time + PERIOD / 2, 6)
        self.car.advance_to(self.time)
        self._sensors.publish(self.time, self.time - self._began, self.car)
        self._clock.publish(Clock(clock=stamp_of(self.time)))

    def _spin(self, condition, patience):
        deadline = time.monotonic() + patience
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.005)
        return bool(condition())

    def _set_scene(self, start, obstacles):
        self._scene = {"vehicle": self._vehicle, "start": list(start), "goal": list(start), "map": str(self._map)}
        self._scene |= {"clearance": _SHIPPED["clearance"], "obstacles": list(obstacles), "lidar": LIDAR}
        scenario = scenario_from(self._scene)
        self._sensors = self._sensors or SimulatorSensors(self.node, scenario, lidar=True, seed=0)
        self._sensors.world, self._began = TrueWorld(scenario.solids), self.time
        self.car = SimulatedCar(scenario.settings.vehicle, scenario.start_state, PERIOD, time=self.time, record=True)

    def _on_command(self, message):
        self._command = message.linear.x, message.angular.z
        self.car.command_twist(*self._command)

    def _on_answer(self, message):
        fields = {each.key: each.value for each in message.values}
        self._answer = float(fields["speed"]), float(fields["yaw_rate"])

    def _on_plan(self, message):
        self._planned = seconds(message.header.stamp)

    def _on_diagnostics(self, message):
        for report in message.status:
            if report.name == "cca_planner":
                self.figures = {each.key: each.value for each in report.values}
