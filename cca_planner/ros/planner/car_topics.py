"""What the robot says about itself: `odom` and `joint_states`. These go to the pilot at once."""

import math
import re
from collections.abc import Callable

from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from cca_planner.base.limits import LARGEST_SPEED
from cca_planner.control.pilot import Pilot
from cca_planner.perception.frames import Frames
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.common.transform import ground_pose
from cca_planner.ros.planner.frames import frame_name
from cca_planner.settings.node import NodeSettings

_STEERING = re.compile("steer", re.IGNORECASE)
# The driver's wheel turns by the gear ratio, and rear wheels the other way.
_NOT_A_FRONT_WHEEL = re.compile("rear|column|^(.*/)?steering_?wheel", re.IGNORECASE)


class CarTopics:
    """Each method takes a message and the time when it came. It says whether it was of use, or raises ValueError."""

    def __init__(self, pilot: Pilot, frames: Frames, settings: Callable[[], NodeSettings]) -> None:
        self._pilot, self._frames, self._settings = pilot, frames, settings

    def odometry(self, message: Odometry, received: float) -> bool:
        pose, twist = ground_pose(message.pose.pose), message.twist.twist
        if not all(abs(value) <= LARGEST_SPEED for value in (twist.linear.x, twist.linear.y, twist.angular.z)):
            raise ValueError(f"its velocity must be finite and within ±{LARGEST_SPEED:g}")
        stamp = self._stamp(message, received)
        if not self._pilot.observe(stamp, pose, twist.linear.x, twist.angular.z):
            return False
        planning, base = frame_name(message.header.frame_id) or "odom", frame_name(message.child_frame_id)
        self._frames.note_odometry(planning, base, stamp, pose, self._pilot.twist)
        return True

    def joints(self, message: JointState, received: float) -> bool:
        named = [name.strip() for name in self._settings().inputs.steering_joints.split(",") if name.strip()]
        angles = [
            position
            for name, position in zip(message.name, message.position, strict=False)
            if (name in named if named else _STEERING.search(name) and not _NOT_A_FRONT_WHEEL.search(name))
        ]
        if not all(abs(angle) < 0.5 * math.pi for angle in angles):
            raise ValueError("a steering angle must be finite and within ±π/2; see inputs.steering_joints")
        if angles:
            self._pilot.observe_steering(self._stamp(message, received), bicycle_angle(angles))
        return bool(angles)

    def _stamp(self, message: Odometry | JointState, received: float) -> float:
        stamp = seconds(message.header.stamp) or received
        if abs(stamp - received) > self._settings().odom_timeout:
            raise ValueError(
                f"its stamp is {abs(stamp - received):.3g} s {'ahead of' if stamp > received else 'behind'} the node's "
                "clock; check use_sim_time, and that the machines' clocks agree"
            )
        return stamp


def bicycle_angle(wheel_angles: list[float]) -> float:
    """With Ackermann geometry the bicycle's cotangent is the mean of the wheels'."""
    tangents = [math.tan(angle) for angle in wheel_angles]
    if min(tangents) > 1e-6 or max(tangents) < -1e-6:
        return math.atan(len(tangents) / sum(1.0 / tangent for tangent in tangents))
    return sum(wheel_angles) / len(wheel_angles)
