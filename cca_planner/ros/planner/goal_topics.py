"""The goal, from `goal_pose` or `plan`, kept in step with its frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from cca_planner.base import limits
from cca_planner.base.arrays import Floats
from cca_planner.control.pilot import Pilot
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.ros.common.polygon_shapes import points_of
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.common.transform import IDENTITY, Transform, ground_pose
from cca_planner.ros.planner.frames import frame_name
from cca_planner.settings.node import NodeSettings
from cca_planner.vehicle.model import Pose

_FAULT = "goal"


@dataclass(frozen=True, eq=False)
class _Goal:
    frame: str
    stamp: float
    received: float
    pose: Transform
    guide: Floats | None = None

    def same_as(self, other: "_Goal") -> bool:
        same_guide = np.array_equal(self.guide, other.guide)  # type: ignore[arg-type]
        return (self.frame, self.pose.pose) == (other.frame, other.pose.pose) and same_guide


class GoalTopics:
    """For one thread. `goal_pose` and `plan` raise ValueError to refuse a message, which leaves the goal as it was."""

    def __init__(self, pilot: Pilot, frames: Frames, settings: Callable[[], NodeSettings]) -> None:
        self._pilot, self._frames, self._settings = pilot, frames, settings
        self._goal: _Goal | None = None
        #: The transform with which the pilot was given the goal; None until it has been.
        self._used: Transform | None = None
        #: The goal in the planning frame.
        self.pose: Pose | None = None

    @property
    def has_goal(self) -> bool:
        return self._goal is not None

    def goal_pose(self, message: PoseStamped, received: float) -> None:
        pose = Transform.of(message.pose.position, message.pose.orientation)
        self._replace(_Goal(frame_name(message.header.frame_id), seconds(message.header.stamp), received, pose))

    def plan(self, message: Path, received: float) -> None:
        if not message.poses:
            if self._goal and self._goal.guide is not None:
                self.cancel()
        elif len(message.poses) > limits.MOST_PATH_POSES:
            self.cancel()
            self._pilot.set_fault(_FAULT, f"refused the plan: the limit is {limits.MOST_PATH_POSES:,} poses")
        else:
            last = message.poses[-1]
            frame = frame_name(message.header.frame_id or last.header.frame_id)
            guide = points_of([each.pose.position for each in message.poses], limits.MOST_PATH_POSES)[:, :2]
            pose = Transform.planar(ground_pose(last.pose))
            self._replace(_Goal(frame, seconds(message.header.stamp), received, pose, guide))

    def cancel(self) -> None:
        self._goal = self._used = self.pose = None
        self._pilot.cancel()
        self._pilot.set_fault(_FAULT, None)

    def refresh(self, now: float) -> None:
        """Gives the pilot a new goal once it has a transform, and moves the present one with its frame."""
        goal, frames = self._goal, self._frames
        if goal is None or frames.planning is None:
            return
        anchored = frames.is_anchored(goal.frame)
        try:
            transform = frames.lookup(goal.frame, 0.0 if anchored else goal.stamp)
        except NoTransformError as error:
            if not error.late or now - goal.received > self._settings().inputs.timeout:
                self._pilot.set_fault(_FAULT, f"the goal: {error}")
            return
        if self._used is None or self._has_moved(transform, self._used):
            placed = transform @ goal.pose
            guide = None if goal.guide is None else transform.on_ground(goal.guide)
            (self._pilot.set_goal if self._used is None else self._pilot.move_goal)(placed.pose, guide)
            self._used, self.pose = transform, placed.pose
            if not anchored:
                # "Five metres ahead of the car" means of where it was then.
                self._goal, self._used = replace(goal, frame=frames.planning, pose=placed, guide=guide), IDENTITY
        self._pilot.set_fault(_FAULT, None)

    def _has_moved(self, latest: Transform, used: Transform) -> bool:
        tolerance = self._settings().goal_tolerance
        if latest is used or self.pose is None:
            return False
        lever = tolerance.position / min(tolerance.yaw, math.pi)
        return latest.shift_from(used, self.pose, lever) > 0.05 * tolerance.position

    def _replace(self, goal: _Goal) -> None:
        # Publishers repeat themselves, and the car should not start over each time.
        if not (self._goal and goal.same_as(self._goal) and self._pilot.status in ("driving", "blocked")):
            self._goal, self._used = goal, None
