"""Sends a command in each form that a robot may listen to."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node

from cca_planner.base.declaration import SettingError
from cca_planner.control.pilot import Command
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.vehicle.model import Vehicle

__all__ = ["AckermannDriveStamped", "CommandPublisher", "require_command", "subscribe_to_commands"]

try:
    from ackermann_msgs.msg import AckermannDriveStamped
except ImportError:
    AckermannDriveStamped = None

_LAST_WORD_TIMEOUT = 1.0


def require_command(topic: str) -> None:
    if topic == "ackermann_cmd" and AckermannDriveStamped is None:
        raise SettingError("car_obeys", "cannot be ackermann_cmd, since ackermann_msgs is not installed")


def subscribe_to_commands(node: Node, topic: str, stamped: bool, callback: Callable[[Any], None]) -> None:
    """For a simulated robot that obeys `topic`."""
    kind = AckermannDriveStamped if topic == "ackermann_cmd" else TwistStamped if stamped else Twist
    node.create_subscription(kind, topic, callback, 10)


class CommandPublisher:
    def __init__(self, node: Node, stamped: bool, ackermann_topic: str = "ackermann_cmd") -> None:
        self._stamped = stamped
        self._twist = node.create_publisher(TwistStamped if stamped else Twist, "cmd_vel", 10)
        self._ackermann = AckermannDriveStamped and node.create_publisher(AckermannDriveStamped, ackermann_topic, 10)
        self._last: Command | None = None

    def send(self, command: Command | None, now: float, frame: str, vehicle: Vehicle) -> None:
        """None sends nothing, which leaves the topics to teleoperation."""
        self._last = command
        if command is None:
            return
        twist = Twist()
        twist.linear.x, twist.angular.z = float(command.speed), float(command.yaw_rate)
        if self._stamped:
            twist = TwistStamped(twist=twist)
            twist.header.stamp, twist.header.frame_id = stamp_of(now), frame
        self._twist.publish(twist)
        if self._ackermann:
            message = AckermannDriveStamped()
            message.header.stamp, message.header.frame_id = stamp_of(now), frame
            message.drive.speed, message.drive.steering_angle = float(command.speed), float(command.steering)
            # These are limits on reaching the targets. The plan's own rates would keep the robot from catching up.
            message.drive.steering_angle_velocity = vehicle.max_steering_rate
            message.drive.acceleration = max(vehicle.max_acceleration, vehicle.max_deceleration)
            self._ackermann.publish(message)

    def stop_for_good(self, now: float, frame: str, vehicle: Vehicle) -> None:
        """Makes a stop the last command, and waits until it is delivered. An idle planner stays silent."""
        if self._last is not None:
            self.send(Command(0.0, self._last.steering, 0.0, 0.0, 0.0), now, frame, vehicle)
            for publisher in filter(None, (self._twist, self._ackermann)):
                publisher.wait_for_all_acked(Duration(seconds=_LAST_WORD_TIMEOUT))
            # Best-effort subscribers acknowledge nothing.
            time.sleep(0.05)
