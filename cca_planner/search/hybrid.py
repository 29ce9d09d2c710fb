"""Hybrid A* from both ends: each new node tries a curve to the other end, and one to the other tree."""

import math
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.search.curves import ANY_GEAR, WORD_ARCS
from cca_planner.search.ends import Ending
from cca_planner.search.free_space import FROM_GOAL, FROM_START, FreeSpace
from cca_planner.search.links import CROWDING, best_free_word, list_words, price_words, room_for_words
from cca_planner.search.motion import crowding
from cca_planner.search.prices import (
    EASY_LOCK,
    FULL_LOCK,
    LAST_RESORT,
    PRICES,
    TARGET,
    Approach,
    Numbers,
    Prices,
    Target,
    arcs_cost,
    join_cost,
    miss_cost,
)
from cca_planner.search.route import CURVATURE, LENGTH, NO_LENGTH
from cca_planner.search.trees import (
    BRAKING,
    COST,
    GEAR,
    PARENT,
    SCALE,
    Trees,
    approach_at,
    coarse_grids_used_up,
    grow,
    meet,
    next_queue,
    offer_moves,
    planted,
    pose_of,
    step_of,
)
from cca_planner.search.world import WORLD, Flag, PackedWorld, SearchWorld, unpacked
from cca_planner.vehicle.model import Pose

# The entries of the search's progress.
_NODES, _TURNS, _BEST, _BEST_ARCS, _STOP_AT, _PATIENCE = range(6)

_PATIENT_NODES = 250.0
# Trees of fewer nodes have short queues anyway.
_SAPLING = 2000
_MOST_ARCS = 16384


@inner
def _trace(nodes: Floats, before: int, word: Floats, after: int, out: Floats) -> tuple[int, int]:
    """Writes the route through a node of the start's tree, a word, and a node of the goal's tree (or -1, for none).

    Returns the number of arcs, -1 if they are too many, and the node where the route ends.
    """
    count, node = 0, before
    while nodes[node, PARENT] >= 0:
        count, node = count + 1, int(nodes[node, PARENT])
    if count + WORD_ARCS > len(out):
        return -1, before
    node = before
    for arc in range(count - 1, -1, -1):
        for column in range(3):
            out[arc, column] = nodes[node, column]
        node = int(nodes[node, PARENT])
    if after < 0:
        return count, before
    for arc in range(WORD_ARCS):
        for column in range(3):
            out[count, column] = word[arc, column]
        count += abs(word[arc, LENGTH]) > NO_LENGTH
    while nodes[after, PARENT] >= 0:
        if count == len(out):
            return -1, after
        for column in range(3):
            out[count, column] = nodes[after, column]
        count, after = count + 1, int(nodes[after, PARENT])
    return count, after


@inner
def _keep_if_best(
    nodes: Floats, prices: Prices, target: Target, before: int, word: Floats, after: int, routes: Floats,
    progress: Floats,
) -> None:  # fmt: skip
    """`routes` holds the best route and scratch space for this one."""
    count, end = _trace(nodes, before, word, after, routes[1])
    cost, approach = arcs_cost(prices, approach_at(nodes, 0), routes[1], 0, count)
    cost += join_cost(prices, approach, target.gear, 0.0) + miss_cost(prices, target, pose_of(nodes, end))
    driven, cusps = 0.0, 0.0
    for arc in range(count):
        cost, driven = cost + routes[1, arc, CROWDING], driven + abs(routes[1, arc, LENGTH])
        cusps += arc > 0 and routes[1, arc, LENGTH] * routes[1, arc - 1, LENGTH] < 0.0
    if count >= 0 and cost < progress[_BEST]:
        # The first route is often not a good one, the less so the more it shunts.
        patience = progress[_PATIENCE] * (1.0 + min(cusps + cusps * cusps / 16.0, 40.0))
        if cost > LAST_RESORT * prices.length + 8.0 * driven:
            patience *= 10.0
        if cost < 0.95 * progress[_BEST]:
            progress[_STOP_AT] = 1.25 * progress[_NODES] + patience
        progress[_BEST], progress[_BEST_ARCS] = cost, count
        for arc in range(count):
            for column in range(3):
                routes[0, arc, column] = routes[1, arc, column]


@inner
def _visit(
    world: SearchWorld, trees: Trees, prices: Prices, target: Target, node: int, side: int, lock: float, words: Floats,
    routes: Floats, progress: Floats,
) -> float:  # fmt: skip
    """Tries to finish the route from a new node, and returns what that would cost if there were no obstacles."""
    nodes, rest = trees.nodes, 0.0
    for attempt in range(3):
        other, word = (1 - side if attempt == 0 else meet(trees, node, side) if attempt == 1 else -1), 0
        before, after = (node, other) if side == FROM_START else (other, node)
        if attempt == 2:
            if side == FROM_GOAL or miss_cost(prices, target, pose_of(nodes, node)) == math.inf:
                break
        elif other < 0:
            continue
        else:
            bound = progress[_BEST] - nodes[before, COST] - nodes[after, COST]
            if attempt == 1 and bound <= 0.0:
                continue
            begin, end = pose_of(nodes, before), pose_of(nodes, after)
            count = list_words(prices, begin, end, ANY_GEAR, lock, node < 2 or nodes[before, BRAKING] > 0.0, words)
            gear, curvature = nodes[after, GEAR], nodes[after, CURVATURE]
            least = price_words(prices, approach_at(nodes, before), gear, curvature, math.inf, words, count)
            if attempt == 0:
                rest = min(least, _length_bound(prices, begin, end))
                # Long shots are dear, and neighbours would all fail alike.
                if node > 16 and node % 8 > 0 and rest > 20.0 * trees.step * nodes[node, SCALE]:
                    continue
            word = best_free_word(world, begin, bound, 2, words, count)[0]
        if word >= 0:
            _keep_if_best(nodes, prices, target, before, words[word], after, routes, progress)
    return rest


@inner
def _length_bound(prices: Prices, begin: Pose, end: Pose) -> float:
    """Keeps the price of a last resort out of the estimates: a turn and a straight line always do."""
    return math.hypot(end[0] - begin[0], end[1] - begin[1]) + (1.0 + prices.bend) * 4.0 * math.pi / prices.max_curvature


@kernel(
    f"{WORLD}, Tuple((f8[:, ::1], i8[:, ::1], i4[::1], i4[::1], f8[:, ::1], i8[:, ::1], f8, f8)), "
    f"{PRICES}, {TARGET}, UniTuple(f8, 2), "
    "f8[:, :, ::1], f8[::1], i8, i8, i1[::1]",
    long=True,
)
def _search(
    packed: PackedWorld, packed_trees: tuple[Any, ...], packed_prices: Numbers, packed_target: Numbers,
    bounds: Numbers, routes: Floats, progress: Floats, roots: int, most_nodes: int, cancel: Flag,
) -> bool:  # fmt: skip
    """Grows the trees up to `most_nodes`. True if the search is over: it is content, or a tree cannot grow."""
    world, trees = unpacked(packed), Trees(*packed_trees)
    prices, target = Prices(*packed_prices), Target(*packed_target)
    words = room_for_words()
    while progress[_NODES] < most_nodes and not cancel[0]:
        node, turn = int(progress[_NODES]), int(progress[_TURNS])
        if node >= progress[_STOP_AT]:
            return True
        side, level, room = min(node, FROM_GOAL), 0, 0.0
        if node >= roots:
            side, level = next_queue(trees.heaps, turn)
            if level < 0 and side == FROM_START:
                return True
            if level < 0:
                # The start's tree may yet end within the goal's slack.
                progress[_STOP_AT] = min(progress[_STOP_AT], 2.0 * node + 5000.0)
                progress[_TURNS] += 1.0
                continue
            room = grow(world, trees, prices, side, level, node)
            if room < 0.0:
                continue
            progress[_TURNS] += 1.0
            trees.nodes[node, SCALE] = trees.nodes[int(trees.nodes[node, PARENT]), SCALE]
        progress[_NODES] += 1.0
        lock = EASY_LOCK if level < 3 else FULL_LOCK
        rest = _visit(world, trees, prices, target, node, side, lock, words, routes, progress)
        if side == FROM_START:
            # Within a wide slack the goal's heading may not matter.
            rest = rest - target.position_slack if target.yaw_slack < 1.0 else 0.0
        if trees.nodes[node, COST] < progress[_BEST]:
            crowded = crowding(room, world.car.roomy) > 0.0
            offer_moves(world, trees, prices, node, side, rest, crowded, bounds[1 - side])
    return False


class HybridSearch:
    """A search that can be resumed. `effort` scales how long it goes on to better the first route that it finds."""

    def __init__(
        self, world: SearchWorld, space: FreeSpace, prices: Prices, start: Pose, approach: Approach, ending: Ending,
        most_nodes: int, effort: float,
    ) -> None:  # fmt: skip
        target, goals = ending
        self._world, self._space, self._target = world, space, target
        # Estimates that ignore bends would make a search that prices them fully spread everywhere.
        self._prices = prices._replace(bend=min(prices.bend, 0.5), steering=min(prices.steering, 0.3 * step_of(prices)))
        if prices.spin < math.inf:
            self._prices = self._prices._replace(spin=min(prices.spin, 1.5 / prices.max_curvature))
        self._roots = 1 + len(goals)
        self._trees = planted(space, self._prices, start, approach, ending, most_nodes)
        self._routes = np.empty((2, min(most_nodes + 2 * WORD_ARCS, _MOST_ARCS), 3))
        self._progress = np.array([0.0, 0.0, math.inf, -1.0, math.inf, effort * _PATIENT_NODES])
        self.over = False

    @property
    def nodes(self) -> int:
        return int(self._progress[_NODES])

    @property
    def cost(self) -> float:
        return float(self._progress[_BEST])

    @property
    def arcs(self) -> Floats | None:
        """The best route so far: (n, 3) lengths, curvatures and crowding."""
        count = int(self._progress[_BEST_ARCS])
        return self._routes[0, :count].copy() if count >= 0 else None

    @property
    def exhausted(self) -> bool:
        """Whether more nodes would only search the same places more finely."""
        return self.over or (self.nodes > _SAPLING and coarse_grids_used_up(self._trees))

    def run(self, most_nodes: int, cancel: Flag) -> None:
        """Goes on until there are `most_nodes` in all, or until it is over."""
        self.over = self.over or _search(
            self._world.packed(), tuple(self._trees), tuple(self._prices), tuple(self._target),
            tuple(self._space.bounds), self._routes, self._progress, self._roots,
            min(most_nodes, len(self._trees.nodes)), cancel,
        )  # fmt: skip
