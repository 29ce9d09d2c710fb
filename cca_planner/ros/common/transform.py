"""Poses in messages."""

import math
from typing import Any

from cca_planner.geometry.transform import IDENTITY, Pose, Transform, checked_position, unit_quaternion

__all__ = ["IDENTITY", "Transform", "ground_pose", "write_pose"]


def ground_pose(pose: Any) -> Pose:
    """x, y and yaw of a geometry_msgs/Pose. Raises ValueError if it is no pose."""
    x, y, z, w = unit_quaternion(pose.orientation)
    east, north, _ = checked_position(pose.position)
    return east, north, math.atan2(2 * (x * y + z * w), 1 - 2 * (y * y + z * z))


def write_pose(message: Any, pose: Pose) -> None:
    """Fills a geometry_msgs/Pose."""
    x, y, yaw = pose
    message.position.x, message.position.y = float(x), float(y)
    message.orientation.z, message.orientation.w = math.sin(0.5 * yaw), math.cos(0.5 * yaw)
