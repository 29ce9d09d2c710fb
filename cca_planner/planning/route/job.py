"""One route search, run at once or in a thread."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cca_planner.base import compiled
from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import KIND, REACH, VELOCITY_X, VELOCITY_Y, ObstacleField
from cca_planner.perception.world import World, seen_in
from cca_planner.planning.goal import Goal
from cca_planner.planning.route.blind import blind_ground, starts_blind
from cca_planner.planning.route.closure import Closure, is_quick, opened_at
from cca_planner.planning.route.leg import Leg, legs_of, mark_shunts, short_of_closure
from cca_planner.search.finder import SearchResult, find_route
from cca_planner.search.route import Route
from cca_planner.search.world import Flag
from cca_planner.settings.planner import GoalTolerance, Settings
from cca_planner.vehicle.model import YAW, State

# The route's margin, in optimiser's margins, on a first search and after each time that the robot got stuck on one.
_MARGINS = (2.0, 4.0, 8.0)
# In robot lengths per second: what counts as standing, on a first search and once the robot has waited in vain.
_SLOW = (0.02, 0.15)
# The share of the effort that goes into bettering a route that would serve.
_FOR_A_WISH = 0.25
_COMPILER_POLL = 0.05


def search_route(
    settings: Settings,
    field: ObstacleField,
    start: State,
    goal: Sequence[float] | Floats,
    *,
    margins: float = 1.0,
    effort: float = 1.0,
    cancel: Flag | None = None,
) -> SearchResult:
    """`find_route` to the base frame's pose `goal`, keeping the clearance and so many of the optimiser's margins."""
    return find_route(
        settings.vehicle,
        field,
        start,
        settings.vehicle.to_rear_axle(goal),
        clearance=settings.clearance,
        margin=margins * settings.margin,
        position_tolerance=settings.goal_tolerance.position,
        yaw_tolerance=settings.goal_tolerance.yaw,
        effort=effort,
        cancel=cancel,
    )


class Found(NamedTuple):
    #: Not yet surveyed; None if there is no route.
    legs: list[Leg] | None
    #: Why there is none, or why it ends before it should.
    reason: str = ""
    #: A search with more effort may yet find one.
    is_guess: bool = False
    #: Where the way is closed, if this search has found that out.
    closure: Closure | None = None
    #: There is a way round, but the robot waits at the closure first.
    is_waiting: bool = False


#: Gives the legs in which to drive a route that was found in a field.
Reshape = Callable[[Settings, State, ObstacleField, Route], list[Leg]]


class RouteJob:
    def __init__(
        self,
        settings: Settings,
        time: float,
        state: State,
        goal: Goal,
        field: ObstacleField,
        setbacks: int,
        *,
        background: bool,
        optional: bool = False,
        closure: Closure | None = None,
        is_patient: bool = False,
        effort: float = 1.0,
        reshape: Reshape | None = None,
    ) -> None:
        self.time, self.state, self.goal, self.signature = time, state, goal, field.static_signature
        self.obstacle_count = len(field.names)
        #: The present route still serves, and this search only looks for a clearly better one.
        self.optional = optional
        #: Whether the robot will still wait for its way to open.
        self.is_patient = is_patient
        self._settings, self._field, self._setbacks, self._closure = settings, field, setbacks, closure
        self._margins = _MARGINS[setbacks % len(_MARGINS)]
        self._reshape, self._effort = reshape, effort
        self._cancel = np.zeros(1, np.int8)
        self._cancelled = threading.Event()
        self._outcome: Found | Exception | None = None
        if background:
            threading.Thread(target=self._run, name="route-search", daemon=True).start()
        else:
            self._run()

    def cancel(self) -> None:
        self._cancel[0] = 1
        self._cancelled.set()

    def result(self) -> Found | None:
        """None while the search runs. Raises what the search raised."""
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def _run(self) -> None:
        # Interpreted, a search would take longer than the compiler and hold the GIL meanwhile.
        while compiled.is_interpreted():
            if self._cancelled.wait(_COMPILER_POLL):
                return
        try:
            self._outcome = self._find()
        except Exception as error:  # handed to the planning thread, which reports it
            self._outcome = error

    def _find(self) -> Found:
        found = self._route_in(self._field)
        if found.legs is None:
            return found if found.is_waiting or self.optional else self._look_again(found)
        return self._wait_rather_than(found)

    def _look_again(self, failure: Found) -> Found:
        """What took the goal, or closed the way, may have gone since, or look different from near."""
        settings, vehicle = self._settings, self._settings.vehicle
        if (opened := opened_at(vehicle.to_rear_axle(self.goal.pose), self._field, settings)) is not None:
            legs = self._route_in(opened).legs or []
            for leg in legs:
                leg.survey(self._field, settings.clearance, settings.interval)
            legs = short_of_closure(legs, vehicle.length)
            if sum(leg.length for leg in legs) > vehicle.length:
                return Found(legs, failure.reason)
        return failure._replace(legs=self._legs_to_closure())

    def _wait_rather_than(self, found: Found) -> Found:
        """Only a map says that the way through is one, and not a dead end that has just come into view."""
        settings, field, closure = self._settings, self._field, self._closure
        has_map = (~field.remembered & (field.pieces[:, KIND] == 0.0)).any()
        if not (found.legs and self.is_patient and has_map and closure and closure.holds_in(field, settings)):
            return found
        way_round = np.concatenate([leg.samples for leg in found.legs])
        if not closure.may_open(field, settings) or is_quick(way_round, closure.way, field, settings):
            return found
        return Found(self._legs_to_closure(), "something closes the way", closure=closure, is_waiting=True)

    def _legs_to_closure(self) -> list[Leg] | None:
        """None if there is none, or no way to it, or the robot is about there."""
        settings, vehicle, closure = self._settings, self._settings.vehicle, self._closure
        if closure is None or math.dist(closure.way[0, :YAW], self.state[:YAW]) < vehicle.length:
            return None
        about = replace(settings, goal_tolerance=GoalTolerance(0.5 * vehicle.length, 0.5))
        viewpoint = vehicle.to_base(closure.way[0, : YAW + 1])
        route = search_route(about, self._field, self.state, viewpoint, margins=_MARGINS[0], cancel=self._cancel).route
        return None if route is None else legs_of(route, vehicle) or None

    def _route_in(self, field: ObstacleField) -> Found:
        choices, vehicle = self._choices(field), self._settings.vehicle
        result = self._preferred(choices)
        if result.route is None and self._margins > _MARGINS[0]:
            # More room was only a wish: without it there may still be a way.
            self._margins = _MARGINS[0]
            result = self._preferred(choices)
        if result.route is None:
            return Found(None, result.reason, result.is_guess)
        if self._reshape is not None:
            return Found(self._reshape(self._settings, self.state, choices[0], result.route))
        return Found(mark_shunts(legs_of(result.route, vehicle), choices[0], self._settings))

    def _fields(self, field: ObstacleField) -> list[ObstacleField]:
        """Where it can, a route goes round what is too slow to wait for."""
        halted = self._halted(field, _SLOW[min(self._setbacks, len(_SLOW) - 1)] * self._settings.vehicle.length)
        return [field] if halted is None else [halted, field]

    def _choices(self, field: ObstacleField) -> list[ObstacleField]:
        """Where it can, a route keeps to mapped ground."""
        world, choices = self._field, self._fields(field)
        if isinstance(world, World) and len(world.uncharted.pieces):
            choices.insert(0, choices[0].plus(world.uncharted))
        return choices

    def _preferred(self, choices: list[ObstacleField]) -> SearchResult:
        for choice in choices:
            if (result := self._search(choice)).route is not None:
                return self._with_sight(result, choice) if self._starts_blind(result) else result
        return result

    def _with_sight(self, blind: SearchResult, field: ObstacleField) -> SearchResult:
        """In place of a route that begins by reversing blind: one that only goes forward, or keeps to what was seen."""
        settings, seen = self._settings, seen_in(self._field)
        assert seen is not None
        forward = replace(settings, vehicle=replace(settings.vehicle, max_reverse_speed=0.0))
        for car, ground in ((forward, field), (settings, field.plus(blind_ground(settings, seen, self.state)))):
            if (result := self._search(ground, car, _FOR_A_WISH)).route is not None and not self._starts_blind(result):
                return result
        if settings.creep_pace == 0.0:
            return SearchResult(None, "the only way reverses onto ground that has not been seen", True)
        return blind

    def _starts_blind(self, result: SearchResult) -> bool:
        return starts_blind(self._settings.vehicle, self._field, result.route)

    def _search(self, field: ObstacleField, settings: Settings | None = None, share: float = 1.0) -> SearchResult:
        return search_route(
            settings or self._settings,
            field,
            self.state,
            self.goal.pose,
            margins=self._margins,
            effort=share * self._effort,
            cancel=self._cancel,
        )

    def _halted(self, field: ObstacleField, slow: float) -> ObstacleField | None:
        """The field with its slow movers standing where they are now; None if it has none."""
        pieces = field.pieces
        is_slow = (pieces[:, REACH] > 0.0) & (np.hypot(pieces[:, VELOCITY_X], pieces[:, VELOCITY_Y]) < slow)
        if not is_slow.any():
            return None
        standing = (each.at(self.time).halted() for each in field.only(is_slow).obstacles)
        return field.only(~is_slow).plus(ObstacleField(standing))
