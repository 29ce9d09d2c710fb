"""Where the robot is to come to rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import rotation
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, Pose, wrap
from cca_planner.vehicle.path import Place, agree, checked_guide


@dataclass(frozen=True, eq=False)
class Goal:
    #: Of the base frame.
    pose: Pose
    #: A global path to follow there: (n, 2), or (n, 3) with headings.
    guide: Floats | None = None

    @classmethod
    def of(cls, pose: Sequence[float] | Floats, guide: Floats | None) -> "Goal":
        x, y, yaw = (float(value) for value in pose)
        if not math.isfinite(x + y + yaw):
            raise ValueError("the goal has a value that is not finite")
        rows = None if guide is None else checked_guide(guide)
        return cls((x, y, yaw), rows if rows is not None and len(rows) > 1 else None)

    def is_same(self, other: "Goal") -> bool:
        if self.guide is None or other.guide is None:
            return self.pose == other.pose and self.guide is other.guide
        return self.pose == other.pose and np.array_equal(self.guide, other.guide)

    def goes_as(self, other: "Goal", until: Place, settings: Settings) -> bool:
        """Whether both have a path, and those take the same way as far as a place."""
        if self.guide is None or other.guide is None:
            return False
        return agree(self.guide, other.guide, until.distance, 0.5 * settings.vehicle.width)

    def miss(self, settings: Settings, rear_axle: Sequence[float] | Floats) -> float:
        """How far a pose is from the goal, as a share of the tolerance."""
        x, y, yaw = settings.vehicle.to_base(rear_axle)
        tolerance = settings.goal_tolerance
        turn = abs(wrap(yaw - self.pose[YAW])) / tolerance.yaw if tolerance.yaw < math.pi else 0.0
        return max(math.dist((x, y), self.pose[:YAW]) / tolerance.position, turn)

    def carry(self, poses: Floats, moved: "Goal") -> None:
        """Moves rows of x, y and yaw, in place, by the rigid motion that takes this goal to `moved`."""
        turn = wrap(moved.pose[YAW] - self.pose[YAW])
        poses[:, :YAW] = (poses[:, :YAW] - self.pose[:YAW]) @ rotation(turn).T + moved.pose[:YAW]
        poses[:, YAW] += turn
