"""A controller in a process and a namespace of its own, with the simulated car that obeys it."""

import contextlib
import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import psutil
import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path as PathMessage
from rclpy.action import ActionClient

from benchmarks.judge.oracle import Array
from benchmarks.versus.nav2_settings import server_parameters
from cca_planner.formats.scenario import Scenario
from cca_planner.ros.common.transform import write_pose
from cca_planner.ros.demo import node_command
from cca_planner.ros.scenario_parameters import scenario_parameters
from cca_planner.ros.simulator.sensors import SimulatorSensors
from cca_planner.simulation.car import SimulatedCar

# Seconds. It drifts through the controllers' periods, as a real scanner's does.
_SCAN_PERIOD = 0.101
_OWN_TOPICS = [word for name in ("tf", "tf_static", "diagnostics") for word in ("-r", f"/{name}:={name}")]


class Contestant(ABC):
    """Times are the time of day, which is the controller's clock too."""

    def __init__(self, name: str, scenario: Scenario, folder: Path) -> None:
        self.name, self.scenario, self._log = name, scenario, folder / f"{name}.log"
        self._namespace = f"/{name}_{time.monotonic_ns()}"
        self.node = rclpy.create_node("car", namespace=self._namespace, cli_args=["--ros-args", *_OWN_TOPICS])
        self.sensors = SimulatorSensors(self.node, scenario, lidar=True, seed=0, scan_period=_SCAN_PERIOD)
        self.place_car(time.time())
        #: When each command came, and its speed. The car goes no farther than `due` before its next odometry.
        self.commands: list[tuple[float, float]] = []
        self.due = self.car.time
        self.node.create_subscription(Twist, "cmd_vel", self._on_command, 10)

    def place_car(self, now: float) -> None:
        settings = self.scenario.settings
        self.car = SimulatedCar(
            settings.vehicle, self.scenario.start_state, 1 / settings.frequency, time=now, record=True
        )

    @abstractmethod
    def is_ready(self) -> bool:
        """To be asked again and again."""

    @abstractmethod
    def follow(self, path: Array) -> None: ...

    @abstractmethod
    def is_done(self) -> bool: ...

    @property
    def output(self) -> str:
        return self._log.read_text()

    @property
    def processor_seconds(self) -> float:
        return float(sum(sum(process.cpu_times()[:2]) for process in self._processes()))

    @property
    def megabytes(self) -> float:
        return float(sum(process.memory_full_info().pss for process in self._processes())) / 1e6

    def stop(self) -> None:
        """One that is killed outright lingers in DDS, and holds up the next scene."""
        self.process.send_signal(signal.SIGINT)

    def close(self) -> None:
        self.stop()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5.0)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def _launch(self, command: list[str]) -> None:
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)

    def _processes(self) -> list[psutil.Process]:
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def _message(self, path: Array) -> PathMessage:
        message = PathMessage(poses=[PoseStamped() for _ in path])
        message.header.frame_id = "odom"
        for pose, row in zip(message.poses, path.tolist(), strict=True):
            pose.header.frame_id = "odom"
            write_pose(pose.pose, row)
        return message

    def _on_command(self, message: Twist) -> None:
        now = time.time()
        self.commands.append((now, message.linear.x))
        self.car.advance_to(max(min(now, self.due), self.car.time))
        self.car.command_twist(message.linear.x, message.angular.z)


class Ours(Contestant):
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        super().__init__("ours", scenario, folder)
        self._figures: dict[str, str] = {}
        self._paths = self.node.create_publisher(PathMessage, "plan", 1)
        self.node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 1)
        parameters = scenario_parameters(scenario.settings) | {"realtime_priority": 0, "enable_stamped_cmd_vel": False}
        self._launch([*node_command("planner", parameters, self._namespace), *_OWN_TOPICS])

    def is_ready(self) -> bool:
        is_listening = self._paths.get_subscription_count() and "age.scan" in self._figures
        return bool(is_listening) and self._figures["compiled"] == "True"

    def follow(self, path: Array) -> None:
        self._paths.publish(self._message(path))

    def is_done(self) -> bool:
        return self._figures["status"] == "arrived"

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self._figures = {each.key: each.value for each in message.status[0].values}


class Nav2(Contestant):
    def __init__(self, name: str, scenario: Scenario, folder: Path, reverses: bool) -> None:
        super().__init__(name, scenario, folder)
        (file := folder / f"{name}.yaml").write_text(
            yaml.safe_dump(server_parameters(name, scenario.settings, reverses))
        )
        server = Path(get_package_prefix("nav2_controller"), "lib", "nav2_controller", "controller_server")
        # The costmap's node lies one namespace deeper.
        topics = [word for each in ("tf", "tf_static", "scan") for word in ("-r", f"/{each}:={self._namespace}/{each}")]
        self._launch([str(server), "--ros-args", "-r", f"__ns:={self._namespace}", "--params-file", str(file), *topics])
        self._change = self.node.create_client(ChangeState, "controller_server/change_state")
        self._get = self.node.create_client(GetState, "controller_server/get_state")
        self._action = ActionClient(self.node, FollowPath, "follow_path")
        self._state, self._asked, self._is_done = State.PRIMARY_STATE_UNKNOWN, 0.0, False

    def is_ready(self) -> bool:
        """Brings it up as a lifecycle manager would, but asks again, since a first reply may be lost."""
        if self._state != State.PRIMARY_STATE_ACTIVE and time.time() - self._asked > 0.5:
            self._asked = time.time()
            self._get.call_async(GetState.Request()).add_done_callback(self._on_state)
        return self._state == State.PRIMARY_STATE_ACTIVE and bool(self._action.server_is_ready())

    def follow(self, path: Array) -> None:
        self._is_done = False
        self._action.send_goal_async(FollowPath.Goal(path=self._message(path))).add_done_callback(self._on_accepted)

    def is_done(self) -> bool:
        return self._is_done

    def _on_state(self, answer: Any) -> None:
        before, self._state = self._state, answer.result().current_state.id
        steps = {
            State.PRIMARY_STATE_UNCONFIGURED: Transition.TRANSITION_CONFIGURE,
            State.PRIMARY_STATE_INACTIVE: Transition.TRANSITION_ACTIVATE,
        }
        if self._state in steps and self._state == before:
            self._state = State.PRIMARY_STATE_UNKNOWN
            self._change.call_async(ChangeState.Request(transition=Transition(id=steps[before])))

    def _on_accepted(self, answer: Any) -> None:
        answer.result().get_result_async().add_done_callback(lambda _: setattr(self, "_is_done", True))
