"""Finds a drivable route among the static obstacles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.crowding import TAIL_SWING, crowding
from cca_planner.geometry.field import REACH, ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.search.anchors import gates, guide_ahead, guide_anchors, narrows
from cca_planner.search.curves import ANY_GEAR, WORD_ARCS
from cca_planner.search.ends import Ending, find_ending
from cca_planner.search.free_space import FROM_START, POINT_X, POINT_Y
from cca_planner.search.legs import Trip, through
from cca_planner.search.links import list_words, price_words, room_for_words
from cca_planner.search.prices import EASY_LOCK, Target, approach_of, prices_for
from cca_planner.search.route import Route
from cca_planner.search.smoothing import smoothed
from cca_planner.search.world import Flag, build_world
from cca_planner.vehicle.model import YAW, Pose, State, Vehicle

# These bound the memory, whatever the effort.
_MOST_NODES, _MOST_CELLS = 480_000, 250_000
_NODES, _MOST_PLUGS = 60_000, 6
_NODES_BEFORE_GATES = 2500
_NEAR_ENOUGH = 0.8  # of the tolerance


@dataclass(frozen=True, eq=False)
class SearchResult:
    route: Route | None
    #: Why there is no route; empty if there is one.
    reason: str = ""
    #: There is no route at the search's resolution, so more effort is of no use. False if it gave up or was cancelled.
    exhausted: bool = False
    #: If it gave up: the tightest places, tightest first, on the way that led it on.
    narrows: tuple[tuple[float, float], ...] = ()
    #: The finest grids were not used up, so with much more effort there may yet be a route.
    is_guess: bool = False


def _relative(start: State, goal: Sequence[float] | Floats) -> tuple[Pose, Pose]:
    return (0.0, 0.0, float(start.yaw)), (float(goal[0] - start.x), float(goal[1] - start.y), float(goal[2]))


def direct_route(vehicle: Vehicle, start: State, goal: Sequence[float] | Floats) -> Route:
    """The cheapest gentle curve to `goal` if there were no obstacles. It needs no compiled code."""
    start = State(*start)
    begin, end = _relative(start, goal)
    prices, words = prices_for(vehicle, math.hypot(*end[:2])), room_for_words()
    count = list_words(prices, begin, end, ANY_GEAR, EASY_LOCK, True, words)
    price_words(prices, approach_of(vehicle, start), 0.0, 0.0, math.inf, words, count)
    return Route.of(start, words[np.argmin(words[:count, WORD_ARCS, 0]), :WORD_ARCS, :2])


def find_route(
    vehicle: Vehicle,
    field: ObstacleField,
    start: State,
    goal: Sequence[float] | Floats,
    *,
    clearance: float,
    margin: float,
    position_tolerance: float,
    yaw_tolerance: float,
    guide: Floats | None = None,
    effort: float = 1.0,
    cancel: Flag | None = None,
) -> SearchResult:
    """A route of the rear axle from `start` to `goal` that keeps `clearance + margin` from every static piece.

    From a wall that an end is closer to than that, it keeps about the distance that the end has. The tolerances
    are those of the base frame. `guide`, (n, 2), is a path to follow where the robot can. `effort` scales the budget,
    and setting `cancel[0]` from another thread ends the search. The same arguments give the same route.
    """
    start = State(*start)
    if not math.isfinite(sum(start) + sum(goal[: YAW + 1])) or (guide is not None and not np.isfinite(guide).all()):
        raise ValueError("the start, the goal or the guide has a value that is not finite")
    cancel = np.zeros(1, np.int8) if cancel is None else cancel
    field = field.only(field.pieces[:, REACH] == 0.0)
    options = _Options(clearance, margin, position_tolerance, yaw_tolerance, guide, cancel)
    first = _attempt(vehicle, field, start, goal, options, effort)
    # A gap that a disc passes and the robot does not can take up the whole budget, so such gaps are closed in turn.
    gaps = first.narrows
    for _ in range(_MOST_PLUGS):
        if not gaps:
            break
        plugged = field.plus(ObstacleField([Obstacle("a gap", (Piece.circle(gaps[0], 0.0),))]))
        if (result := _attempt(vehicle, plugged, start, goal, options, 0.25 * effort)).route is not None:
            return result
        field, gaps = (plugged, result.narrows) if result.narrows else (field, gaps[1:])
    return SearchResult(None, "the search was cancelled") if cancel[0] else first


class _Options(NamedTuple):
    clearance: float
    margin: float
    position_tolerance: float
    yaw_tolerance: float
    guide: Floats | None
    cancel: Flag


def _attempt(
    vehicle: Vehicle,
    field: ObstacleField,
    start: State,
    goal: Sequence[float] | Floats,
    options: _Options,
    effort: float,
) -> SearchResult:
    clearance, margin, position_tolerance, yaw_tolerance, guide, cancel = options
    origin, (begin, end) = np.array(start[:YAW], dtype=float), _relative(start, goal)
    if not vehicle.model.is_steered and start.speed == 0.0:
        turned = 0.0, 0.0, end[YAW]
        # What can turn on the spot does not first shuffle to the middle of the tolerance.
        if math.dist(vehicle.to_base(turned)[:YAW], vehicle.to_base(end)[:YAW]) < _NEAR_ENOUGH * position_tolerance:
            end, position_tolerance = turned, (1.0 - _NEAR_ENOUGH) * position_tolerance
    standoff, turning = clearance + margin, 2.0 * vehicle.length + 1.0 / vehicle.max_curvature
    field, touched = _freed(vehicle, field, start, standoff, margin, turning + math.hypot(*end[:YAW]))
    if touched is not None:
        return SearchResult(None, f"the robot touches {touched}", True)
    world = build_world(vehicle, field, origin, standoff)
    ending = find_ending(world, end, float(position_tolerance), float(yaw_tolerance), float(vehicle.rear_axle_x))
    if ending is None:
        field, touched = _freed(vehicle, field, goal, standoff, margin, turning)
        if touched is not None:
            return SearchResult(None, f"the goal is inside {touched}", True)
        world = build_world(vehicle, field, origin, standoff)
        ending = Ending(Target(*end), np.array([end]))
    prices = prices_for(vehicle, math.hypot(*end[:YAW]))
    trip = Trip(world, prices, begin, approach_of(vehicle, start), ending, float(effort), cancel)

    arcs, followed = None, np.empty((0, 2))
    if guide is not None and len(guide) > 1:
        spacing = max(vehicle.length, 1.0 / vehicle.max_curvature)
        points = guide_ahead(np.asarray(guide, dtype=float)[:, :YAW] - origin, spacing)
        if len(anchors := guide_anchors(world, points)):
            arcs = through(trip, anchors, _budget(effort) // 2, skipping=True)
            followed = followed if arcs is None else points
    outcome = _unguided(trip, origin) if arcs is None else arcs
    if not isinstance(outcome, SearchResult):
        arcs = smoothed(world, prices, begin, trip.approach, ending.target, outcome, followed, cancel)
        outcome = SearchResult(Route.of(start, arcs[:, :2]).without_crumbs(margin))
    return SearchResult(None, "the search was cancelled") if cancel[0] else outcome


def _freed(
    vehicle: Vehicle, field: ObstacleField, pose: Sequence[float] | Floats, standoff: float, margin: float, ahead: float
) -> tuple[ObstacleField, str | None]:
    """The field in which a pose keeps `standoff`, by the rule for tight places; and the name of what it touches."""
    keep, swing = standoff + vehicle.footprint_radius, max(TAIL_SWING * margin, 1e-4 * vehicle.length)
    indices, gaps = crowding(field, vehicle.parts, pose, keep + swing, ahead)
    if not len(indices):
        return field, None
    if (distance := float(gaps.min()) - vehicle.footprint_radius) <= 0.0:
        return field, field.name_of(indices[gaps.argmin()])
    return field.shrunk(indices, np.maximum(keep - gaps + min(swing, 0.5 * distance), 0.0)), None


def _budget(effort: float) -> int:
    return int(min(_NODES * effort, _MOST_NODES))


def _unguided(trip: Trip, origin: Floats) -> Floats | SearchResult:
    """Arcs with their crowding, or why there are none."""
    if (arcs := trip.plain_link()) is not None:
        return arcs
    space = trip.flooded(_MOST_CELLS)
    if space.enclosed is not None:
        where = "robot" if space.enclosed == FROM_START else "goal"
        return SearchResult(None, f"no way to the goal: no gap around the {where} is wide enough", True)
    search = trip.search(space, _budget(trip.effort))
    search.run(_NODES_BEFORE_GATES, trip.cancel)
    if search.arcs is None and not search.over and len(anchors := gates(trip.world, space)):
        arcs = through(trip, anchors, _budget(trip.effort) // 3, skipping=False)
        if arcs is not None:
            return arcs
    # Where the coarse grids are used up, the fine ones have a smaller budget to find a way out.
    search.run(_budget(trip.effort) // 4, trip.cancel)
    if search.arcs is not None or not search.exhausted:
        search.run(_MOST_NODES, trip.cancel)
    if search.arcs is not None:
        return search.arcs
    if search.exhausted:
        return SearchResult(
            None, "no way to the goal: the robot has no room to manoeuvre", True, is_guess=not search.over
        )
    places = origin + space.path()[narrows(trip.world, space)][:, [POINT_X, POINT_Y]]
    return SearchResult(
        None, "no way to the goal was found within the search's budget", False, tuple(map(tuple, places)), True
    )
