"""A turn on the spot. The quickest one needs no solver, and the certificate judges it like any other plan."""

import math

import numpy as np

from cca_planner.planning.horizon.leg_run import LegRun
from cca_planner.planning.route.leg import PLANNED_BRAKING, Spin
from cca_planner.safety.drivable import drivable
from cca_planner.safety.fallback import Fallback, Judged
from cca_planner.safety.moment import REST_SPEED, Moment
from cca_planner.vehicle.model import State
from cca_planner.vehicle.ramp import Ramp
from cca_planner.vehicle.trajectory import Trajectory

# Seconds: a turn is worth making if nothing gets to the robot for so long after it.
_RESPITE = 1.5
# Radians: what is left undone, as a share of the goal's tolerance and at most; and what the next leg may take over.
_SHARE_LEFT, _MOST_LEFT, _HANDED_OVER = 0.2, 0.003, 0.5


class SpinRun(LegRun):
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

    def choose(
        self, moment: Moment, progress: float, fallback: Fallback, last: Trajectory | None
    ) -> tuple[Judged, str]:
        turn = fallback.judge(self._quickest(moment, progress))
        is_clear = turn.verdict.certified and turn.verdict.clear_until > turn.plan.times[-1] + _RESPITE
        self.is_careful = not is_clear
        if is_clear:
            return turn, "turning on the spot"
        return fallback.carry_on(last, turn), "the turn on the spot was not proved clear, so a shorter one is made"

    def _left(self, progress: float) -> float:
        return (self.leg.length - progress) / self.leg.vehicle.model.lever

    def _quickest(self, moment: Moment, progress: float) -> Trajectory:
        vehicle, period = self.leg.vehicle, 1.0 / self._settings.frequency
        rates, left = [self.leg.side * moment.state.steering], self._left(progress)
        gain, loss = vehicle.model.rate * period, PLANNED_BRAKING * vehicle.model.rate * period
        most = math.ceil(self._settings.horizon.duration / period)
        while len(rates) < 2 or rates[-1] != 0.0:
            # The rate at the period's end from which braking ends exactly at the leg's end.
            spare = max(left - 0.5 * rates[-1] * period, 0.0)
            stopping = math.sqrt(0.25 * loss**2 + 2.0 * loss * spare / period) - 0.5 * loss
            wanted = min(stopping * (stopping > 1e-4), vehicle.model.lock, loss * (most - len(rates)), rates[-1] + gain)
            rates.append(max(wanted, rates[-1] - gain, min(rates[-1] + gain, 0.0)))
            left -= 0.5 * (rates[-2] + rates[-1]) * period
        times = moment.time + period * np.arange(len(rates), dtype=float)
        return drivable(vehicle, moment.state, times, np.zeros(len(rates)), self.leg.side * np.array(rates))
