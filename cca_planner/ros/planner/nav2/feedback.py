"""What each of Nav2's actions is told while the robot drives."""

import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration

from cca_planner.base.arrays import Floats
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.common.transform import write_pose
from cca_planner.ros.planner.display import View
from cca_planner.vehicle.model import YAW
from cca_planner.vehicle.path import distances_of, points_of

# Below this share of the top speed, the time that is left is reckoned at this share.
_SLOWEST = 0.25


def fill_feedback(feedback: Any, view: View, speed: float, progress: float | None, elapsed: float) -> Any:
    """For NavigateToPose, NavigateThroughPoses or FollowPath. `progress` is the pilot's."""
    ahead = _distances_ahead(view, progress or 0.0)
    left = max(float(ahead[-1]), 0.0)
    if hasattr(feedback, "distance_to_goal"):
        feedback.distance_to_goal, feedback.speed = left, abs(speed)
        return feedback
    feedback.current_pose.header.frame_id, feedback.current_pose.header.stamp = view.frame, stamp_of(view.now)
    if view.car:
        write_pose(feedback.current_pose.pose, view.car)
    feedback.distance_remaining, feedback.navigation_time = left, _duration(elapsed)
    feedback.estimated_time_remaining = _duration(left / max(abs(speed), _SLOWEST * view.settings.vehicle.max_speed))
    if hasattr(feedback, "number_of_poses_remaining"):
        feedback.number_of_poses_remaining = min(max(int(np.count_nonzero(ahead > 0.0)), 1), 2**15 - 1)
    return feedback


def _distances_ahead(view: View, progress: float) -> Floats:
    """To each point of the global path; or else to the goal, along the route if there is one yet."""
    if view.guide is not None and len(view.guide) > 1:
        return distances_of(points_of(view.guide)) - progress
    if view.car is None or view.goal is None:
        return np.zeros(1)
    if view.cycle is None or view.cycle.route is None or not len(view.cycle.route):
        return np.array([math.dist(view.car[:YAW], view.goal[:YAW])])
    route, (x, y, _) = points_of(view.cycle.route), view.settings.vehicle.to_rear_axle(view.car)
    return distances_of(route[np.abs(route - complex(x, y)).argmin() :])[-1:]


def _duration(span: float) -> Duration:
    stamp = stamp_of(min(max(span, 0.0), 2.0**31 - 1.0))
    return Duration(sec=stamp.sec, nanosec=stamp.nanosec)
