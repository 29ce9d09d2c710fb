"""What to drive when there is no new certified plan: the rest of the last one, a part of one, or braking."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import SPEED_ERROR
from cca_planner.safety.certificate import Standoff, Verdict, certify
from cca_planner.safety.drivable import drivable
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.drive import Model
from cca_planner.vehicle.model import SPEED, STEERING
from cca_planner.vehicle.ramp import Ramp
from cca_planner.vehicle.trajectory import Trajectory

_BRAKING_INTERVALS, _ESCAPE_INTERVALS = 6, 20
_CUTS_TRIED = 3
_SHARES_OF_CLEARANCE = (0.7, 0.3, 0.0)
_SWERVES = (0.0, 0.25, -0.25, 1.0, -1.0)  # shares of full lock
# The share of the horizon for which the start of a refused plan is as good as the rest of the last one.
_AMPLE = 0.4
_BELIEVED = 2.0  # seconds
_ESCAPE_TIMES = (0.15, 0.3, 0.6)  # shares of the horizon spent getting out of the way


class Judged(NamedTuple):
    plan: Trajectory
    verdict: Verdict

    @property
    def safe(self) -> bool:
        """Certified, and nothing reaches the robot where it then stands within the horizon."""
        return self.verdict.certified and self.verdict.clear_until == math.inf


def distances_along(plan: Trajectory, model: Model | None = None) -> Floats:
    """With a `model`, they are measured by its pace, so that turning on the spot counts."""
    speeds = model.pace_in(plan.states) if model else np.abs(plan.states[:, SPEED])
    return np.concatenate([[0.0], np.cumsum(0.5 * (speeds[1:] + speeds[:-1]) * np.diff(plan.times))])


class Fallback:
    """The choices of one cycle. Each plan starts at the moment, and is judged until the time `until`."""

    def __init__(self, settings: Settings, moment: Moment, until: float, *, may_escape: bool = True) -> None:
        self._may_escape, self._model = may_escape, settings.vehicle.model
        self._vehicle, self._period, self._until = settings.vehicle, 1.0 / settings.frequency, until
        self._time, self._state, self._field, self._standoff = moment[:4]

    def judge(self, plan: Trajectory) -> Judged:
        return self._judged(plan, self._standoff)

    def stop(self, last: Trajectory | None) -> Trajectory:
        """Full braking, along the path of the last plan if there is one."""
        return self._braked(self._resumed(last), 0)

    def eased(self, last: Trajectory | None, ramp: Ramp) -> Trajectory:
        """The same within the limit on jerk, unless it is turning that takes longest to stop."""
        speed, steering = self._state[SPEED:]
        speeds = ramp.in_gear(speed).stop(abs(speed))
        times = self._time + self._period * np.arange(len(speeds))
        if speed == 0.0 or times[-1] - times[0] < self._model.braking_time(speed, steering):
            return self.stop(last)
        return self._slowed(self._resumed(last), 0, times, speeds / speeds[0])

    def ease(self, last: Trajectory | None, ramp: Ramp, steering: float | None = None) -> Judged:
        """`eased` if that is safe, and best with the wheels turning towards `steering` meanwhile; else `brake`."""
        plans = [plan := self.eased(last, ramp)]
        if steering is not None:
            wishes = plan.states[:, SPEED], np.full(len(plan.times), steering)
            plans.insert(0, drivable(self._vehicle, self._state, plan.times, *wishes))
        return next((option for option in map(self.judge, plans) if option.safe), None) or self.brake(last)

    def carry_on(self, last: Trajectory | None, refused: Judged | None = None) -> Judged:
        """The safe start of a refused plan if that is ample; else it or the last plan's rest, whichever goes farther.

        If neither is safe, `brake`.
        """
        tried, safe = [], []
        for option in itertools.chain([refused] if refused else [], map(self.judge, map(self._resumed, [last]))):
            tried.append(option)
            for cut in [option] if option.safe else self._cuts(option, self._standoff):
                tried.append(cut)
                if cut.safe:
                    if option is refused and cut.plan.duration > _AMPLE * (self._until - self._time):
                        return cut
                    safe.append(cut)
                    break
        if safe:
            return max(safe, key=lambda option: distances_along(option.plan, self._model)[-1])
        return self.brake(last, tried)

    def brake(self, last: Trajectory | None, tried: list[Judged] | None = None) -> Judged:
        """The first safe way of stopping; else what stays clear longest, which may be to get out of something's way."""
        tried = tried or []
        for plan in itertools.chain([self.stop(last), self._resumed(last)], self._swerves(), self._escapes(tried)):
            option = self.judge(plan)
            if option.safe:
                return option
            tried.append(option)
        if certified := [option for option in tried if option.verdict.certified]:
            return max(certified, key=lambda option: option.verdict.clear_until)
        return self.judge(self._least_harmful(last, [option.plan for option in tried]))

    def _least_harmful(self, last: Trajectory | None, plans: list[Trajectory]) -> Trajectory:
        """The soonest stop that keeps much of the clearance, or avoids contact; else the braking that hits slowest."""
        for share in _SHARES_OF_CLEARANCE:
            standoff = Standoff(share * self._standoff.static, share * self._standoff.moving)
            options = [self._judged(plan, standoff) for plan in plans]
            options += [cut for option in options[:2] for cut in self._cuts(option, standoff)]
            if clear := [option for option in options if option.verdict.certified]:
                return min(
                    clear, key=lambda each: (-each.verdict.clear_until, distances_along(each.plan, self._model)[-1])
                ).plan

        def impact(plan: Trajectory) -> float:
            return abs(
                self._model.pace(*plan.state_at(certify(plan, self._vehicle, self._field, 0.0).clear_until)[SPEED:])
            )

        return min([self.stop(last), *self._swerves()], key=impact)

    def _judged(self, plan: Trajectory, standoff: Standoff) -> Judged:
        return Judged(plan, certify(plan, self._vehicle, self._field, standoff, self._until))

    def _resumed(self, last: Trajectory | None) -> Trajectory:
        """The last plan's remaining speeds and steering, from where the robot really is."""
        state = self._state
        if last is not None:
            later = slice(last.interval_at(self._time + 1e-6) + 1, None)
            times = np.concatenate([[self._time], last.times[later]])
            wishes = np.vstack([state, last.states[later]])
            plan = drivable(self._vehicle, state, times, wishes[:, SPEED], wishes[:, STEERING])
        else:
            plan = Trajectory(np.array([self._time]), np.array([state]), np.empty((0, 2)), self._model.wheelbase)
        return plan if self._model.pace(*plan.states[-1, SPEED:]) == 0.0 else self._braked(plan, len(plan.inputs))

    def _braking_times(self, begin: float, speed: float, steering: float) -> Floats:
        """Knots a whole number of cycles apart, so that commands at the cycle's rate reproduce the plan."""
        cycles = math.ceil(self._model.braking_time(speed, steering) / self._period - 1e-9)
        steps = np.unique(np.ceil(np.linspace(0.0, max(cycles, 1), _BRAKING_INTERVALS + 1)))
        return begin + self._period * steps

    def _braked(self, plan: Trajectory, knot: int) -> Trajectory:
        """The plan up to a knot, then full braking along the rest of its path."""
        if self._model.pace(*plan.states[knot, SPEED:]) == 0.0:
            return Trajectory(plan.times[: knot + 1], plan.states[: knot + 1], plan.inputs[:knot], plan.wheelbase)
        times = self._braking_times(plan.times[knot], *plan.states[knot, SPEED:])
        return self._slowed(plan, knot, times, (times[-1] - times) / (times[-1] - times[0]))

    def _slowed(self, plan: Trajectory, knot: int, times: Floats, shares: Floats) -> Trajectory:
        """The plan up to a knot, which is the first of `times`; then its path, at these shares of its pace there."""
        pace, distances = self._model.pace(*plan.states[knot, SPEED:]), distances_along(plan, self._model)
        covered = distances[knot] + 0.5 * abs(pace) * np.cumsum(np.diff(times) * (shares[:-1] + shares[1:]))
        speeds, steerings = (np.interp(covered, distances, column) for column in plan.states[:, SPEED:].T)
        slowing = self._model.at_pace(speeds, steerings, pace * shares[1:])
        wishes = np.hstack([plan.states[: knot + 1, SPEED:].T, slowing])
        return drivable(self._vehicle, self._state, np.concatenate([plan.times[:knot], times]), *wishes)

    def _cuts(self, option: Judged, standoff: Standoff) -> Iterator[Judged]:
        """The plan braked early enough to stop before its proof ends, latest first."""
        plan, distances = option.plan, distances_along(option.plan, self._model)
        stops = distances + 0.5 * self._model.pace_in(plan.states) * self._model.braking_time(*plan.states[:, SPEED:].T)
        proved = distances[max(plan.interval_at(option.verdict.clear_until), 0)]
        knots = np.flatnonzero((stops <= proved) & (plan.times < option.verdict.clear_until))
        for knot in knots[::-2][:_CUTS_TRIED]:
            yield self._judged(self._braked(plan, int(knot)), standoff)

    def _swerves(self) -> Iterator[Trajectory]:
        state = self._state
        if state.speed != 0.0:
            times = self._braking_times(self._time, state.speed, state.steering)
            speeds = state.speed * (times[-1] - times) / (times[-1] - times[0])
            for share in _SWERVES:
                steerings = np.full(len(times), share * self._model.lock)
                yield drivable(self._vehicle, state, times, speeds, steerings)

    def _escapes(self, tried: list[Judged]) -> Iterator[Trajectory]:
        """None while the best that was tried stays clear for longer than a prediction is to be believed."""
        best = max(tried, key=lambda option: option.verdict.clear_until).verdict
        is_sensed = best.piece >= 0 and self._field.pieces[best.piece, SPEED_ERROR] > 0.0
        if not (self._may_escape and self._field.has_movers) or (
            is_sensed and best.clear_until > self._time + _BELIEVED
        ):
            return
        vehicle, state = self._vehicle, self._state
        step = self._period * math.ceil((self._until - self._time) / _ESCAPE_INTERVALS / self._period)
        times: Floats = self._time + step * np.arange(_ESCAPE_INTERVALS + 1.0)
        for share, gear, swerve in itertools.product(_ESCAPE_TIMES, (1.0, -1.0), _SWERVES):
            if top_speed := vehicle.top_speed(gear):
                speeds = np.where(times - self._time <= share * (times[-1] - times[0]), gear * top_speed, 0.0)
                steering = swerve * self._model.lock
                yield drivable(
                    vehicle, state, times, speeds, np.where(speeds, steering, self._model.wheel_angle(steering))
                )
