"""The goal, from a pose, a path or waypoints, kept in step with its frame."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from cca_planner.base import limits
from cca_planner.base.arrays import Floats
from cca_planner.control.pilot import Pilot
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.common.transform import IDENTITY, Transform, ground_pose
from cca_planner.ros.planner.frames import frame_name
from cca_planner.ros.planner.path_message import guide_of
from cca_planner.settings.node import NodeSettings
from cca_planner.vehicle.model import YAW, Pose
from cca_planner.vehicle.path import end_of

_FAULT = "goal"


@dataclass(frozen=True, eq=False)
class _Goal:
    frame: str
    stamp: float
    received: float
    pose: Transform
    guide: Floats | None = None
    #: The guide is waypoints, to which the robot's position is still to be added.
    starts_at_car: bool = False
    #: The guide's headings may be mere defaults, so it is read for its own end. In Nav2 the last pose is the goal.
    ends_as_guide: bool = False

    def same_as(self, other: "_Goal") -> bool:
        same_guide = np.array_equal(self.guide, other.guide)  # type: ignore[arg-type]
        return (self.frame, self.pose.pose) == (other.frame, other.pose.pose) and same_guide

    def begins_as(self, other: "_Goal") -> bool:
        if self.guide is None or other.guide is None:
            return False
        return self.frame == other.frame and np.array_equal(self.guide[0], other.guide[0])


class GoalTopics:
    """For one thread. A method that takes a goal raises ValueError to refuse it, which leaves the goal as it was."""

    def __init__(self, pilot: Pilot, frames: Frames, settings: Callable[[], NodeSettings]) -> None:
        self._pilot, self._frames, self._settings = pilot, frames, settings
        self._goal: _Goal | None = None
        #: The transform with which the pilot was given the goal; None until it has been.
        self._used: Transform | None = None
        #: The robot's heading when this path was first sent. It decides the gears of one without headings.
        self._first_yaw: float | None = None
        #: The goal and its global path, in the planning frame.
        self.pose: Pose | None = None
        self.guide: Floats | None = None
        #: Counts the goals that were taken or cancelled.
        self.number = 0
        self.lacks_transform = False
        #: Says why no goal may be taken at present, if none may.
        self.refusal: Callable[[], str | None] = lambda: None

    @property
    def has_goal(self) -> bool:
        return self._goal is not None

    @property
    def is_placed(self) -> bool:
        """Whether the pilot has the latest goal, so that its status speaks of that."""
        return self._used is not None

    def goal_pose(self, message: PoseStamped, received: float) -> None:
        pose = Transform.of(message.pose.position, message.pose.orientation)
        self._replace(_Goal(frame_name(message.header.frame_id), seconds(message.header.stamp), received, pose))

    def plan(self, message: Path, received: float) -> None:
        """As `path`, but an empty one cancels a path, and one that is too long stops the robot."""
        if not message.poses:
            if self._goal and self._goal.guide is not None:
                self.cancel()
        elif len(message.poses) > limits.MOST_PATH_POSES:
            self.cancel()
            self._pilot.set_fault(_FAULT, f"refused the plan: the limit is {limits.MOST_PATH_POSES:,} poses")
        else:
            self.path(message, received, ends_as_guide=True)

    def path(self, message: Path, received: float, ends_as_guide: bool = False) -> None:
        guide, last = guide_of(message.poses), message.poses[-1]
        frame, pose = frame_name(message.header.frame_id or last.header.frame_id), ground_pose(last.pose)
        stamp = seconds(message.header.stamp)
        self._replace(_Goal(frame, stamp, received, Transform.planar(pose), guide, ends_as_guide=ends_as_guide))

    def waypoints(self, poses: Sequence[PoseStamped], received: float) -> None:
        """From the robot through each position in turn. Only the last pose's heading counts."""
        guide, last = guide_of(poses)[:, :YAW], poses[-1]
        if len(frames := {frame_name(each.header.frame_id) for each in poses}) > 1:
            raise ValueError(f"its poses must be in one frame, not in {sorted(frames)}")
        pose = Transform.planar(ground_pose(last.pose))
        self._replace(_Goal(frames.pop(), seconds(last.header.stamp), received, pose, guide, starts_at_car=True))

    def cancel(self) -> None:
        self._goal = self._used = self.pose = self.guide = None
        self.number += 1
        self._pilot.cancel()
        self._note_transform(None)

    def refresh(self, now: float) -> None:
        """Gives the pilot a new goal once it has a transform, and moves the present one with its frame."""
        goal, frames = self._goal, self._frames
        if goal is None or frames.planning is None or frames.car is None:
            return
        anchored = frames.is_anchored(goal.frame)
        try:
            transform = frames.lookup(goal.frame, 0.0 if anchored else goal.stamp)
        except NoTransformError as error:
            if not error.late or now - goal.received > self._settings().inputs.timeout:
                self._note_transform(error)
            return
        if self._used is None or self._has_moved(transform, self._used):
            pose = self._place(goal, transform, frames.car)
            if not anchored:
                # "Five metres ahead of the robot" means of where it was then.
                self._goal = replace(goal, frame=frames.planning, pose=Transform.planar(pose), guide=self.guide)
                self._used = IDENTITY
        self._note_transform(None)

    def _place(self, goal: _Goal, transform: Transform, car: Pose) -> Pose:
        if goal.starts_at_car and goal.guide is not None:
            start = transform.inverse.on_ground(np.array([car[:YAW]]))
            goal = self._goal = replace(goal, guide=np.vstack([start, goal.guide]), starts_at_car=False)
        self._first_yaw = car[YAW] if self._first_yaw is None else self._first_yaw
        pose, guide = (transform @ goal.pose).pose, None if goal.guide is None else _carried(goal.guide, transform)
        if goal.ends_as_guide and guide is not None and len(guide) > 1 and guide.shape[1] > YAW:
            pose = end_of(guide, self._settings().vehicle, self._first_yaw)
        (self._pilot.set_goal if self._used is None else self._pilot.move_goal)(pose, guide)
        self._used, self.pose, self.guide = transform, pose, guide
        return pose

    def _note_transform(self, lack: NoTransformError | None) -> None:
        self.lacks_transform = lack is not None
        self._pilot.set_fault(_FAULT, f"the goal: {lack}" if lack else None)

    def _has_moved(self, latest: Transform, used: Transform) -> bool:
        tolerance = self._settings().goal_tolerance
        if latest is used or self.pose is None:
            return False
        lever = tolerance.position / min(tolerance.yaw, math.pi)
        return latest.shift_from(used, self.pose, lever) > 0.05 * tolerance.position

    def _replace(self, goal: _Goal) -> None:
        if refusal := self.refusal():
            raise ValueError(refusal)
        before = self._goal
        self.number += 1
        # Publishers repeat themselves, and the robot should not start over each time.
        if before and goal.same_as(before) and self._pilot.status in ("driving", "blocked"):
            return
        if not (before and goal.begins_as(before)):
            self._first_yaw = None
        self._goal, self._used = goal, None


def _carried(guide: Floats, transform: Transform) -> Floats:
    points = transform.on_ground(guide[:, :YAW])
    if guide.shape[1] == YAW:
        return points
    east, north = transform.rotation[:2, :2] @ (np.cos(guide[:, YAW]), np.sin(guide[:, YAW]))
    return np.column_stack([points, np.arctan2(north, east)])
