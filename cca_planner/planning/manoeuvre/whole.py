"""One whole certified manoeuvre from start to goal."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import REACH, ObstacleField
from cca_planner.planning.cycle import Cycle
from cca_planner.planning.goal import Goal
from cca_planner.planning.manoeuvre.rollout import rolled_out_plan
from cca_planner.planning.manoeuvre.stops import after, braking_steps, stop_and_steer
from cca_planner.planning.quickest.guess import first_guess
from cca_planner.planning.quickest.nlp import optimised_plans
from cca_planner.planning.route.job import search_route
from cca_planner.safety.certificate import certify
from cca_planner.safety.fallback import Judged
from cca_planner.safety.standoff import StandoffKeeper
from cca_planner.search.finder import SearchResult
from cca_planner.search.route import Route
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State
from cca_planner.vehicle.trajectory import Trajectory

_MOST_ROUNDS = 10
# Optimising stops when a round saves less than this share of the best certified plan's time.
_WORTHWHILE = 0.005
_MOST_OUTLINE_POINTS = 20_000


def plan_manoeuvre(settings: Settings, start: State, goal: Sequence[float] | Floats, field: ObstacleField) -> Cycle:
    """A plan from `start`, the rear axle's state at time 0, to rest at `goal`, a pose of the base frame.

    The status is "arrived", with a certified plan, or "blocked", with the reason and a plan that only brakes.
    `timings` has `optimised`, which is 1 if the plan is the optimiser's and 0 if it is a fallback's.
    """
    return _Manoeuvre(settings, State(*start), Goal.of(goal, None), field).plan()


class _Manoeuvre:
    def __init__(self, settings: Settings, start: State, goal: Goal, field: ObstacleField) -> None:
        self._settings, self._vehicle, self._start, self._goal = settings, settings.vehicle, start, goal
        self._moment = StandoffKeeper(settings).moment(0.0, start, field)
        self._field, self._standoff = self._moment.field, self._moment.standoff
        is_static = field.pieces[:, REACH] == 0.0
        self._static, self._aimed = self._field.only(is_static), self._moment.aimed_field.only(is_static)
        self._plain_field = field

    def plan(self) -> Cycle:
        braking = stop_and_steer(self._vehicle, self._start, Route.of(self._start, []))
        if (stop := self._accepted(braking, self._field)) is not None:
            return self._arrived(stop, None, optimised=False)
        found = self._search(self._start)
        route, reason = found.route, found.reason
        if route is not None:
            best = self._optimised(route)
            if best is not None and (judged := self._accepted(best, self._field)) is not None:
                return self._arrived(judged, route, optimised=True)
            # The planner is slower to run than stopping to steer, but much quicker to drive.
            plan, reason = rolled_out_plan(
                self._settings, self._start, self._goal.pose, self._plain_field, self._limit(route)
            )
            judged = self._accepted(plan, self._field) or self._stopping_to_steer(route)
            if judged is not None:
                return self._arrived(judged, route, optimised=False)
            reason = reason or "there is a route, but no way of driving it was proved clear"
        verdict = certify(braking, self._vehicle, self._field, self._standoff)
        clearance = verdict.clearance - self._moment.relief if verdict.certified else 0.0
        return Cycle("blocked", reason, braking, verdict.certified, clearance, self._outline(route))

    def _search(self, start: State) -> SearchResult:
        return search_route(self._settings, self._field, start, self._goal.pose)

    def _accepted(self, plan: Trajectory, field: ObstacleField) -> Judged | None:
        if self._goal.miss(self._settings, plan.states[-1]) > 1.0:
            return None
        # The whole future is taken as known, so no margin grows with time.
        verdict = certify(plan, self._vehicle, field, self._standoff._replace(growth=0.0))
        return Judged(plan, verdict) if verdict.certified else None

    def _optimised(self, route: Route) -> Trajectory | None:
        """The quickest of the optimiser's plans that is certified among the static obstacles."""
        if not len(route.arcs):
            return None
        knots = first_guess(self._vehicle, self._start, route)
        best: Trajectory | None = None
        for plan in islice(
            optimised_plans(self._settings, self._moment._replace(aimed_field=self._aimed), knots), _MOST_ROUNDS
        ):
            settled = best is not None and plan.duration > (1.0 - _WORTHWHILE) * best.duration
            if (best is None or plan.duration < best.duration) and self._accepted(plan, self._static) is not None:
                best = plan
            if settled:
                break
        return best

    def _stopping_to_steer(self, route: Route) -> Judged | None:
        stopped = after(self._vehicle, self._start, braking_steps(self._vehicle, self._start))
        from_rest = route if stopped == self._start else self._search(stopped).route
        if from_rest is None:
            return None
        return self._accepted(stop_and_steer(self._vehicle, self._start, from_rest), self._field)

    def _limit(self, route: Route) -> float:
        """Ample time to drive a route and to wait for traffic."""
        driving = float(first_guess(self._vehicle, self._start, route).durations.sum())
        return 4.0 * driving + 10.0 * self._settings.horizon.duration

    def _outline(self, route: Route | None) -> Floats | None:
        if route is None:
            return None
        spacing = max(0.05 * self._vehicle.length, route.length / _MOST_OUTLINE_POINTS)
        return np.ascontiguousarray(route.sampled(spacing)[:, :4])

    def _arrived(self, judged: Judged, route: Route | None, *, optimised: bool) -> Cycle:
        plan, verdict = judged
        timings = {"optimised": float(optimised)}
        clearance = verdict.clearance - self._moment.relief
        return Cycle("arrived", "at the goal", plan, True, clearance, self._outline(route), timings=timings)
