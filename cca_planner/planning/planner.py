"""The planning cycle: route, optimise, certify, fall back."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.crowding import crowding
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.ability import Ability
from cca_planner.planning.cycle import Cycle, Status
from cca_planner.planning.goal import Goal
from cca_planner.planning.horizon.exact_runs import ExactRun, ShuntRun, SpinRun
from cca_planner.planning.horizon.leg_run import LegRun
from cca_planner.planning.horizon.nlp import HorizonNlp
from cca_planner.planning.horizon.reference import Tactic
from cca_planner.planning.path.navigator import PathNavigator
from cca_planner.planning.precompile import compile_in_background
from cca_planner.planning.quickest.shunting import reshaped
from cca_planner.planning.route.leg import Spin
from cca_planner.planning.route.navigator import Navigator
from cca_planner.safety.certificate import Verdict
from cca_planner.safety.fallback import Fallback, Judged
from cca_planner.safety.moment import Moment
from cca_planner.safety.standoff import StandoffKeeper
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED, State
from cca_planner.vehicle.path import Place
from cca_planner.vehicle.ramp import Ramp
from cca_planner.vehicle.trajectory import Trajectory

# The robot stops as soon as it is within this share of the goal's tolerance and all but standing.
_WELL_WITHIN = 0.4
_SETBACKS_UNTIL_BLOCKED = 6
# So many plans refused or snagged in a row say that the warm start has gone astray.
_FAILURES_UNTIL_COLD = 12
_SOON = 5  # knots
_SEARCH_BEFORE_BRAKING = 0.25  # seconds


class Planner:
    """Gives, every cycle, a plan that is certified clear and ends at rest. Use it from one thread at a time.

    With `background`, searching and compiling never hold up a cycle; without, results do not depend on timing.
    """

    def __init__(self, settings: Settings, background: bool = False) -> None:
        if background:
            compile_in_background()
        self.settings, self._background = settings, background
        #: The settings, with the robot's limits lowered to its ability.
        self._able, self._ability = settings, Ability()
        self._horizon = HorizonNlp(settings, background=background)
        self._standoffs = StandoffKeeper(settings)
        self._navigator: Navigator | None = None
        self._run: LegRun | None = None
        self._plan: Trajectory | None = None
        self._arrived = False
        self._ramp = self._ramp_into(0.0, State(0.0, 0.0, 0.0))
        self._figures: dict[str, float] = {}

    def set_goal(self, pose: Sequence[float] | Floats, guide: Floats | None = None, place: Place | None = None) -> None:
        """Where the base frame is to come to rest, and optionally a global path to drive there, (n, 2) or (n, 3).

        The robot takes up the path where it is, or at the `place` that a Cycle has given.
        """
        goal, before, run = Goal.of(pose, guide), self._navigator, self._run
        if before and goal.guide is not None and goal.is_same(before.goal) and not self._arrived:
            return
        self.cancel()
        self._navigate(goal, place)
        rear_axle = self.settings.vehicle.to_rear_axle(pose)
        if (
            self._navigator
            and before
            and before.legs
            and goal.guide is not None
            and before.goal.miss(self.settings, rear_axle) <= 1.0
        ):
            self._navigator.take_over(before)
            self._run = run

    def _navigate(self, goal: Goal, place: Place | None) -> None:
        if goal.guide is None:
            reshape = partial(reshaped, native="background" if self._background else "wait")
            self._navigator = Navigator(self.settings, goal, background=self._background, reshape=reshape)
        else:
            self._navigator = PathNavigator(self.settings, goal, place, background=self._background)
        self._navigator.set_vehicle(self._able.vehicle)

    def move_goal(self, pose: Sequence[float] | Floats, guide: Floats | None = None) -> None:
        """The same goal, after its frame has moved against the planning frame. The route moves with it."""
        if self._navigator is not None:
            self._navigator.move_goal(Goal.of(pose, guide))

    def set_ability(self, ability: Ability) -> None:
        """Plans keep to these lower limits from now on. Only a stop that is not clear otherwise exceeds them."""
        if ability[:-1] != self._ability[:-1]:
            self._able = replace(self.settings, vehicle=ability.of(self.settings.vehicle))
            if self._navigator is not None:
                self._navigator.set_vehicle(self._able.vehicle)
        self._ability = ability

    def cancel(self) -> None:
        """Drops the goal; the robot brakes."""
        if self._navigator is not None:
            self._navigator.close()
        self._navigator, self._run, self._arrived = None, None, False

    def close(self) -> None:
        self.cancel()

    def reset(self) -> None:
        """Drops the plan and the route, as after a jump of the clock or of odometry. The goal and the place stay."""
        self._plan = None
        if self._navigator is not None and not self._arrived:
            goal, place = self._navigator.goal, self._navigator.place
            self.cancel()
            self._navigate(goal, place)

    def step(self, time: float, state: State, field: ObstacleField) -> Cycle:
        """Plans from `state`, the rear axle's at `time`."""
        moment = self._begin(time, state, field)
        self._keep_route(moment)
        fallback = self._fallback(moment)
        choice, reason = self._choose(moment, fallback)
        self._note_progress(moment, choice.plan)
        self._plan = self._hardest_stop_if_needed(moment, choice)
        return self._cycle(moment, self._plan, choice.verdict, reason)

    @property
    def _active(self) -> Navigator | None:
        """The navigator, while there is a goal to drive to."""
        return None if self._arrived else self._navigator

    def _begin(self, time: float, state: State, field: ObstacleField) -> Moment:
        model = self.settings.vehicle.model
        if abs(model.pace(state.speed, state.steering)) < 1e-9:
            state = state._replace(speed=0.0, steering=model.wheel_angle(state.steering))
        self._figures, self._ramp = {}, self._ramp_into(time, state)
        return self._standoffs.moment(time, state, field, self._ability.position_error)

    def _fallback(self, moment: Moment) -> Fallback:
        """A robot that is at its goal, has none, or must keep to its path does not flee from what comes."""
        navigator, is_free = self._active, self._run is None or self._run.leg.leeway == math.inf
        may_escape = navigator is not None and is_free and not navigator.is_near_goal(moment.state)
        return Fallback(self._able, moment, self._horizon.knots(moment.time)[-1], may_escape=may_escape)

    def _hardest_stop_if_needed(self, moment: Moment, choice: Judged) -> Trajectory:
        """Where nothing is clear within the robot's proven ability, it is asked for all its declared braking."""
        if choice.verdict.certified or self._able.vehicle.max_deceleration >= self.settings.vehicle.max_deceleration:
            return choice.plan
        until = self._horizon.knots(moment.time)[-1]
        return Fallback(self.settings, moment, until, may_escape=False).brake(self._plan).plan

    def _cycle(self, moment: Moment, plan: Trajectory, verdict: Verdict, reason: str) -> Cycle:
        navigator = self._active
        status: Status = "arrived" if self._arrived else "driving" if navigator else "idle"
        if navigator and navigator.is_cut_short and navigator.legs:
            reason = f"the way was closed when last seen, so the robot goes to look: {reason}"
        if navigator and (blockage := self._blockage(navigator, moment, verdict)):
            status, reason = "blocked", blockage
        return Cycle(
            status,
            reason,
            plan,
            verdict.certified,
            max(verdict.clearance - moment.relief, 0.0) if verdict.certified else 0.0,
            navigator.outline if navigator else None,
            self._horizon.planes() if self._figures else np.empty((0, 4)),
            self._figures,
            self._awaited(moment),
            self._navigator.place if self._navigator else None,
            float(verdict.clearances[: plan.interval_at(moment.time + 1.0) + 1].min()) - moment.relief,
        )

    def _ramp_into(self, time: float, state: State) -> Ramp:
        """A robot that has not kept to the last plan may go on from that plan's acceleration or from its own."""
        vehicle, period, last = self._able.vehicle, 1.0 / self.settings.frequency, self._plan
        ramp = Ramp(period, vehicle.jerk, vehicle.max_acceleration, vehicle.max_deceleration)
        if last is None or state.speed == 0.0 or time < last.times[0] + 0.1 * period:
            return ramp
        found = last.input_at(time - 1e-6)[0], float((state.speed - last.states[0, SPEED]) / (time - last.times[0]))
        hardest = max(ramp.acceleration, ramp.deceleration)
        least, most = sorted(min(max(each, -hardest), hardest) for each in found)
        return ramp._replace(least=least, most=most)

    def _awaited(self, moment: Moment) -> str:
        vehicle, run = self.settings.vehicle, self._run
        if run is None:
            navigator = self._navigator
            if navigator and navigator.is_waiting:
                return "the way to open"
            is_looking = navigator and (navigator.is_still_looking or navigator.searching_for(moment.time) < math.inf)
            return "a route" if is_looking else ""
        if moment.time < run.departure:
            return "the way ahead to open" if moment.time < run.hesitates_until else "its wheels to turn"
        if not run.is_yielding or abs(moment.state.speed) > 0.1 * vehicle.max_speed:
            return ""
        threats, sight = moment.field.threats, self.settings.horizon.duration * (vehicle.max_speed + vehicle.length)
        indices, gaps = crowding(threats, vehicle.parts, moment.state, sight, time=moment.time)
        return f"{threats.name_of(indices[gaps.argmin()])} to leave the way" if len(gaps) else ""

    def _keep_route(self, moment: Moment) -> None:
        """Moves on at the end of a leg, notices arrival, and keeps `_run` on the navigator's present leg."""
        time, state, run, navigator = moment.time, moment.state, self._run, self._active
        if navigator is None:
            return
        blends = isinstance(run, SpinRun) and len(navigator.legs) > 1 and run.can_blend(navigator.progress)
        if blends or (run is not None and run.finishing and moment.standing):
            navigator.next_leg(moment.field)
        if moment.standing and navigator.is_done and navigator.goal.miss(self.settings, state) <= 1.0:
            navigator.close()
            self._arrived, self._run = True, None
            return
        navigator.update(time, state, moment.field, aside=0.0 if run is None else run.tactic.widest_offset)
        if not navigator.legs:
            self._run = None
        elif run is None or run.leg is not navigator.legs[0]:
            leg = navigator.legs[0]
            kind = SpinRun if isinstance(leg, Spin) else ShuntRun if leg.is_shunt else LegRun
            self._run = kind(self.settings, leg, time, state, navigator.progress, wary=navigator.setbacks > 0)
            if moment.standing:
                self._horizon.restart_clock(time)
            self._horizon.forget()

    def _choose(self, moment: Moment, fallback: Fallback) -> tuple[Judged, str]:
        """What to drive, and why."""
        navigator, run = self._active, self._run
        if navigator is None:
            return fallback.brake(self._plan), "at the goal" if self._arrived else "no goal"
        if run is None:
            return self._without_route(navigator, moment, fallback)
        if moment.time < run.hesitates_until:
            return fallback.brake(self._plan), "waiting before it reverses onto ground that it has not seen"
        if run.rocking is not None and moment.time < run.departure - 1e-6:
            return fallback.carry_on(run.rocking), "creeping to and fro to turn its wheels"
        if run.near_end(moment.state, navigator.progress, self._ramp) or (
            navigator.is_on_last_leg and self._can_stop_at(navigator.goal, run, moment, fallback)
        ):
            run.finishing = True
        if run.finishing or run.must_stop_first(moment.state):
            return self._stop_between_legs(navigator, run, fallback)
        if isinstance(run, ExactRun):
            return run.choose(moment, navigator.progress, fallback, self._plan)
        return self._optimise(navigator, run, moment, fallback)

    def _without_route(self, navigator: Navigator, moment: Moment, fallback: Fallback) -> tuple[Judged, str]:
        if navigator.is_waiting:
            return fallback.brake(self._plan), "something that may move closes the way"
        reason = (
            "still looking for a route, with a longer search" if navigator.is_still_looking else "looking for a route"
        )
        goes_on = navigator.searching_for(moment.time) < _SEARCH_BEFORE_BRAKING
        return (fallback.carry_on if goes_on else fallback.brake)(self._plan), reason

    def _stop_between_legs(self, navigator: Navigator, run: LegRun, fallback: Fallback) -> tuple[Judged, str]:
        self._horizon.forget()
        legs, steering = navigator.legs, None
        if run.finishing and len(legs) == 1:
            reason = "stopping at the goal" if navigator.is_on_last_leg else "stopping short of it"
        elif not all(leg.gear for leg in legs[: 1 + run.finishing]):
            reason = "stopping to turn"
        else:
            has_room = not run.leg.is_tight(navigator.progress, self.settings.margin)
            reason, steering = "stopping to change gear", legs[1].first_steering if run.finishing and has_room else None
        return fallback.ease(self._plan, self._ramp, steering), reason

    def _note_progress(self, moment: Moment, plan: Trajectory) -> None:
        """A robot that has stalled ends its leg if that is about over. Otherwise it gets a route with more room."""
        navigator, run = self._active, self._run
        if navigator is None or run is None or run.finishing or run.must_stop_first(moment.state):
            return
        if navigator.progress > run.first_progress + self.settings.vehicle.length:
            navigator.setbacks = 0
        if run.stalled(moment, navigator.progress, plan):
            is_at_goal = navigator.goal.miss(self.settings, moment.state) <= 1.0
            run.finishing = is_at_goal if navigator.is_on_last_leg else run.is_about_over(navigator.progress)
            if not run.finishing:
                navigator.abandon_route()

    def _can_stop_at(self, goal: Goal, run: LegRun, moment: Moment, fallback: Fallback) -> bool:
        settings = self.settings
        crawling = run.leg.vehicle.model.braking_time(*moment.state[SPEED:]) <= 2.0 / settings.frequency
        # While plans are refused or snagged, it will get no nearer.
        enough = 1.0 if run.failures else _WELL_WITHIN
        return crawling and goal.miss(settings, fallback.eased(self._plan, self._ramp).states[-1]) <= enough

    def _optimise(self, navigator: Navigator, run: LegRun, moment: Moment, fallback: Fallback) -> tuple[Judged, str]:
        progress = navigator.progress
        horizon, pace = self._horizon, run.pace(moment, progress, self._ramp)
        knots = horizon.knots(moment.time) - moment.time
        tactic, caps = run.traffic.choose(moment, progress, pace, run.tactic, knots)
        if tactic.is_unlike(run.tactic, self.settings.vehicle.length) or run.failures >= _FAILURES_UNTIL_COLD:
            horizon.forget()
            run.failures = 0
        run.tactic, run.is_careful = tactic, bool(np.isfinite(caps[:_SOON]).any())
        try:
            plan = horizon.solve(moment, run.leg, progress, pace, tactic, caps, refined=run.wants_refining(progress))
        except RuntimeError as error:
            cause = str(error).strip().rpartition("\n")[-1]
            return fallback.carry_on(self._plan), f"the solver failed, so the last plan goes on: {cause}"
        if navigator.strays(plan):
            return fallback.carry_on(self._plan), "keeping to the path (path.max_deviation)"
        candidate = fallback.judge(plan)
        self._figures = {"iterations": horizon.iterations, "accepted": candidate.safe}
        run.failures = 0 if candidate.safe and not horizon.is_snagged else run.failures + 1
        if candidate.safe:
            return candidate, _doing(run)
        return fallback.carry_on(self._plan, candidate), "the new plan was not proved clear, so a shorter one is driven"

    def _blockage(self, navigator: Navigator, moment: Moment, verdict: Verdict) -> str | None:
        """Why the robot cannot go on, if it cannot."""
        if verdict.certified and (navigator.failure or navigator.setbacks < _SETBACKS_UNTIL_BLOCKED):
            return navigator.failure
        culprit = f"obstacle {moment.field.name_of(verdict.piece)!r}" if verdict.piece >= 0 else "the obstacles"
        if not verdict.certified:
            return f"no plan keeps clear of {culprit}; braking"
        # Waiting is of use only for what moves.
        if moment.standing and (self._run is None or self._run.tactic == Tactic() or not moment.field.has_movers):
            return f"there is a route, but the robot cannot follow it and keep clear of {culprit}"
        return None


def _doing(run: LegRun) -> str:
    if run.tactic != Tactic():
        return "giving way to what moves, or might"
    if run.is_careful:
        return "following the route, no faster than it can stop before anything can get there"
    return ", ".join(filter(None, ["following the route", run.speed_limit]))
