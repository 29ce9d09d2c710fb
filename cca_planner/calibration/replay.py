"""The robot of control/response.py, fast enough to replay a whole recording thousands of times."""

import math
from collections.abc import Mapping

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import kernel
from cca_planner.calibration.samples import Recording

#: A robot by the names of its quantities. A limit that it does not reach is infinite.
Car = Mapping[str, float]

LONGEST_DELAY = 2.0
WIDEST_ANGLE = 1.4
_STEP = 0.01


class DriveReplay:
    """Answers the commands without delay, at `times`: a delay only shifts the answer."""

    def __init__(self, recording: Recording, period: float, wheelbase: float) -> None:
        self.period, self.wheelbase = period, wheelbase
        self.times = np.arange(-_STEP, recording.odometry[-1, 0] + 2.0 * _STEP, _STEP)
        self.sent, self.told_speed, turn = np.ascontiguousarray(recording.commands.T)
        rows = np.arange(len(self.sent))
        steers = (self.told_speed != 0.0) | recording.names_angle
        self._last_steered = np.maximum.accumulate(rows * steers)
        if not recording.names_angle:
            turn = np.arctan(turn * wheelbase / np.where(steers, self.told_speed, np.inf))
        self._angle = turn

    def speed(self, car: Car) -> Floats:
        aims = car["speed_gain"] * self.told_speed * (np.abs(self.told_speed) >= car["dead_band"])
        aims = self._ramped(np.clip(aims, -car["reverse_speed"], car["top_speed"]), car["timeout"])
        return _follow(aims, _STEP, car["speed_lag"], car["acceleration"], car["deceleration"])

    def told_angle(self, car: Car) -> Floats:
        return self._angle if car["centres"] else self._angle[self._last_steered]

    def steering(self, car: Car) -> Floats:
        right, left = (min(car[side], WIDEST_ANGLE) for side in ("right_lock", "left_lock"))
        aims = np.clip(car["steering_gain"] * self.told_angle(car) + car["trim"], -right, left)
        rate = car["steering_rate"]
        return _follow(self._ramped(aims, math.inf), _STEP, car["steering_lag"], rate, rate)

    def yaw_rate(self, car: Car, speed: Floats) -> Floats:
        return speed * np.tan(self.steering(car)) / self.wheelbase

    def _ramped(self, aims: Floats, timeout: float) -> Floats:
        """A ramp over one period to each aim is the mean, over the last period, of the aims held until the next."""
        ends = np.append(self.sent[1:], max(self.times[-1], self.sent[-1]) + _STEP)
        held = np.minimum(ends - self.sent, timeout)
        areas = np.cumsum(aims * held)
        knots = np.append(0.0, np.column_stack([np.minimum(self.sent + held, ends), ends]))
        area = np.append(0.0, np.repeat(areas, 2))
        return (np.interp(self.times, knots, area) - np.interp(self.times - self.period, knots, area)) / self.period


@kernel("f8[::1], f8, f8, f8, f8")
def _follow(aims: Floats, step: float, lag: float, outward: float, inward: float) -> Floats:
    """A first-order lag from 0, behind aims that are linear between steps, with limits on its rate from and to 0."""
    values = np.zeros(len(aims))
    decay = math.exp(-step / lag) if lag > 0.0 else 0.0
    for k in range(1, len(aims)):
        value, trail = values[k - 1], lag * (aims[k] - aims[k - 1]) / step
        change = aims[k] + (value - aims[k - 1] + trail) * decay - trail - value
        most = step * (inward if change * value < 0.0 else outward)
        values[k] = value + max(-most, min(change, most))
    return values
