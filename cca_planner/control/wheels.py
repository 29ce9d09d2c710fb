"""Checks the steering against the commands and the yaw rate: what the joints report, and what a stop does to it."""

import math

from cca_planner.control.noise import Noise
from cca_planner.control.response import Order, clip
from cca_planner.vehicle.model import Vehicle

# Log-likelihoods: from which the wheels are believed to centre, and the most that is remembered either way.
_CONVINCING, _CERTAIN = 5.0, 12.0
# Radians: the least difference that tells anything, and what a real servo may be off by for a while.
_TELLING, _ASTRAY = 0.06, 0.15
# Seconds: for which a reading must be wrong, and right again; and over which errors are averaged.
_WRONG_FOR, _RIGHT_FOR, _SMOOTHING = 0.6, 3.0, 0.25
# The share of the top speed from which the yaw rate shows the angle.
_SHOWING_SPEED = 0.1


class Centring:
    """Follows the commands with two servos, of which one centres on a Twist without speed, and sees which is right."""

    def __init__(self, centres: bool) -> None:
        self._evidence = 2.0 * _CONVINCING * centres
        self._held = self._centred = 0.0
        self._noise, self._yaw_rate = Noise(), 0.0

    @property
    def centres(self) -> bool:
        return self._evidence > _CONVINCING

    @property
    def angle(self) -> float:
        """Where the commands alone have put the wheels."""
        return self._centred if self.centres else self._held

    def restart(self, angle: float) -> None:
        self._held = self._centred = angle

    def advance(self, vehicle: Vehicle, elapsed: float, order: Order, speed: float, yaw_rate: float) -> None:
        step, is_told = vehicle.max_steering_rate * elapsed, vehicle.steers_at_rest or order.speed != 0.0
        self._held += clip(order.steering - self._held, step) * is_told
        self._centred += clip(order.steering * is_told - self._centred, step)
        self._noise.add(yaw_rate - self._yaw_rate)
        self._yaw_rate, per_angle = yaw_rate, speed / vehicle.wheelbase
        if is_told and speed and abs(self._held - self._centred) > _TELLING:
            held, centred = (yaw_rate - per_angle * math.tan(angle) for angle in (self._held, self._centred))
            variance = self._noise.variance + per_angle**2 * (_TELLING**2 + 0.1 * (self._held - self._centred) ** 2)
            self._evidence = clip(self._evidence + clip(0.5 * (held**2 - centred**2) / variance, 3.0), _CERTAIN)


class JointCheck:
    """A reading is believed once it has changed, and for as long as it fits."""

    def __init__(self) -> None:
        self.warning: str | None = None
        self.reading: tuple[float, float] | None = None
        self._has_changed = False
        self._error = self._contrary_for = 0.0
        #: Where the commands had the wheels when the reading last changed.
        self._changed_at: float | None = None

    def note(self, stamp: float, angle: float) -> None:
        if self.reading is not None and angle != self.reading[1]:
            self._has_changed, self._changed_at = True, None
        self.reading = stamp, angle

    def believes(self, is_commanded: bool) -> bool:
        return self.warning is None and (self._has_changed or not is_commanded)

    def advance(self, vehicle: Vehicle, elapsed: float, commanded: float, speed: float, yaw_rate: float) -> None:
        assert self.reading is not None
        shows = abs(speed) > _SHOWING_SPEED * vehicle.max_speed
        truth = math.atan(yaw_rate * vehicle.wheelbase / speed) if shows else commanded
        self._error += min(elapsed / _SMOOTHING, 1.0) * (self.reading[1] - truth - self._error)
        self._changed_at = commanded if self._changed_at is None else self._changed_at
        is_stuck = abs(commanded - self._changed_at) > _TELLING
        is_wrong = is_stuck or abs(self._error) > (_TELLING if shows else _ASTRAY) + 0.25 * abs(truth)
        if is_wrong == (self.warning is not None):
            self._contrary_for = 0.0
        elif is_wrong or (shows and abs(truth) > _ASTRAY):
            self._contrary_for += elapsed
        if self._contrary_for > (_WRONG_FOR if is_wrong else _RIGHT_FOR):
            problem = "does not follow the commands" if is_stuck or not shows else "does not fit the yaw rate"
            self.warning = f"its steering angle {problem}, so the angle is estimated" if is_wrong else None
            self._contrary_for = 0.0
