"""The robot's motion while a sensor takes one reading."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, kernel


@group("f8[:, ::1], f8")
class SweepMotion(NamedTuple):
    #: The base frame's poses, (3, 3): `span` seconds before the reading's middle, at it, and as long after it.
    poses: Floats
    span: float

    @property
    def pose(self) -> tuple[float, float, float]:
        x, y, yaw = self.poses[1].tolist()
        return x, y, yaw

    @property
    def twist(self) -> Floats:
        """The rates of x, y and yaw."""
        return (self.poses[2] - self.poses[0]) / (2.0 * self.span)

    @classmethod
    def standing(cls, pose: tuple[float, float, float]) -> "SweepMotion":
        return cls(np.array([pose] * 3, dtype=float), 1.0)


@kernel("f8[:, ::1], f8[::1], SweepMotion")
def deskewed(points: Floats, times: Floats, sweep: SweepMotion) -> Floats:
    """Where points of the base frame, (n, 2), were at their `times`, in seconds after the reading's middle."""
    poses, placed = sweep.poses, np.empty_like(points)
    for row in range(len(points)):
        side, share, x, y = 2 if times[row] > 0.0 else 0, abs(times[row]) / sweep.span, points[row, 0], points[row, 1]
        yaw = poses[1, 2] + share * (poses[side, 2] - poses[1, 2])
        cos, sin = math.cos(yaw), math.sin(yaw)
        placed[row, 0] = poses[1, 0] + (share * (poses[side, 0] - poses[1, 0]) + cos * x - sin * y)
        placed[row, 1] = poses[1, 1] + (share * (poses[side, 1] - poses[1, 1]) + sin * x + cos * y)
    return placed
