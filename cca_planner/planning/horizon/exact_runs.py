"""Legs that are driven exactly, without a solver. The certificate judges their plans like any other."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.planning.horizon.leg_run import LegRun
from cca_planner.planning.route.leg import CURVATURE, DISTANCE, PLANNED_BRAKING, Spin
from cca_planner.safety.drivable import drivable
from cca_planner.safety.fallback import Fallback, Judged
from cca_planner.safety.moment import REST_SPEED, Moment
from cca_planner.vehicle.kinematics import steering_for
from cca_planner.vehicle.model import State
from cca_planner.vehicle.ramp import Ramp
from cca_planner.vehicle.trajectory import Trajectory

# Seconds: a turn is worth making if nothing gets to the robot for so long after it.
_RESPITE = 1.5
# Radians: what is left undone, as a share of the goal's tolerance and at most; and what the next leg may take over.
_SHARE_LEFT, _MOST_LEFT, _HANDED_OVER = 0.2, 0.003, 0.5
# In margins: what is left undone of an arc.
_EXACTLY = 0.01


class ExactRun(LegRun):
    #: For the status.
    doing: str

    def choose(
        self, moment: Moment, progress: float, fallback: Fallback, last: Trajectory | None
    ) -> tuple[Judged, str]:
        motion = fallback.judge(self._quickest(moment, progress))
        is_clear = motion.verdict.certified and motion.verdict.clear_until > motion.plan.times[-1] + _RESPITE
        self.is_careful = not is_clear
        if is_clear:
            return motion, self.doing
        return fallback.carry_on(last, motion), f"{self.doing}, as far as that is proved clear"

    def _quickest(self, moment: Moment, progress: float) -> Trajectory:
        raise NotImplementedError

    def _rates(self, rate: float, left: float, top: float, acceleration: float) -> Floats:
        """At each period from now, in the quickest motion that begins at `rate` and comes to rest after `left`."""
        period, rates = 1.0 / self._settings.frequency, [rate]
        gain, loss = acceleration * period, PLANNED_BRAKING * acceleration * period
        most = math.ceil(self._settings.horizon.duration / period)
        while len(rates) < 2 or rates[-1] != 0.0:
            # The rate at the period's end from which braking ends exactly there.
            spare = max(left - 0.5 * rates[-1] * period, 0.0)
            stopping = math.sqrt(0.25 * loss**2 + 2.0 * loss * spare / period) - 0.5 * loss
            wanted = min(stopping * (stopping > 1e-4), top, loss * (most - len(rates)), rates[-1] + gain)
            rates.append(max(wanted, rates[-1] - gain, min(rates[-1] + gain, 0.0)))
            left -= 0.5 * (rates[-2] + rates[-1]) * period
        return np.array(rates)


class SpinRun(ExactRun):
    """A turn on the spot."""

    doing = "turning on the spot"
    leg: Spin

    def must_stop_first(self, state: State) -> bool:
        return abs(state.speed) >= REST_SPEED

    def near_end(self, state: State, progress: float, ramp: Ramp) -> bool:
        model, settings = self.leg.vehicle.model, self._settings
        rate = max(self.leg.side * state.steering, 0.0)
        braking = 0.5 * rate * max(rate / model.rate, 1.0 / settings.frequency)
        return self._left(progress) <= braking + min(_SHARE_LEFT * settings.goal_tolerance.yaw, _MOST_LEFT)

    def can_blend(self, progress: float) -> bool:
        """Whether there is the room to finish the turn while driving off."""
        left = self._left(progress)
        return left < _HANDED_OVER and self.leg.room(progress) > left * self.leg.vehicle.width

    def _left(self, progress: float) -> float:
        return (self.leg.length - progress) / self.leg.vehicle.model.lever

    def _quickest(self, moment: Moment, progress: float) -> Trajectory:
        vehicle, side = self.leg.vehicle, self.leg.side
        rates = self._rates(side * moment.state.steering, self._left(progress), vehicle.model.lock, vehicle.model.rate)
        times = moment.time + np.arange(len(rates)) / self._settings.frequency
        return drivable(vehicle, moment.state, times, np.zeros(len(rates)), side * rates)


class ShuntRun(ExactRun):
    """A short leg with no room for the optimiser's errors, which would add up. The car stops to steer for each arc."""

    doing = "shunting"

    def stalled(self, moment: Moment, progress: float, plan: Trajectory) -> bool:
        self._moved_at = moment.time if plan.inputs.any() else self._moved_at
        return moment.time - self._moved_at > _RESPITE

    def near_end(self, state: State, progress: float, ramp: Ramp) -> bool:
        return abs(state.speed) < REST_SPEED and self.leg.length - progress <= _EXACTLY * self._settings.margin

    def _quickest(self, moment: Moment, progress: float) -> Trajectory:
        vehicle, state, period = self.leg.vehicle, moment.state, 1.0 / self._settings.frequency
        samples, gear = self.leg.samples, self.leg.gear
        done = progress + _EXACTLY * self._settings.margin * (1.0 if moment.standing else -1.0)
        ahead = samples[max(int(samples[:-1, DISTANCE].searchsorted(done)) - 1, 0) :]
        end = ahead[np.append(ahead[:-1, CURVATURE] != ahead[0, CURVATURE], True).argmax(), DISTANCE]
        steering = steering_for(0.0, ahead[0, CURVATURE], vehicle.model.wheelbase)
        waits = math.ceil(abs(steering - state.steering) / (vehicle.model.rate * period) - 1e-3) * moment.standing
        acceleration = min(vehicle.max_acceleration, vehicle.max_deceleration)
        rates = self._rates(gear * state.speed, end - progress, vehicle.top_speed(gear), acceleration)
        speeds = gear * np.append(np.zeros(waits), rates)
        return drivable(
            vehicle, state, moment.time + period * np.arange(len(speeds)), speeds, np.full_like(speeds, steering)
        )
