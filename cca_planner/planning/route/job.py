"""One route search, run at once or in a thread."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cca_planner.base import compiled
from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import REACH, VELOCITY_X, VELOCITY_Y, ObstacleField
from cca_planner.perception.world import World, seen_in
from cca_planner.planning.goal import Goal
from cca_planner.planning.route.blind import blind_ground, starts_blind
from cca_planner.planning.route.leg import Leg, legs_of, rooms_at
from cca_planner.planning.route.second_look import without_memories_at
from cca_planner.planning.route.step_away import step_away
from cca_planner.search.finder import SearchResult, find_route
from cca_planner.search.route import Route
from cca_planner.search.world import Flag
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State

# The route's margin, in optimiser's margins, on a first search and after each time that the car got stuck on one.
_MARGINS = (2.0, 4.0, 8.0, 1.5)
# After so many of those times, a route begins by getting more room.
_STEPS_AWAY = (2, 4)
# In car lengths per second: what counts as standing, on a first search and once the car has waited in vain.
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
        may_look: bool = False,
        effort: float = 1.0,
        reshape: Reshape | None = None,
    ) -> None:
        self.time, self.state, self.goal, self.signature = time, state, goal, field.static_signature
        self.obstacle_count = len(field.names)
        #: The present route still serves, and this search only looks for a clearly better one.
        self.optional = optional
        #: With `may_look` and no route: one that serves if what is remembered at the goal has gone.
        self.hopeful: list[Leg] | None = None
        self._settings, self._field, self._setbacks, self._may_look = settings, field, setbacks, may_look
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
        choices, vehicle = self._choices(), self._settings.vehicle
        if self._setbacks in _STEPS_AWAY and (route := self._after_step_away(choices[0])):
            return Found(legs_of(route, vehicle))
        result = self._preferred(choices)
        if result.route is None and self._margins > _MARGINS[0]:
            # More room was only a wish: without it there may still be a way.
            self._margins = _MARGINS[0]
            result = self._preferred(choices)
        if result.route is not None and self._reshape is not None:
            return Found(self._reshape(self._settings, self.state, choices[0], result.route))
        if result.route is not None:
            return Found(legs_of(result.route, vehicle))
        if self._may_look and (cleared := without_memories_at(self.goal, self._field, self._settings)) is not None:
            route = self._search(cleared).route
            self.hopeful = None if route is None else legs_of(route, vehicle)
        return Found(None, result.reason, result.is_guess)

    def _after_step_away(self, field: ObstacleField) -> Route | None:
        settings = self._settings
        if (step := step_away(settings, field, self.state)) is None:
            return None
        start = State(*step.end.tolist())
        rest = search_route(settings, field, start, self.goal.pose, margins=self._margins, cancel=self._cancel).route
        # No run-up gets the car to a goal that is inside the clearance.
        if rest is None or rooms_at(settings.vehicle, field, settings.clearance, rest.end[None])[0] < 0.0:
            return None
        return Route.of(step.start, np.vstack([step.arcs, rest.arcs]))

    def _fields(self) -> list[ObstacleField]:
        """Where it can, a route goes round what is too slow to wait for."""
        halted = self._halted(_SLOW[min(self._setbacks, len(_SLOW) - 1)] * self._settings.vehicle.length)
        return [self._field] if halted is None else [halted, self._field]

    def _choices(self) -> list[ObstacleField]:
        """Where it can, a route keeps to mapped ground."""
        field, choices = self._field, self._fields()
        if isinstance(field, World) and len(field.uncharted.pieces):
            choices.insert(0, choices[0].plus(field.uncharted))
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

    def _halted(self, slow: float) -> ObstacleField | None:
        """The field with its slow movers standing where they are now; None if it has none."""
        field, pieces = self._field, self._field.pieces
        is_slow = (pieces[:, REACH] > 0.0) & (np.hypot(pieces[:, VELOCITY_X], pieces[:, VELOCITY_Y]) < slow)
        if not is_slow.any():
            return None
        standing = (each.at(self.time).halted() for each in field.only(is_slow).obstacles)
        return field.only(~is_slow).plus(ObstacleField(standing))
