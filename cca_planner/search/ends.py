"""The two ends of a route: where it may stop, and what to do when an end is too close to a piece."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import INDEX
from cca_planner.geometry.gap import piece_gap, place_body
from cca_planner.search.motion import rooms_at
from cca_planner.search.prices import Target
from cca_planner.search.world import WORLD, PackedWorld, World, unpacked
from cca_planner.vehicle.model import Pose

# The shares of the goal's tolerance that a route uses by choice, and if it must.
_CHOSEN, _FORCED = 0.5, 0.85
_MOST_GOALS = 24
# In margins: how much nearer than it starts a car may swing to a piece that is too close.
_SWING = 0.1


class Ending(NamedTuple):
    target: Target
    #: (n, 3), n ≥ 1: free poses in the target's slack, its own first.
    poses: Floats


@inner
def _fill_gaps(world: World, pose: Pose, gaps: Floats) -> None:
    vertices, pieces, _, body, placed, car = world
    place_body(body, pose[0], pose[1], pose[2], placed, 0)
    corners = len(body) // int(car.parts)
    for piece in range(len(pieces)):
        for part in range(0, len(body), corners):
            gaps[piece] = min(
                gaps[piece], piece_gap(placed[part : part + corners], corners, vertices, pieces, piece)[0]
            )


@kernel(f"{WORLD}, UniTuple(f8, 3)", long=True)
def _gaps_at(packed: PackedWorld, pose: Pose) -> Floats:
    gaps = np.full(len(packed[0][1]), math.inf)
    _fill_gaps(unpacked(packed), pose, gaps)
    return gaps


def relieve(world: World, pose: Pose, column: int, standoff: float, margin: float, walls: Ints) -> int | None:
    """Shrinks the pieces that are too close to a pose, so that it is free. Or returns the INDEX of one that it touches.

    A car that turns away from a wall swings towards it, so it may lose a little, but at most half, of its distance.
    Of the pieces that go on beside it, only those whose INDEX is in `walls` shrink by more than the `margin`.
    """
    gaps = _gaps_at(world.packed(), pose)
    least = float(gaps.min(initial=math.inf))
    if least <= -standoff:
        return int(world.pieces[np.argmin(gaps), INDEX])
    swing = min(max(_SWING * margin, 1e-4 * world.car.length), 0.5 * (min(least, 0.0) + standoff))
    if least < 0.0:
        shift, parts = np.array([world.car.relief_distance, 0.0]), world.body.reshape(int(world.car.parts), -1, 2)
        line = np.hstack([parts - shift, parts + shift]).reshape(-1, 2)
        beside = _gaps_at(world._replace(body=line, placed=np.empty_like(line)).packed(), pose)
        most = np.where(np.isin(world.pieces[:, INDEX], walls), least, max(least, swing - margin))
        gaps = np.where(beside > -standoff, np.minimum(np.maximum(beside, most), gaps), gaps)
    world.pieces[:, column] = np.maximum(swing - gaps, 0.0)
    return None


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


def find_ending(world: World, goal: Pose, position: float, yaw: float, rear_axle_x: float) -> Ending | None:
    """Where to end, given the goal's tolerances; None if no pose within them is free."""
    any_yaw = yaw >= math.pi
    target = Target(*goal, _CHOSEN * position, math.pi if any_yaw else _CHOSEN * yaw, rear_axle_x)
    if rooms_at(world.packed(), np.array([goal]))[0] < 0.0:
        poses, shares = _poses_around(target, _FORCED * position, math.pi if any_yaw else _FORCED * yaw)
        rooms = np.minimum(rooms_at(world.packed(), poses), min(world.car.roomy, 0.25 * position))
        if rooms.max() < 0.0:
            return None
        # Near the goal, but not so near a piece that the car cannot get there.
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
