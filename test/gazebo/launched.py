"""A running `ros2 launch`, and a record of what its topics carried."""

import math
import os
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

REAL_TIME_FACTOR = float(os.environ.get("GAZEBO_REAL_TIME_FACTOR", "1"))
PATIENCE = 300.0


@dataclass
class Record:
    #: Rows of t, x, y, yaw, speed, yaw rate.
    car: np.ndarray
    #: The same for each moving obstacle, by its frame.
    traffic: dict
    #: For each `local_plan`, when it came and its rows of t, x, y, yaw.
    plans: list
    #: Each status, with the time when it came.
    statuses: list
    output: str
    exit_status: int
    survivors: list


def _row(stamp, pose, *rest):
    turn = pose.orientation
    yaw = math.atan2(2 * (turn.w * turn.z + turn.x * turn.y), 1 - 2 * (turn.y**2 + turn.z**2))
    return (stamp.sec + 1e-9 * stamp.nanosec, pose.position.x, pose.position.y, yaw, *rest)


def _odometry_row(message):
    twist = message.twist.twist
    return _row(message.header.stamp, message.pose.pose, twist.linear.x, twist.angular.z)


class Launched:
    """A context. On leaving it, the launch is interrupted as by Ctrl-C, and `record` is set."""

    def __init__(self, launch_file, truth=None, **arguments):
        """`truth` is the topic of the true pose, if that is not the odometry."""
        import rclpy
        from nav_msgs.msg import Odometry
        from nav_msgs.msg import Path as Plan
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_msgs.msg import String

        rclpy.init()
        self.node = rclpy.create_node("recorder", namespace=arguments.get("namespace"))
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.car, self.statuses, self._traffic, self._plans = [], [], [], []
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        subscribe = self.node.create_subscription
        truth = truth or arguments.get("odom_topic", "odom")
        subscribe(Odometry, truth, self._on_odometry, 1000)
        subscribe(Odometry, "gazebo/traffic", self._traffic.append, 1000, raw=True)
        subscribe(Plan, "local_plan", lambda plan: self._plans.append((self.time, plan)), 1000, raw=True)
        subscribe(String, "cca_planner/status", lambda text: self.statuses.append((self.time, text.data)), latched)

        self._log, self._children = Path("launch.txt"), []
        pairs = [f"{name}:={value}" for name, value in arguments.items()]
        with self._log.open("w") as log:
            command = ["ros2", "launch", "--noninteractive", "cca_planner", launch_file, *pairs]
            self.process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, preexec_fn=_hear_interrupts)

    def _on_odometry(self, message):
        # Gazebo's first velocities are those of a jump from the origin to the start.
        if (row := _odometry_row(message))[0] > 0.1:
            self.car.append(row)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(psutil.NoSuchProcess):
            self._children = self.process.children(recursive=True)
            self.process.send_signal(signal.SIGINT)
        _, alive = psutil.wait_procs([self.process, *self._children], timeout=60)
        survivors = [each.name() for each in alive]
        for each in alive:
            each.kill()
        self.record = Record(
            np.array(self.car), *self._decoded(), self.statuses, self.output, self.process.returncode, survivors
        )

    @property
    def output(self):
        return self._log.read_text()

    @property
    def time(self):
        return self.car[-1][0] if self.car else 0.0

    @property
    def speed(self):
        return self.car[-1][4] if self.car else 0.0

    @property
    def yaw_rate(self):
        return self.car[-1][5] if self.car else 0.0

    @property
    def status(self):
        return self.statuses[-1][1] if self.statuses else None

    def child(self, executable):
        return next(each for each in self.process.children() if any(executable in word for word in each.cmdline()))

    def resume_to_its_end(self):
        """A SIGINT that comes just as launch shuts down by itself can make it skip a process, so none is sent."""
        self._children = self.process.children(recursive=True)
        self.process.resume()
        self.process.wait(60)

    def wait(self, condition, limit=math.inf):
        """Until the condition holds, or `limit` simulated seconds have passed."""
        self._spin_until(lambda: self.car)
        end = self.time + limit
        self._spin_until(lambda: condition() or self.time >= end, PATIENCE + (0 if math.isinf(limit) else 20 * limit))

    def run_for(self, duration, each_step=lambda: None):
        self.wait(lambda: each_step() and False, duration)

    def _spin_until(self, condition, patience=PATIENCE):
        deadline, next_look = time.monotonic() + patience, 0.0
        while not condition():
            if time.monotonic() > next_look:
                next_look = time.monotonic() + 1.0
                assert self.process.poll() is None and "process has died" not in self.output, self.output
                assert next_look < deadline, f"waited in vain:\n{self.output}"
            self._executor.spin_once(timeout_sec=0.1)

    def _decoded(self):
        from nav_msgs.msg import Odometry
        from nav_msgs.msg import Path as Plan
        from rclpy.serialization import deserialize_message

        traffic = {}
        for message in (deserialize_message(each, Odometry) for each in self._traffic):
            traffic.setdefault(message.child_frame_id, []).append(_odometry_row(message))
        plans = [
            (when, np.array([_row(each.header.stamp, each.pose) for each in deserialize_message(plan, Plan).poses]))
            for when, plan in self._plans
        ]
        return {name: np.array(rows) for name, rows in traffic.items()}, plans


def _hear_interrupts():
    """A shell's background jobs inherit an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
