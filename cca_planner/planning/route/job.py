"""One route search, run at once or in a thread."""

import threading
from collections.abc import Sequence

import numpy as np

from cca_planner.base import compiled
from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import REACH, VELOCITY_X, VELOCITY_Y, ObstacleField
from cca_planner.planning.goal import Goal
from cca_planner.planning.route.second_look import without_memories_at
from cca_planner.search.finder import SearchResult, find_route
from cca_planner.search.route import Route
from cca_planner.search.world import Flag
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State

# The route's margin, in optimiser's margins, on a first search and after each time that the car got stuck on one.
_MARGINS = (2.0, 4.0, 8.0, 1.5)
# In car lengths per second: what counts as standing, on a first search and once the car has waited in vain.
_SLOW = (0.02, 0.15)
_COMPILER_POLL = 0.05


def search_route(
    settings: Settings,
    field: ObstacleField,
    start: State,
    goal: Sequence[float] | Floats,
    *,
    margins: float = 1.0,
    guide: Floats | None = None,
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
        guide=guide,
        cancel=cancel,
    )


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
    ) -> None:
        self.time, self.state, self.goal, self.signature = time, state, goal, field.static_signature
        self.obstacle_count = len(field.names)
        #: The present route still serves, and this search only looks for a clearly better one.
        self.optional = optional
        #: With `may_look` and no route: one that serves if what is remembered at the goal has gone.
        self.hopeful: Route | None = None
        self._settings, self._field, self._setbacks, self._may_look = settings, field, setbacks, may_look
        self._cancel = np.zeros(1, np.int8)
        self._cancelled = threading.Event()
        self._outcome: SearchResult | Exception | None = None
        if background:
            threading.Thread(target=self._run, name="route-search", daemon=True).start()
        else:
            self._run()

    def cancel(self) -> None:
        self._cancel[0] = 1
        self._cancelled.set()

    def result(self) -> SearchResult | None:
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
            # What is too slow to be waited for is routed around, if there is a way around.
            slow = _SLOW[min(self._setbacks, len(_SLOW) - 1)] * self._settings.vehicle.length
            halted = self._halted(slow)
            result = None if halted is None else self._search(halted)
            if result is None or result.route is None:
                result = self._search(self._field)
            if result.route is None and self._may_look:
                cleared = without_memories_at(self.goal, self._field, self._settings)
                self.hopeful = None if cleared is None else self._search(cleared).route
            self._outcome = result
        except Exception as error:  # handed to the planning thread, which reports it
            self._outcome = error

    def _search(self, field: ObstacleField) -> SearchResult:
        goal, margins = self.goal, _MARGINS[self._setbacks % len(_MARGINS)]
        return search_route(
            self._settings, field, self.state, goal.pose, margins=margins, guide=goal.guide, cancel=self._cancel
        )

    def _halted(self, slow: float) -> ObstacleField | None:
        """The field with its slow movers standing where they are now; None if it has none."""
        field, pieces = self._field, self._field.pieces
        is_slow = (pieces[:, REACH] > 0.0) & (np.hypot(pieces[:, VELOCITY_X], pieces[:, VELOCITY_Y]) < slow)
        if not is_slow.any():
            return None
        standing = (each.at(self.time).halted() for each in field.only(is_slow).obstacles)
        return field.only(~is_slow).plus(ObstacleField(standing))
