"""What one planning cycle gives."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.vehicle.path import Place
from cca_planner.vehicle.trajectory import Trajectory

Status = Literal["idle", "driving", "arrived", "blocked", "fault"]


@dataclass(frozen=True, eq=False)
class Cycle:
    status: Status
    reason: str
    #: What to drive. It ends at rest.
    plan: Trajectory
    #: False only if nothing could be proved clear, when `plan` is the braking manoeuvre that comes nearest to it.
    certified: bool = True
    #: A lower bound on the plan's signed distance to every obstacle; capped at about a robot's length.
    clearance: float = math.inf
    #: The coarse route, as rows of x, y, yaw and gear of the rear axle. The same array until the route changes.
    route: Floats | None = None
    #: The optimiser's separating lines, as rows of a point and the unit normal that points at the robot.
    planes: Floats = field(default_factory=lambda: np.empty((0, 4)))
    #: Figures for diagnostics and benchmarks, such as `iterations`.
    timings: dict[str, float] = field(default_factory=dict)
    #: What the robot is waiting for, should it stand.
    awaited: str = ""
    #: How far the robot has come along its global path, if it has one.
    place: Place | None = None
    #: As `clearance`, but of the plan's first second alone.
    clearance_ahead: float = math.inf
