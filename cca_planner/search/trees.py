"""The two trees of the search, grown from the start and from the goal at several resolutions at once.

A node is one arc on from its parent, driven until it ends or nearly touches. A move that lands in a cell that is taken
is not dropped, but waits in the queue of a finer grid. Each queue gets half the turns of the next coarser one, so the
open is crossed at the coarsest grid and a slot is searched at the finest that it needs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner
from cca_planner.search.curves import wrapped
from cca_planner.search.ends import Ending
from cca_planner.search.free_space import FROM_START, SIZE, FreeSpace, cell_at, cost_from
from cca_planner.search.heap import pop, push
from cca_planner.search.links import CROWDING, SPACING
from cca_planner.search.motion import drive
from cca_planner.search.prices import (
    EASY_LOCK,
    FULL_LOCK,
    Approach,
    Prices,
    arc_cost,
    join_cost,
    miss_cost,
)
from cca_planner.search.route import CURVATURE, LENGTH, SPIN, along, stretch_of
from cca_planner.search.world import SearchWorld
from cca_planner.vehicle.model import Pose

# The columns of a node. The first three are its arc as the robot drives it: into it, or out of it in the goal's tree.
GEAR, BRAKING, _X, _Y, _YAW, COST, PARENT, _KEY, SCALE, _CELL = range(3, 13)
_NODE_COLUMNS = 13

_LEVELS = 8
_LOCKS = (0.0, 0.5, -0.5, 1.0, -1.0, FULL_LOCK / EASY_LOCK, -FULL_LOCK / EASY_LOCK)  # shares of the easy lock
_SHARP = 5  # the first that is sharper than the easy lock
_ON_THE_SPOT, _SPIN_ANGLE = len(_LOCKS), 0.8  # the lock after the last, for which "reverse" means clockwise
_MOVES = 32  # an item of a queue is node·32 + lock·4 + half·2 + reverse
_GREED = 1.5


class Trees(NamedTuple):
    nodes: Floats
    heaps: Ints  # row side·_LEVELS + level
    taken: NDArray[np.int32]  # a hash table of nodes, by cell and level
    met: NDArray[np.int32]  # the cheapest node of each side in a large cell; lossy
    cells: Floats
    links: Ints
    step: float
    unit: float  # of priorities


@inner
def pose_of(nodes: Floats, node: int) -> Pose:
    return nodes[node, _X], nodes[node, _Y], nodes[node, _YAW]


@inner
def approach_at(nodes: Floats, node: int) -> Approach:
    return nodes[node, GEAR], nodes[node, CURVATURE], nodes[node, BRAKING]


@inner
def _key(pose: Pose, size: float, angle: float, tag: int) -> int:
    """A hash of the cell of a pose, small enough for a float to hold."""
    key = tag
    for index in (pose[0] / size + 0.5, pose[1] / size + 0.5, wrapped(pose[2]) / angle + 0.5):
        key = (key * 1009 + (math.floor(index) & 0xFFFFFF) * 68719476767 + (key >> 23)) & 0xFFFFFFFFFFFF
    return key ^ (key >> 21)


@inner
def _open_level(
    trees: Trees, prices: Prices, pose: Pose, gear: float, scale: float, side: int, level: int, cost: float
) -> tuple[int, int, int]:
    """The coarsest level from `level` on whose cell at a pose is not taken at about that cost or less.

    Returns it with that cell's key and slot.
    """
    nodes, taken = trees.nodes, trees.taken
    while level < _LEVELS:
        size = 0.7 * trees.step / (1 << level)
        tag = ((int(scale) * _LEVELS + level) * 2 + side) * 2 + (gear > 0.0)
        key = _key(pose, size * scale, min(size * prices.max_curvature * 0.6, 0.3), tag)
        slot = key & (len(taken) - 1)
        while taken[slot] > 0 and nodes[taken[slot], _KEY] != key:
            slot = (slot + 1) & (len(taken) - 1)
        if taken[slot] == 0 or nodes[taken[slot], COST] > cost + prices.cusp:
            return level, key, slot
        level += 1
    return level, 0, 0


@inner
def _move(trees: Trees, prices: Prices, node: int, move: int, side: int) -> tuple[float, float, float]:
    """The gear that the robot is in during a move, and the arc by which the tree grows."""
    scale, braking = trees.nodes[node, SCALE], trees.nodes[node, BRAKING]
    if move >> 2 == _ON_THE_SPOT:
        return 1.0, (_SPIN_ANGLE if side == FROM_START else -_SPIN_ANGLE) / SPIN, -SPIN if move & 1 else SPIN
    step, sharpest = trees.step * scale, EASY_LOCK * prices.max_curvature / scale
    if braking > 0.0:
        step = max(step, braking / 3.0)
        sharpest = min(sharpest, 2.0 * prices.swerve / braking)
    gear = -1.0 if move & 1 else 1.0
    return gear, step * (gear if side == FROM_START else -gear), sharpest * _LOCKS[move >> 2]


@inner
def _move_cost(prices: Prices, nodes: Floats, node: int, gear: float, length: float, curvature: float) -> float:
    return join_cost(prices, approach_at(nodes, node), gear, curvature) + arc_cost(
        prices, gear * abs(length), curvature
    )


@inner
def _disc_cost(world: SearchWorld, trees: Trees, pose: Pose, side: int, near: int) -> tuple[float, int]:
    """The disc's cost from a pose to the other end, and its cell."""
    car, cos, sin = world.car, math.cos(pose[2]), math.sin(pose[2])
    x, y = pose[0] + cos * car.disc_x - sin * car.disc_y, pose[1] + sin * car.disc_x + cos * car.disc_y
    cell = cell_at(trees.cells, trees.links, near, x, y)
    return cost_from(trees.cells, trees.links, cell, 1 - side, x, y), cell


@inner
def offer_moves(
    world: SearchWorld, trees: Trees, prices: Prices, node: int, side: int, rest: float, crowded: bool, bound: float
) -> None:
    """Queues the moves from a node without driving them. `rest` is its estimate of the cost to come."""
    nodes = trees.nodes
    pose = pose_of(nodes, node)
    here, cell = _disc_cost(world, trees, pose, side, int(nodes[node, _CELL]))
    nodes[node, _CELL] = cell = max(cell, 0)
    nodes[node, SCALE] = 1.0
    if here < math.inf:
        nodes[node, SCALE] = 2.0 ** math.floor(np.log2(max(0.5 * trees.cells[cell, SIZE] / trees.step, 1.0)))
    else:
        here = max(bound, rest)
    for move in range(4 * (len(_LOCKS) + (prices.spin < math.inf))):
        spins = move >> 2 == _ON_THE_SPOT
        level = 2 if move >> 2 >= _SHARP and not spins else (move >> 1) & 1
        if (level > 0 and not crowded) or (move & 1 and prices.reverse == math.inf and not spins):
            continue
        gear, length, curvature = _move(trees, prices, node, move, side)
        length *= 0.5 if move & 2 else 1.0
        there = min(_disc_cost(world, trees, along(pose, length, curvature), side, cell)[0], here + 2.0 * abs(length))
        cost = _move_cost(prices, nodes, node, gear, length, curvature)
        priority = nodes[node, COST] + cost + _GREED * max(there, rest - cost)
        push(trees.heaps, side * _LEVELS + level, priority / trees.unit, node * _MOVES + move)


@inner
def grow(world: SearchWorld, trees: Trees, prices: Prices, side: int, level: int, node: int) -> float:
    """Makes `node` from the best move of a queue and returns its room; negative if that move gave no node."""
    nodes = trees.nodes
    priority, item = pop(trees.heaps, side * _LEVELS + level)
    parent, move = item // _MOVES, item % _MOVES
    pose, scale = pose_of(nodes, parent), nodes[parent, SCALE]
    gear, length, curvature = _move(trees, prices, parent, move, side)
    share, crowd, room = (0.5 if move & 2 else 1.0), 0.0, 0.0
    cost = nodes[parent, COST] + _move_cost(prices, nodes, parent, gear, share * length, curvature)
    end = along(pose, share * length, curvature)
    opened, key, slot = _open_level(trees, prices, end, gear, scale, side, level, cost)
    if opened == level:
        spacing = SPACING * prices.length
        covered, crowd, room = drive(world, pose, length, curvature, spacing)
        if covered < abs(length):
            share *= (0.96 if level < 3 else 0.99) * covered / abs(length)
        if share * abs(length) * stretch_of(curvature, prices.length) < 1e-3 * prices.length:
            return -1.0
        if share < 1.0:
            end = along(pose, share * length, curvature)
            opened, key, slot = _open_level(trees, prices, end, gear, scale, side, level, cost)
            if opened == level:
                covered, crowd, room = drive(world, pose, share * length, curvature, spacing)
                if covered < share * abs(length):
                    return -1.0
    if opened > level:
        # Away from obstacles a finer grid finds nothing new.
        if opened < (_LEVELS if nodes[parent, CROWDING] > 0.0 or nodes[parent, PARENT] < 0 else 2):
            push(trees.heaps, side * _LEVELS + opened, priority, item)
        return -1.0
    length = share * abs(length)
    nodes[node, LENGTH], nodes[node, CURVATURE], nodes[node, CROWDING] = gear * length, curvature, crowd
    nodes[node, _X], nodes[node, _Y], nodes[node, _YAW] = end
    nodes[node, GEAR], nodes[node, PARENT], nodes[node, _CELL] = gear, parent, nodes[parent, _CELL]
    nodes[node, BRAKING] = max(nodes[parent, BRAKING] - length, 0.0) if gear == nodes[parent, GEAR] else 0.0
    nodes[node, COST] = nodes[parent, COST] + crowd + _move_cost(prices, nodes, parent, gear, length, curvature)
    nodes[node, _KEY] = key
    if trees.taken[slot] > 0 and nodes[trees.taken[slot], COST] <= nodes[node, COST]:
        return -1.0
    trees.taken[slot] = node
    return room


@inner
def meet(trees: Trees, node: int, side: int) -> int:
    """Records a node, and returns one of the other tree a few moves on from the same place; -1 if there is none."""
    nodes, met = trees.nodes, trees.met
    size = 2.0 * trees.step * nodes[node, SCALE]
    slot = (_key(pose_of(nodes, node), size, math.pi / 3.0, int(nodes[node, SCALE])) << 1) & (len(met) - 1)
    if met[slot + side] == 0 or nodes[node, COST] < nodes[met[slot + side], COST]:
        met[slot + side] = node
    other = met[slot + 1 - side]
    if other == 0:
        # Trees that pass each other at an angle can often be joined by turning round.
        x, y, yaw = pose_of(nodes, node)
        key = _key((x, y, yaw + (1 + node % 5) * math.pi / 3.0), size, math.pi / 3.0, int(nodes[node, SCALE]))
        other = met[((key << 1) & (len(met) - 1)) + 1 - side]
    if other == 0:
        return -1
    for _ in range(1 + node % 4):
        if nodes[other, PARENT] >= 0:
            other = int(nodes[other, PARENT])
    return other


@inner
def next_queue(heaps: Ints, turn: int) -> tuple[int, int]:
    """The side and level whose turn it is; the level is -1 if that side has nothing left."""
    side, level, count = turn & 1, 0, (turn >> 1) + 1
    while count & 1 == 0 and level < _LEVELS - 1:
        level, count = level + 1, count >> 1
    if heaps[side * _LEVELS + level, 0] > 0:
        return side, level
    for level in range(_LEVELS):
        if heaps[side * _LEVELS + level, 0] > 0:
            return side, level
    return side, -1


def step_of(prices: Prices) -> float:
    """The length of a move beside obstacles."""
    return min(max(0.45 / prices.max_curvature, 0.25 * prices.length), 0.75 * prices.length)


def planted(
    space: FreeSpace, prices: Prices, start: Pose, approach: Approach, ending: Ending, most_nodes: int
) -> Trees:
    """Trees of roots alone: node 0 is the start, and the ending's poses follow."""
    target, goals = ending
    count = 1 + len(goals)
    nodes = np.empty((most_nodes + count, _NODE_COLUMNS))
    roots = nodes[:count]
    roots[:] = 0.0
    roots[:, PARENT], roots[:, SCALE] = -1.0, 1.0
    roots[:, _X : _YAW + 1] = [start, *goals]
    roots[0, [GEAR, CURVATURE, BRAKING]] = approach
    roots[1:, GEAR] = target.gear
    roots[1:, COST] = [miss_cost(prices, target, tuple(goal)) for goal in goals.tolist()]
    heaps = np.empty((2 * _LEVELS, 3 * most_nodes // 2 + 1024), np.int64)
    heaps[:, 0] = 0
    taken, met = np.zeros(2 << len(nodes).bit_length(), np.int32), np.zeros(2 << len(nodes).bit_length(), np.int32)
    step = step_of(prices)
    return Trees(nodes, heaps, taken, met, space.cells, space.links, step, step / 1024.0)


def coarse_grids_used_up(trees: Trees) -> bool:
    """Whether one end's tree has covered all that it can reach on the two coarsest grids."""
    waiting = trees.heaps[:, 0].reshape(2, _LEVELS)[:, :2].sum(axis=1)
    return bool(waiting.min() < 4 * _MOVES)
