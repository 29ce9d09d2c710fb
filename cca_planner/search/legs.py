"""Searches between two poses, and along a chain of them."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.search.ends import Ending
from cca_planner.search.free_space import FreeSpace
from cca_planner.search.hybrid import HybridSearch
from cca_planner.search.links import CROWDING
from cca_planner.search.prices import Approach, Prices, Target
from cca_planner.search.route import CURVATURE, LENGTH
from cca_planner.search.world import Flag, SearchWorld
from cca_planner.vehicle.model import YAW, Pose

_LEG_NODES, _LEG_CELLS = 3000, 60_000
# How often a leg is lengthened, at each end in turn, before it is taken as it is.
_RETRIES = 6


class Trip(NamedTuple):
    """What all searches for one route share."""

    world: SearchWorld
    prices: Prices
    start: Pose
    approach: Approach
    ending: Ending
    effort: float
    cancel: Flag

    def flooded(self, most_cells: int) -> FreeSpace:
        detour = 3.0 * self.prices.length + 6.0 / self.prices.max_curvature + 2.0 * self.approach[2]
        space = FreeSpace(most_cells)
        space.flood(
            self.world, self._discs(np.array([self.start])), self._discs(self.ending.poses), detour, self.cancel
        )
        return space

    def search(self, space: FreeSpace, most_nodes: int) -> HybridSearch:
        return HybridSearch(
            self.world, space, self.prices, self.start, self.approach, self.ending, most_nodes, self.effort
        )

    def plain_link(self) -> Floats | None:
        """One forward curve to the end, if that is free, roomy and so direct that no search would do better."""
        search = self.search(FreeSpace(1), 0)
        search.run(1, self.cancel)
        arcs = search.arcs
        distance = math.dist(self.start[:YAW], self.ending.target[:YAW])
        if arcs is None or search.cost > 1.3 * distance + 0.5 * self.prices.length or (arcs[:, LENGTH] < 0.0).any():
            return None
        return arcs if arcs[:, CROWDING].sum() <= 0.15 * min(distance, 2.0 * self.prices.length) else None

    def _discs(self, poses: Floats) -> Floats:
        car, cos, sin = self.world.car, np.cos(poses[:, YAW]), np.sin(poses[:, YAW])
        offsets = np.column_stack([cos * car.disc_x - sin * car.disc_y, sin * car.disc_x + cos * car.disc_y])
        return poses[:, :YAW] + offsets


def through(trip: Trip, anchors: Floats, most_nodes: int, *, skipping: bool) -> Floats | None:
    """Arcs, with their crowding, that pass the free poses `anchors`, (n, 3), forwards and in order.

    With `skipping`, anchors that cannot be reached, or only by reversing or by a loop, are left out.
    """
    done: list[tuple[int, Floats]] = []
    awkward: list[tuple[int, Floats]] = []  # the first way on that was short, but not fluent
    following, retries = 0, 0
    while most_nodes > 0 and not trip.cancel[0]:
        most_nodes -= 1
        leg, last = _leg(trip, anchors, done, following), following == len(anchors)
        # At its own ends the trip may have to turn round, or to park.
        inner = skipping and bool(done) and not last
        arcs = leg.plain_link()
        if arcs is None and (space := leg.flooded(_LEG_CELLS)).enclosed is None:
            search = leg.search(space, _LEG_NODES * (1 if inner else 4))
            search.run(most_nodes, trip.cancel)
            arcs, most_nodes = search.arcs, most_nodes - search.nodes
        if arcs is not None and (not inner or _is_fluent(arcs) or (retries >= _RETRIES and not awkward)):
            done.append((following, arcs))
            if last:
                return np.vstack([arcs for _, arcs in done])
            following, retries, awkward = following + 1, 0, []
        elif not skipping or (last and not done):
            return None
        elif awkward and retries >= _RETRIES:
            done, following, retries, awkward = awkward, awkward[-1][0] + 1, 0, []
        else:
            if arcs is not None and not awkward and _is_local(leg, arcs):
                awkward = [*done, (following, arcs)]
            retries += 1
            skipped = 2 ** (max(retries - _RETRIES // 2, 0) // 2)
            if (retries % 2 and not last) or not done:
                following = min(following + skipped, len(anchors))
            else:
                del done[-skipped:]
    return None


def _leg(trip: Trip, anchors: Floats, done: list[tuple[int, Floats]], following: int) -> Trip:
    """The trip from the last anchor that was reached to the `following` one, or after the last to the end."""
    if done:
        reached, arcs = done[-1]
        braking = trip.approach[2]
        if braking > 0.0:
            driven = np.concatenate([arcs[:, LENGTH] for _, arcs in done])
            braking = max(braking - driven.sum(), 0.0) if (driven > 0.0).all() else 0.0
        x, y, yaw = anchors[reached].tolist()
        curvature = float(arcs[-1, CURVATURE]) if len(arcs) else 0.0
        trip = trip._replace(start=(x, y, yaw), approach=(1.0, curvature, braking))
    if following < len(anchors):
        x, y, yaw = anchors[following].tolist()
        trip = trip._replace(ending=Ending(Target(x, y, yaw, gear=1.0), anchors[following : following + 1]), effort=0.3)
    return trip


def _is_local(leg: Trip, arcs: Floats) -> bool:
    """Whether arcs are no more than a loop longer than the straight line."""
    loop = 2.5 * math.pi / leg.prices.max_curvature + leg.prices.length
    return bool(np.abs(arcs[:, LENGTH]).sum() < math.dist(leg.start[:YAW], leg.ending.target[:YAW]) + loop)


def _is_fluent(arcs: Floats) -> bool:
    return bool((arcs[:, LENGTH] > 0.0).all() and abs(arcs[:, LENGTH] @ arcs[:, CURVATURE]) < 1.25 * math.pi)
