"""Learns the drive: its delay, lag and gain, the slope, and how hard it accelerates and brakes.

A bank of models runs on the commands, one for each delay, lag and pair of limits. Each has a Kalman filter of speed,
gain and slope, and is scored by how well it foretells the measured speed.
"""

import itertools
import math
from collections import deque
from dataclasses import replace

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, is_interpreted, kernel
from cca_planner.control.response import Response
from cca_planner.vehicle.braking import HOLDING_SPEED

# A model's row: what it assumes, its filter's state and covariance, and its negative log-likelihood.
_LATER, _LAG, _POWER, _BRAKES, _SPEED, _GAIN, _SLOPE, _VV, _VG, _VS, _GG, _GS, _SS, _COST = range(14)
# The first of each is what was declared. Delays are beyond the declared, and limits are shares of it.
_DELAYS = np.arange(10) / 30.0
_LAGS = (0.0, 0.03, 0.06, 0.1, 0.14, 0.19, 0.25, 0.31, 0.38, 0.46, 0.55, 0.7, 0.9)
_POWERS, _BRAKING = (1.0, 2.0, 0.6), (1.0, 2.0, 0.8, 0.65, 0.5, 0.35)

# Costs: of a departure from what was declared, of limits that are better than that, and the most by which a model
# trails the best, which lets it catch up when the robot changes.
_DEPARTURE, _BETTER, _HOPELESS = 6.5, 0.5, 50.0
# Standard deviations: of gain and slope at first and after a second; and of acceleration, as a share of its limit.
_GAIN_DOUBT, _GAIN_DRIFT, _SLOPE_DOUBT, _SLOPE_DRIFT, _ROUGHNESS = 0.12, 0.002, 0.2, 0.08, 0.08
# The most pull of a slope, in m/s², and its cost a step, or a slope that steepens could explain any drive.
_STEEPEST, _STEEPNESS = 1.5, 0.3
_NEAR_LIMIT = 0.9
# Seconds: the least between two steps and the most, of commands that are kept, and of learning that can be undone.
_STEP, _LONGEST_STEP, _HISTORY, _UNDONE = 0.045, 0.5, 3.0, 4


class DriveFit:
    def __init__(self, declared: Response) -> None:
        self._declared = declared
        #: The declared response with what has been learnt.
        self.response = declared
        self._sent: deque[tuple[float, float]] = deque()
        self._time, self._speed = -math.inf, 0.0
        self._models: Floats | None = None
        #: What had been learnt at the start of each of the last seconds of motion.
        self._earlier: deque[tuple[float, Floats, Response]] = deque(maxlen=_UNDONE)
        self._is_placed = False

    def note_command(self, sent: float, speed: float) -> None:
        """`speed` is 0 for a command that the drive ignores."""
        due = sent + self._declared.period
        while self._sent and self._sent[-1][0] >= due:
            self._sent.pop()
        if not self._sent:
            self._sent.append((sent, self._speed / self.response.speed_gain))
        self._sent.append((due, speed))
        while self._sent[0][0] < due - _HISTORY:
            self._sent.popleft()

    def release(self) -> None:
        self._sent.clear()

    def undo(self) -> None:
        """Forgets the last seconds, in which the robot was held or its speed was false."""
        if self._earlier:
            _, self._models, self.response = self._earlier[0]
            self._earlier.clear()

    def restart(self, time: float, speed: float) -> None:
        """Puts every model where the robot is, and keeps what was learnt."""
        self._time, self._speed, self._is_placed = time, speed, False

    def advance(self, time: float, speed: float, noise: float) -> None:
        """Takes the measured speed, and the variance of its noise."""
        elapsed, stands = time - self._time, speed * speed <= 9.0 * noise
        is_idle = stands and not any(told for due, told in self._sent if due > time - 1.0)
        if is_idle or not self._sent or not 0.0 <= elapsed < _LONGEST_STEP or is_interpreted():
            self.restart(time, speed)
        elif elapsed >= _STEP:
            models = self._models = _first_models(self._declared) if self._models is None else self._models
            if not self._is_placed:
                models[:, _SPEED], models[:, _VV], models[:, _VG : _VS + 1] = self._speed, noise, 0.0
            if not self._earlier or abs(time - self._earlier[-1][0]) >= 1.0:
                self._earlier.append((time, models.copy(), self.response))
            times, vehicle = np.array([[self._time], [time]]) - self._declared.delay - _DELAYS, self._declared.vehicle
            commands = np.interp(times, *np.array(self._sent).T)
            _step(models, commands, elapsed, speed, noise, vehicle.max_acceleration, vehicle.max_deceleration)
            self._time, self._speed, self._is_placed = time, speed, True
            self.response = _likeliest(models, self._declared)


def _first_models(declared: Response) -> Floats:
    lags = dict.fromkeys((declared.speed_lag, *_LAGS))
    assumed = np.array(list(itertools.product(range(len(_DELAYS)), lags, _POWERS, _BRAKING)))
    models, costs = np.zeros((len(assumed), _COST + 1)), _DEPARTURE * (assumed != assumed[0])
    costs[:, _POWER:][assumed[:, _POWER:] > 1.0] = _BETTER
    models[:, :_SPEED], models[:, _COST] = assumed, costs.sum(axis=1)
    models[:, [_GAIN, _GG, _SS]] = declared.speed_gain, (_GAIN_DOUBT * declared.speed_gain) ** 2, _SLOPE_DOUBT**2
    return models


def _likeliest(models: Floats, declared: Response) -> Response:
    """The mean by likelihood; but the limits are those of most models, and what is next to nothing is nothing."""
    likely = models[models[:, _COST] < 8.0]
    weights = np.exp(-likely[:, _COST])
    weights /= weights.sum()
    mean = (weights @ likely).tolist()
    spread = math.sqrt(weights @ (likely[:, _LAG] - mean[_LAG]) ** 2)

    def beyond(value: float, usual: float, least: float) -> float:
        return value if abs(value - usual) > least else usual

    def commonest(column: int, values: tuple[float, ...]) -> float:
        return values[int(np.argmax(weights @ (likely[:, column, None] == values)))]

    lag = beyond(mean[_LAG], declared.speed_lag, 0.012)
    return replace(
        declared,
        delay=declared.delay + beyond(mean[_LATER] * float(_DELAYS[1]), 0.0, 0.012),
        speed_lag=lag,
        speed_gain=beyond(mean[_GAIN], declared.speed_gain, 0.002),
        slope=beyond(mean[_SLOPE], 0.0, 0.08),
        power=commonest(_POWER, _POWERS),
        brakes=commonest(_BRAKES, _BRAKING),
        lag_doubt=min(2.0 * spread, lag),
    )


@inner
def _foretell(model: Floats, first: float, last: float, elapsed: float, faster: float, slower: float) -> None:
    """Moves a model on while its command goes from `first` to `last`, as `Response` does."""
    speed, lag, slope = model[_SPEED], model[_LAG], model[_SLOPE]
    by_speed = math.exp(-elapsed / lag) if lag > 0.0 else 0.0
    trail = lag * (last - first) / elapsed
    by_gain = last - trail + (trail - first) * by_speed
    by_slope = lag * (1.0 - by_speed) * (max(abs(first), abs(last)) > HOLDING_SPEED)
    following = by_speed * speed + by_gain * model[_GAIN] + by_slope * slope
    if following * (speed + first + last) < 0.0 and speed * (first + last) >= 0.0:
        # The drive does not roll back.
        following = by_speed = by_gain = by_slope = 0.0
    limit = model[_BRAKES] * slower if (following - speed) * speed < 0.0 else model[_POWER] * faster
    change = following - speed - slope * elapsed
    # Near its limit any gain fits, and one that was learnt there would confirm itself.
    if abs(change) > _NEAR_LIMIT * limit * elapsed:
        following = speed + slope * elapsed + math.copysign(min(abs(change), limit * elapsed), change)
        by_speed, by_gain, by_slope = 1.0, 0.0, elapsed
    # P ← F·P·Fᵀ + Q, where only the speed's row of F is not the identity's.
    with_speed = by_speed * model[_VV] + by_gain * model[_VG] + by_slope * model[_VS]
    model[_VG] = by_speed * model[_VG] + by_gain * model[_GG] + by_slope * model[_GS]
    model[_VS] = by_speed * model[_VS] + by_gain * model[_GS] + by_slope * model[_SS]
    model[_VV] = by_speed * with_speed + by_gain * model[_VG] + by_slope * model[_VS]
    model[_VV] += (_ROUGHNESS * faster * elapsed) ** 2
    model[_GG] += _GAIN_DRIFT**2 * elapsed
    model[_SS] += _SLOPE_DRIFT**2 * elapsed * (model[_SS] < _SLOPE_DOUBT**2)
    model[_SPEED] = following


@inner
def _correct(model: Floats, speed: float, noise: float) -> None:
    """The errors have heavy tails: one that no model explains, such as a bump, says little."""
    error, variance = speed - model[_SPEED], model[_VV] + noise
    surprise = error * error / variance
    model[_COST] += 0.5 * math.log(variance) + 2.5 * math.log1p(0.25 * surprise) + _STEEPNESS * model[_SLOPE] ** 2
    if surprise > 9.0:
        # At its limit of acceleration a drive that runs fast looks like one that does not, and the filter settles.
        model[_GG] = min(model[_GG] + 0.25 * error * error / (speed * speed + 0.1), _GAIN_DOUBT**2)
    weight = 1.0 / (variance * max(surprise / 9.0, 1.0))
    vv, vg, vs = model[_VV], model[_VG], model[_VS]
    model[_SPEED] = speed - error * noise * weight
    model[_GAIN] = max(model[_GAIN] + vg * weight * error, 0.1)
    model[_SLOPE] = min(max(model[_SLOPE] + vs * weight * error, -_STEEPEST), _STEEPEST)
    model[_VV], model[_VG], model[_VS] = vv * noise / variance, vg * noise / variance, vs * noise / variance
    model[_GG], model[_GS], model[_SS] = (
        model[_GG] - vg * vg * weight,
        model[_GS] - vg * vs * weight,
        model[_SS] - vs * vs * weight,
    )


@kernel("f8[:, ::1], f8[:, ::1], f8, f8, f8, f8, f8")
def _step(
    models: Floats, commands: Floats, elapsed: float, speed: float, noise: float, faster: float, slower: float
) -> None:
    """`commands` has a column for each delay: the command at the step's start, and at its end."""
    least = math.inf
    for row in range(len(models)):
        later = int(models[row, _LATER])
        _foretell(models[row], commands[0, later], commands[1, later], elapsed, faster, slower)
        _correct(models[row], speed, noise)
        least = min(least, models[row, _COST])
    for row in range(len(models)):
        models[row, _COST] = min(models[row, _COST] - least, _HOPELESS)
