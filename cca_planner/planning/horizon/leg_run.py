"""The driving of one leg: when it is finished, and when the robot is stuck on it."""

import math

import numpy as np

from cca_planner.planning.horizon.foresight import speed_in_sight
from cca_planner.planning.horizon.reference import Pace, Tactic
from cca_planner.planning.horizon.rocking import rocking
from cca_planner.planning.horizon.traffic import Traffic
from cca_planner.planning.route.leg import Leg
from cca_planner.safety.fallback import distances_along
from cca_planner.safety.moment import REST_SPEED, Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import STEERING, State
from cca_planner.vehicle.ramp import Ramp
from cca_planner.vehicle.trajectory import Trajectory

_SETTLED_FOR = 0.4  # seconds for which a plan that goes nowhere is given another try
_PATIENCE = 2.5  # seconds without progress, beyond the time spent on steering, at most from lock to lock
_WARY_STEP = 0.15  # robot lengths per interval, where the robot has got stuck
_HESITATION = 1.5  # seconds before reversing blind, in which what closes the way ahead may turn out to be leaving


class LegRun:
    def __init__(self, settings: Settings, leg: Leg, time: float, state: State, progress: float, *, wary: bool) -> None:
        """`wary` says that the robot got stuck on the way here."""
        self._settings, self.leg = settings, leg
        self.traffic, self.tactic = Traffic(settings, leg), Tactic()
        #: The plan is slower at present, to keep its stop open.
        self.is_careful = False
        #: What limits its speed at present, other than the leg itself; empty if nothing does.
        self.speed_limit = ""
        #: The robot brakes, and the leg is over once it stands.
        self.finishing = False
        #: How many plans in a row were refused by the certificate, or snagged.
        self.failures = 0
        self.departure = time + (leg.steering_wait(state.steering) if abs(state.speed) < REST_SPEED else 0.0)
        #: Until then the robot stands, and does not even creep to turn its wheels.
        self.hesitates_until = time + _HESITATION if leg.is_blind and abs(state.speed) < REST_SPEED else -math.inf
        self.departure += max(self.hesitates_until - time, 0.0)
        #: What it drives until the departure, if it has to turn its wheels that way.
        self.rocking = None if state.speed or leg.is_blind else rocking(leg, time, state, 1.0 / settings.frequency)
        if self.rocking is not None:
            self.departure = float(self.rocking.times[-1])
        self.first_progress = progress
        self._best, self._progressed_at, self._moved_at = progress, self.departure, self.departure
        self._steering, self._steered_at = state.steering, time
        self._wary_until = progress + settings.vehicle.length if wary else -math.inf

    @property
    def is_yielding(self) -> bool:
        return self.tactic.speed_share < 1.0 or self.tactic.stop < math.inf or self.is_careful

    def near_end(self, state: State, progress: float, ramp: Ramp) -> bool:
        """Whether easing to rest now would stop the robot at the leg's end, or as near it as matters."""
        margin, speed = self._settings.margin, abs(state.speed)
        # This follows from the last line, and saves working out the braking.
        if self.leg.length - progress > 12.0 * margin:
            return False
        braking = ramp.in_gear(state.speed).stopping_distance(speed)
        slack = min(max(0.2 * self.leg.room(self.leg.length), 0.5 * margin), 2.0 * margin, 0.1 * self.leg.length)
        return self.leg.length - progress <= braking + slack and braking <= max(
            10.0 * margin, progress - self.leg.length
        )

    def must_stop_first(self, state: State) -> bool:
        return self.leg.gear * state.speed <= -REST_SPEED

    def is_about_over(self, progress: float) -> bool:
        """Whether a robot that gets no farther may as well begin the next leg here."""
        near = max(0.03 * self._settings.vehicle.length, 0.25 * self.leg.room(progress))
        return self.leg.length - progress < min(near, 0.3 * self.leg.length)

    def pace(self, moment: Moment, progress: float, ramp: Ramp) -> Pace:
        """The limits of speed that hold for the whole plan. Those of each place are in the leg's samples."""
        settings, gear = self._settings, self.leg.gear
        careful = _WARY_STEP * settings.vehicle.length / settings.interval
        limits = {
            "": self.leg.vehicle.top_speed(gear),
            "slowly, where it got stuck before": careful if progress < self._wary_until else math.inf,
            "no faster than it can stop within what it has seen": speed_in_sight(
                settings, moment.field, self.leg, progress
            ),
        }
        self.speed_limit = min(limits, key=limits.__getitem__)
        speed, wait = max(gear * moment.state.speed, 0.0), self.departure - moment.time
        return Pace(speed, wait, limits[self.speed_limit], ramp.in_gear(gear))

    def wants_refining(self, progress: float) -> bool:
        # On a short leg the intervals are short already.
        is_tight = not self.leg.is_short and self.leg.is_tight(progress, self._settings.margin)
        return is_tight or progress < self._wary_until

    def stalled(self, moment: Moment, progress: float, plan: Trajectory) -> bool:
        """Takes note of this cycle's plan, and tells whether the robot has ceased to get on."""
        settings, vehicle = self._settings, self._settings.vehicle
        # Waiting is of use only for what moves.
        time, yielding = moment.time, self.is_yielding and moment.field.has_movers
        if progress > self._best + (0.25 * vehicle.length if yielding else 5.0 * settings.margin):
            self._best, self._progressed_at = progress, max(time, self.departure)
        if distances_along(plan, vehicle.model)[-1] > settings.margin or np.ptp(plan.states[:, STEERING]) > 0.05:
            self._moved_at = max(time, self.departure)
        if yielding:
            self._moved_at = max(time, self.departure)
            return time - self._progressed_at > 2.0 * settings.horizon.duration
        if abs(moment.state.steering - self._steering) > 0.05:
            self._steering, self._steered_at = moment.state.steering, time
        steering = min(max(self._steered_at - self._progressed_at, 0.0), 2.0 * vehicle.model.lock / vehicle.model.rate)
        patience = _SETTLED_FOR if self.is_about_over(progress) else _PATIENCE
        return time - self._moved_at > _SETTLED_FOR or time - self._progressed_at > patience + steering
