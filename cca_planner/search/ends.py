"""Where a route may end, within the tolerance of its goal."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.search.motion import rooms_at
from cca_planner.search.prices import Target
from cca_planner.search.world import SearchWorld
from cca_planner.vehicle.model import Pose

# The shares of the goal's tolerance that a route uses by choice, and if it must.
_CHOSEN, _FORCED = 0.5, 0.85
_MOST_GOALS = 24


class Ending(NamedTuple):
    target: Target
    #: (n, 3), n ≥ 1: free poses in the target's slack, its own first.
    poses: Floats


def _poses_around(goal: Target, position: float, yaw: float) -> tuple[Floats, Floats]:
    """Poses of the rear axle within `position` and `yaw` of the goal, and the share of those that each uses."""
    angles = goal.yaw + np.arange(16) * (math.pi / 8.0)
    radii = np.concatenate([[0.0], np.repeat([0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0], len(angles))])
    angles = np.concatenate([[0.0], np.tile(angles, 8)])
    turns = np.array([0.0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 0.999, -0.999])[:, None]
    yaws = goal.yaw + min(yaw, math.pi) * turns
    x = goal.x + position * radii * np.cos(angles) + goal.rear_axle_x * (np.cos(yaws) - math.cos(goal.yaw))
    y = goal.y + position * radii * np.sin(angles) + goal.rear_axle_x * (np.sin(yaws) - math.sin(goal.yaw))
    poses = np.stack(np.broadcast_arrays(x, y, yaws), axis=-1).reshape(-1, 3)
    return poses, np.stack(np.broadcast_arrays(radii, np.abs(turns)), axis=-1).reshape(-1, 2)


def find_ending(world: SearchWorld, goal: Pose, position: float, yaw: float, rear_axle_x: float) -> Ending | None:
    """Where to end, given the goal's tolerances; None if no pose within them is free."""
    any_yaw = yaw >= math.pi
    target = Target(*goal, _CHOSEN * position, math.pi if any_yaw else _CHOSEN * yaw, rear_axle_x)
    if rooms_at(world.packed(), np.array([goal]))[0] < 0.0:
        poses, shares = _poses_around(target, _FORCED * position, math.pi if any_yaw else _FORCED * yaw)
        rooms = np.minimum(rooms_at(world.packed(), poses), min(world.car.roomy, 0.25 * position))
        if rooms.max() < 0.0:
            return None
        # Near the goal, but not so near a piece that the robot cannot get there.
        costs = (
            shares[:, 0]
            + (0.01 if any_yaw else 1.0) * shares[:, 1]
            - 0.5 * np.sqrt(np.abs(rooms) / (rooms.max() + 1e-12))
        )
        best = int(np.argmin(np.where(rooms >= 0.0, costs, math.inf)))
        left = np.maximum(_CHOSEN - _FORCED * shares[best], 0.0).tolist()
        x, y, turned = poses[best].tolist()
        target = Target(x, y, turned, left[0] * position, math.pi if any_yaw else left[1] * yaw, rear_axle_x)
    poses, shares = _poses_around(target, 0.999 * target.position_slack, target.yaw_slack)
    # Other poses are worth a search of their own only if they differ enough.
    wide, free_yaw = target.position_slack > 0.1 * world.car.length, target.yaw_slack > 0.1
    others = poses[((shares[:, 0] == 0.0) | (wide & (shares[:, 0] == 1.0))) & ((shares[:, 1] == 0.0) | free_yaw)][1:]
    others = others[rooms_at(world.packed(), others) >= 0.0]
    return Ending(target, np.vstack([target[:3], others[:: len(others) // _MOST_GOALS + 1 | 1]]))
