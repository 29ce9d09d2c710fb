"""Drives the real planner node, as a process, over topics alone.

The test owns the clock and the robot, and moves time on only once the node has answered, so that results do not depend
on how busy the machine is.
"""

import itertools
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point32, PolygonInstanceStamped, PolygonStamped, PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from benchmarks.judge.oracle import judge
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.ros.common.timebase import seconds, stamp_of
from cca_planner.simulation.car import Imperfections, SimulatedCar
from cca_planner.vehicle.model import State, Vehicle

PERIOD = 0.05
PATIENCE = 60.0
CLEARANCE = 0.1
CAR = {
    "wheelbase": 1.0,
    "footprint": [[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]],
    "max_speed": 3.0,
    "max_reverse_speed": 1.0,
    "max_steering_rate": 1.5,
}
PARAMETERS = {f"vehicle.{name}": json.dumps(value) if name == "footprint" else value for name, value in CAR.items()}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ACTIVE = ("driving", "blocked")
_numbers = itertools.count()


def box(x_min, x_max, y_min, y_max):
    return [(x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)]


BOX = box(4, 5, -0.5, 0.5)


def fill_pose(message, pose):
    message.position.x, message.position.y = float(pose[0]), float(pose[1])
    message.orientation.z, message.orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def pose_message(pose, header):
    message = PoseStamped(header=header)
    fill_pose(message.pose, pose)
    return message


def path_message(rows, header):
    """A row without a heading gets the quaternion that a new message has."""
    return PathMessage(header=header, poses=[pose_message((*row, 0.0)[:3], header) for row in rows])


def corners(points):
    return [Point32(x=float(x), y=float(y)) for x, y in points]


def rows_of(car):
    """What a simulated robot has done, as the oracle takes it."""
    rows = trajectory_rows(car.vehicle, car.trajectory())
    rows[:, 0] -= rows[0, 0]
    return rows


class NodeProcess:
    """One of the package's nodes, or a script that runs one."""

    def __init__(self, program, parameters=None, arguments=(), environment=None):
        self._log = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115
        start = [str(program)] if isinstance(program, Path) else ["-m", f"cca_planner.ros.{program}_main"]
        values = [part for name, value in (parameters or {}).items() for part in ("-p", f"{name}:={json.dumps(value)}")]
        command = [sys.executable, *start, "--ros-args", *arguments, *values]
        self.process = subprocess.Popen(
            command, stdout=self._log, stderr=subprocess.STDOUT, stdin=subprocess.DEVNULL, env=environment
        )

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def wait(self):
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    def stop(self):
        self.process.terminate()
        return self.wait()


class Rig:
    """A planner node in a namespace of its own, with the robot and the clock that it sees."""

    def __init__(self, context, parameters=None, program="planner", command_type=Twist, environment=None, arguments=()):
        namespace = f"/car{next(_numbers)}"
        remaps = [
            f"__ns:={namespace}",
            *(f"/{t}:={namespace}/{t}" for t in ("clock", "diagnostics", "tf", "tf_static")),
        ]
        self.parameters = PARAMETERS | {"use_sim_time": True} | (parameters or {})
        arguments = [*arguments, *(part for remap in remaps for part in ("-r", remap))]
        self.planner = NodeProcess(program, self.parameters, arguments, environment)
        self.node = rclpy.create_node("rig", namespace=namespace, context=context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._publishers, self._restore = {}, {}
        self.status, self.report, self.figures, self.plan = None, None, {}, None
        self.time, self.commands, self.statuses = 100.0, [], set()
        self.node.create_subscription(String, "cca_planner/status", self._on_status, LATCHED)
        self.node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)
        self._subscriptions = [
            self.node.create_subscription(command_type, "cmd_vel", self._on_command, 100),
            self.node.create_subscription(PathMessage, "local_plan", lambda plan: setattr(self, "plan", plan), 10),
        ]
        self.place()

    def ready(self):
        self.wait(lambda: self.figures.get("compiled") == "True", "the node to start")
        self.wait(lambda: all(each.get_publisher_count() for each in self._subscriptions), "its publishers")
        return self

    def close(self):
        self.planner.stop()
        self._executor.shutdown()
        self.node.destroy_node()

    def place(self, start=(0, 0, 0), speed=0.0, vehicle=None, **imperfections):
        """Puts a new robot at the pose `start` of its base frame."""
        self.vehicle = CAR | (vehicle or {})
        model = Vehicle(**self.vehicle)
        state = State(*model.to_rear_axle(start), speed)
        self.car = SimulatedCar(model, state, PERIOD, Imperfections(**imperfections), self.time, record=True)
        self.start, self.goal, self.commands, self.statuses = start, start, [], set()
        self.sends_odometry, self.waits_for_plans, self.obeys_twist = True, True, True
        self.edit_odometry, self.each_step = lambda message: None, lambda: None

    def reset(self, start=(0, 0, 0), **car):
        """Leaves the node as if new: idle, without obstacles, and on a clock that has gone back."""
        self.call("cancel")
        if self._restore:
            assert self.set_parameters(self._restore).successful
            self._restore = {}
        for topic in {"map", "costmap"} & {name for name, _ in self._publishers}:
            self.publish(topic, OccupancyGrid())
        self.call("clear_obstacles")
        self.time -= 1.0
        self.publish("clock", Clock(clock=stamp_of(self.time)))
        self.wait(lambda: "odometry" in self.reason, "the node to notice the clock")
        self.place(start, **car)
        self.run_until(lambda: self.status == "idle" and "odometry" not in self.reason and self.obstacles == 0)
        self.pause()
        self.commands, self.statuses = [], set()
        return self

    @property
    def reason(self):
        return self.figures.get("reason", "")

    @property
    def obstacles(self):
        return int(self.figures["obstacles"])

    @property
    def speed(self):
        return self.car.state.speed

    def header(self, frame="odom", stamp=None):
        return Header(frame_id=frame, stamp=stamp_of(self.time if stamp is None else stamp))

    def publisher(self, topic, kind, qos=1000):
        if (topic, kind) not in self._publishers:
            self._publishers[topic, kind] = publisher = self.node.create_publisher(kind, topic, qos)
            self.wait(publisher.get_subscription_count, f"a subscriber to {topic}")
        return self._publishers[topic, kind]

    def publish(self, topic, message):
        self.publisher(topic, type(message)).publish(message)

    def listen(self, topic, kind):
        """A list that the topic's messages are added to, and the subscription."""
        messages = []
        subscription = self.node.create_subscription(kind, topic, messages.append, 100)
        self.wait(subscription.get_publisher_count, f"a publisher of {topic}")
        return messages, subscription

    def send_goal(self, pose=(10, 0, 0), frame="odom"):
        self.goal = pose
        self.publish("goal_pose", pose_message(pose, self.header(frame)))

    def send_polygon(self, number, points, frame="odom", stamp=None):
        message = PolygonInstanceStamped(header=self.header(frame, stamp))
        message.polygon.id, message.polygon.polygon.points = number, corners(points)
        self.publish("obstacle_polygons", message)

    def send_anonymous(self, points, stamp):
        message = PolygonStamped(header=self.header(stamp=stamp))
        message.polygon.points = corners(points)
        self.publish("obstacle_polygon", message)

    def expect_obstacles(self, count):
        self.wait(lambda: self.obstacles == count, f"{count} obstacles")

    def expect(self, status, *words):
        """Lets time pass until the node has this status, for a reason with these words."""
        self.run_until(
            lambda: self.status == status == self.figures["status"] and all(word in self.reason for word in words)
        )

    def call(self, name, kind=Trigger, **fields):
        client = self.node.create_client(kind, f"cca_planner/{name}")
        self.wait(client.service_is_ready, f"the service {name}")
        # A reply is lost if the service has not yet found the client.
        for _ in range(int(PATIENCE / 2)):
            answer, deadline = client.call_async(kind.Request(**fields)), time.monotonic() + 2.0
            self.wait(lambda answer=answer, deadline=deadline: answer.done() or time.monotonic() > deadline, name)
            if answer.done():
                break
        self.node.destroy_client(client)
        return answer.result()

    def set_parameters(self, values):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call("set_parameters_atomically", SetParametersAtomically, parameters=parameters).result

    def configure(self, values, defaults):
        """Changes parameters until the next reset."""
        self._restore = defaults | self._restore
        result = self.set_parameters(values)
        assert result.successful, result.reason
        self.wait_for_fresh_report()
        self.wait(lambda: self.figures["applying_parameters"] == "False", "the new parameters")

    def wait(self, condition, what="a condition"):
        """Waits with the clock stopped."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.planner.process.poll() is None, f"the node ended:\n{self.planner.output}"
            assert time.monotonic() < deadline, f"waited in vain for {what}: {self.figures}\n{self.planner.output}"
            self._executor.spin_once(timeout_sec=0.02)

    def pause(self, duration=0.05):
        end = time.monotonic() + duration
        while time.monotonic() < end:
            self._executor.spin_once(timeout_sec=duration)

    def wait_for_fresh_report(self):
        for _ in range(2):
            self.report = None
            self.wait(lambda: self.report, "diagnostics")

    def step(self):
        self.time = round(self.time + PERIOD, 6)
        self.car.advance_to(self.time)
        if self.sends_odometry:
            self.publish("odom", self._odometry())
        self.each_step()
        sent, owes_answer = len(self.commands), self._owes_answer()
        self.publish("clock", Clock(clock=stamp_of(self.time)))
        if owes_answer:
            self._await_answer(sent)
        if not (owes_answer and self._owes_answer()):
            # It may be silent, unless it is braking.
            deadline = time.monotonic() + (5.0 if self.speed and self.commands else 0.02)
            self.wait(lambda: len(self.commands) > sent or time.monotonic() > deadline)
        if self.reason.startswith("looking for a route") and not self.speed:
            self.pause(0.02)

    def run_for(self, duration):
        for _ in range(round(duration / PERIOD)):
            self.step()

    def run_until(self, condition, limit=60.0):
        end = self.time + limit
        while not condition():
            assert self.time < end, f"not within {limit} s: {self.figures} at {self.car.state}\n{self.planner.output}"
            self.step()

    def get_up_to_speed(self, goal=(25, 0, 0), speed=2.0):
        self.send_goal(goal)
        self.run_until(lambda: self.speed > speed)

    def arrive(self, obstacles=(), at=None, clearance=CLEARANCE):
        """Drives on to the goal, and has the oracle judge the whole drive."""
        self.run_until(lambda: self.status not in ("arrived", "idle") or self._is_at(at or self.goal))
        self.run_until(lambda: self.status == "arrived" and self.speed == 0.0)
        assert self._is_at(at or self.goal), self.car.pose
        assert self.least_distance(obstacles) >= clearance - 1e-6
        assert "Traceback" not in self.planner.output

    def least_distance(self, obstacles):
        """To polygons, or to obstacles as scenario files write them."""
        written = [
            each if isinstance(each, dict) else {"polygon": [list(point) for point in each]} for each in obstacles
        ]
        scene = {"vehicle": self.vehicle, "start": list(self.start), "goal": list(self.goal), "obstacles": written}
        return judge(scene, self.rows()).clearance if written else math.inf

    def rows(self):
        return rows_of(self.car)

    def _is_at(self, goal):
        pose = self.car.pose
        return math.dist(pose[:2], goal[:2]) <= 0.1 and abs(math.remainder(pose[2] - goal[2], math.tau)) <= 0.05

    def _owes_answer(self):
        """A node that has set off goes on commanding through a fault."""
        return self.status in _ACTIVE or (self.status == "fault" and self._has_driven())

    def _has_driven(self):
        return "driving" in self.statuses and bool(self.commands)

    def _await_answer(self, sent):
        asked = time.monotonic()

        def is_answered():
            nonlocal asked
            # The node takes /clock best effort, so it may have missed the tick.
            if time.monotonic() - asked > 1.0:
                asked = time.monotonic()
                self.publish("clock", Clock(clock=stamp_of(self.time)))
            return not self._owes_answer() or self._has_answered(sent)

        self.wait(is_answered, "a command and a plan")

    def _has_answered(self, sent):
        planned = self.plan is not None and seconds(self.plan.header.stamp) > self.time - 1e-6
        return len(self.commands) > sent and (planned or not self.waits_for_plans)

    def _odometry(self):
        _, pose, speed, yaw_rate = self.car.odometry()
        message = Odometry(header=self.header(), child_frame_id="base_link")
        fill_pose(message.pose.pose, pose)
        message.twist.twist.linear.x, message.twist.twist.angular.z = float(speed), float(yaw_rate)
        self.edit_odometry(message)
        return message

    def _on_command(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((self.time, twist.linear.x, twist.angular.z))
        if self.obeys_twist:
            self.car.command_twist(twist.linear.x, twist.angular.z)

    def _on_status(self, message):
        self.status = message.data
        self.statuses.add(message.data)

    def _on_diagnostics(self, message):
        self.report = message.status[0]
        self.figures = {each.key: each.value for each in self.report.values}
