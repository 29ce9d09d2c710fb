"""Finds the robot that answers a recording's commands as the real one did: its drive, its steering, then both."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats
from cca_planner.calibration.motion import Signal, slope, travel_and_turning
from cca_planner.calibration.regression import Bounds, Measurement, Values, solve, standard_errors
from cca_planner.calibration.replay import LONGEST_DELAY, WIDEST_ANGLE, DriveReplay
from cca_planner.calibration.samples import Recording
from cca_planner.formats.input_file import ScenarioError

_DRIVE = {"delay": (0.0, LONGEST_DELAY), "speed_lag": (0.0, 3.0), "speed_gain": (0.2, 5.0), "timeout": (0.1, 3.0)}
_DRIVE_LIMITS = dict.fromkeys(("top_speed", "reverse_speed"), (0.01, 60.0))
_DRIVE_LIMITS |= dict.fromkeys(("acceleration", "deceleration"), (0.01, 50.0))
_STEERING = {"steering_lag": (0.0, 2.0), "steering_gain": (0.3, 3.0), "trim": (-0.3, 0.3)}
_STEERING_LIMITS = dict.fromkeys(("left_lock", "right_lock"), (0.02, WIDEST_ANGLE)) | {"steering_rate": (0.01, 50.0)}
_IDEAL = {
    **dict.fromkeys(("delay", "speed_lag", "steering_lag", "dead_band", "trim", "centres"), 0.0),
    **dict.fromkeys(("speed_gain", "steering_gain"), 1.0),
    **dict.fromkeys((*_DRIVE_LIMITS, *_STEERING_LIMITS, "timeout"), math.inf),
}
_TIMEOUTS = (1.0, 0.3)  # s; after which a base may stop when commands do
_SMOOTHING = 0.5  # s
_SETTLING = 2.0  # s; left out if the recording starts in motion, from a state that it does not hold
_LEAST_NOISE = 0.002  # of a signal's peak
_MOST_UNEXPLAINED = 0.25  # of a signal
_MOST_EXCESS = 20.0  # the highest command over the highest speed
_LEAST_TRAVEL, _LEAST_TURN = 0.2, 0.2  # m and rad
_TYPICAL_LOCK = 0.5  # rad


@dataclass(frozen=True, eq=False)
class Fit:
    recording: Recording
    replay: DriveReplay
    travel: Signal
    turning: Signal
    car: Values
    #: Standard errors. The steering's are missing if it could not be fitted, and so are those of limits not reached.
    errors: Values
    #: The dead band lies between these commands.
    dead_band: tuple[float, float]
    #: None if the recording fits either way.
    centres: bool | None
    #: Why the steering could not be fitted, if it could not.
    steering_problem: str


def fit_car(recording: Recording, period: float, wheelbase: float | None, *, steers: bool = True) -> Fit:
    """Without a wheelbase, the lock and the steering rate are those of an imagined robot that turns alike."""
    travel, turning = travel_and_turning(recording.odometry)
    times, speed = travel.times, travel.mean_rate(_SMOOTHING)
    if not recording.commands[:, 1].any() or np.ptp(travel.smoothed(travel.total, 1.0)) < _LEAST_TRAVEL:
        raise ScenarioError(recording.file, "", "shows no driving: the commands' speed is 0, or the pose stays put")
    brisk = np.abs(speed) >= 0.3 * np.quantile(np.abs(speed), 0.99)
    brisk &= speed != 0.0
    curvature = turning.mean_rate(_SMOOTHING)[brisk] / speed[brisk]
    replay = DriveReplay(recording, period, wheelbase or _imagined_wheelbase(recording, curvature))
    used = times >= _SETTLING * brisk[0]

    drive = _channel(travel, used, lambda car: travel.misfit(replay.times + car["delay"], replay.speed(car)))
    car, doubts = _fit_drive(drive, replay, speed, slope(times, speed, _SMOOTHING))
    # Commands in another unit would pass for a robot that is always at its top speed.
    too_high = np.abs(replay.told_speed).max() > _MOST_EXCESS * np.abs(speed).max()
    if too_high or _unexplained(travel, replay.times + car["delay"], replay.speed(car), brisk):
        problem = "the speed does not follow the commands; is the topic the one that the robot obeys, and in m/s?"
        raise ScenarioError(recording.file, "", problem)

    # The steering is judged at the speed that the robot had, so that the drive's flaws are not blamed on it.
    clock, modelled = replay.times + car["delay"], replay.speed(car)
    missed = slope(times, travel.drift(clock, modelled), 2.0 * _SMOOTHING)
    pace = modelled + np.interp(clock, times, missed) * np.interp(clock, times, brisk)

    def yaw_rate(car: Values) -> tuple[Floats, Floats]:
        shifted = replay.times + car["delay"]
        return shifted, replay.yaw_rate(car, np.interp(shifted, clock, pace))

    steering = _channel(turning, used, lambda car: turning.misfit(*yaw_rate(car)))
    channels, free, centres, problem = [drive], _DRIVE | _DRIVE_LIMITS, None, ""
    if not steers:
        problem = "it has no steering"
    elif not recording.commands[:, 2].any() or np.ptp(turning.smoothed(turning.total, 1.0)) < _LEAST_TURN:
        problem = "the robot hardly turned"
    else:
        car, more_doubts = _fit_steering(steering, car, np.arctan(replay.wheelbase * curvature))
        if _unexplained(turning, *yaw_rate(car), brisk):
            problem = "the turning does not follow the commands as a car's would, with this wheelbase"
        else:
            channels, free = [drive, steering], free | _STEERING | _STEERING_LIMITS
            car, doubts = solve(channels, car, free), doubts | more_doubts
            if len(_plausible(steering, car, "centres", (0.0, 1.0))) == 1:
                centres = bool(car["centres"])

    bands = _plausible(drive, car, "dead_band", _dead_bands(replay))
    told = np.abs(replay.told_speed)
    band = float(told[told < min(bands)].max(initial=0.0)), max(bands)
    errors = {name: max(error, doubts.get(name, 0.0)) for name, error in standard_errors(channels, car, free).items()}
    return Fit(recording, replay, travel, turning, car, errors, band, centres, problem)


def _fit_drive(drive: Measurement, replay: DriveReplay, speed: Floats, acceleration: Floats) -> tuple[Values, Values]:
    def choose(car: Values) -> Values:
        return _best(drive, (car | {"dead_band": band} for band in _dead_bands(replay)))

    gaining = acceleration * np.sign(speed)
    peaks = dict(zip(_DRIVE_LIMITS, (speed.max(), -speed.min(), gaining.max(), -gaining.min()), strict=True))
    timeouts = [math.inf, *(timeout for timeout in _TIMEOUTS if timeout < np.diff(replay.sent).max())]
    delays = [{"delay": delay, "speed_lag": 0.1} for delay in np.linspace(0.0, LONGEST_DELAY, 21).tolist()]
    guesses = [_best(drive, (_IDEAL | {"timeout": timeout} | each for each in delays)) for timeout in timeouts]
    car = choose(_best(drive, (solve([drive], guess, _DRIVE) for guess in guesses)))
    # A limit that is never reached has no gradient, so each starts within reach.
    limits = {name: 0.9 * float(peak) for name, peak in peaks.items()}
    starts = [car | limits | {"speed_lag": 0.5 * car["speed_lag"], "delay": share * car["delay"]} for share in (0.5, 1)]
    return _refine(drive, [car, *starts], _DRIVE, _DRIVE_LIMITS, choose)


def _fit_steering(steering: Measurement, car: Values, angles: Floats) -> tuple[Values, Values]:
    def choose(car: Values) -> Values:
        return _best(steering, (car | {"centres": centres} for centres in (0.0, 1.0)))

    right, left = np.quantile(angles, [0.02, 0.98]).tolist()
    car = car | {"steering_lag": 0.1, "left_lock": 0.9 * abs(left), "right_lock": 0.9 * abs(right)}
    starts = [choose(car | {"steering_rate": pace * (left - right)}) for pace in (0.3, 1.0, 3.0)]
    return _refine(steering, starts, _STEERING, _STEERING_LIMITS, choose)


def _refine(
    channel: Measurement, starts: list[Values], always: Bounds, limits: Bounds, choose: Callable[[Values], Values]
) -> tuple[Values, Values]:
    """The best fit from these starts, less the limits that it does as well without.

    Such a limit may still be there, and pass for delay or lag. So how far those moved is returned too.
    """
    free = {**always, **limits}
    car = _best(channel, (solve([channel], start, free) for start in starts))
    for _ in range(2):
        channel.measure_noise(car)
        car = solve([channel], choose(car), free)
    limited = car
    for name in limits:
        if math.isfinite(car[name]):
            without = solve([channel], choose(car | {name: math.inf}), free)
            if channel.cost(without) <= channel.cost(car) + channel.telling_cost(car):
                car = without
    channel.measure_noise(car)
    return car, {name: abs(car[name] - limited[name]) for name in always if name.endswith(("delay", "lag"))}


def _channel(signal: Signal, used: NDArray[np.bool_], misfit: Callable[[Values], Floats]) -> Measurement:
    peak = max(float(np.quantile(np.abs(signal.mean_rate(_SMOOTHING)), 0.99)), 0.01)
    # Poses are compared in metres or radians, and a tenth of a second's motion is a fair scale for those.
    scale = peak if signal.rate is not None else 0.1 * peak
    return Measurement(signal.times[used], lambda car: misfit(car)[used], _LEAST_NOISE * scale, 0.05 * scale)


def _best(channel: Measurement, cars: Iterable[Values]) -> Values:
    return min(cars, key=channel.cost)


def _plausible(channel: Measurement, car: Values, name: str, choices: Iterable[float]) -> list[float]:
    costs = {choice: channel.cost(car | {name: choice}) for choice in choices}
    allowed = min(costs.values()) + channel.telling_cost(car)
    return [choice for choice, cost in costs.items() if cost <= allowed]


def _dead_bands(replay: DriveReplay) -> list[float]:
    """Speeds that were commanded, at least 3% apart: only at those does the dead band change anything."""
    told = np.unique(np.abs(replay.told_speed[replay.told_speed != 0.0]))
    return told[np.unique(np.floor(np.log(np.maximum(told, 0.005)) / 0.03), return_index=True)[1]].tolist()


def _unexplained(signal: Signal, times: Floats, rate: Floats, brisk: NDArray[np.bool_]) -> bool:
    """Whether the model misses too much of the signal, for more than a fifth of the time in motion."""
    missed = np.abs(slope(signal.times, signal.drift(times, rate), 2.0 * _SMOOTHING))
    size = np.sqrt(np.mean(signal.mean_rate(2.0 * _SMOOTHING)[brisk] ** 2))
    return bool(np.quantile(missed[brisk], 0.8) > _MOST_UNEXPLAINED * size)


def _imagined_wheelbase(recording: Recording, curvature: Floats) -> float:
    angle = float(np.quantile(np.abs(recording.commands[:, 2]), 0.98)) if recording.names_angle else _TYPICAL_LOCK
    tightest = max(float(np.quantile(np.abs(curvature), 0.98)), 0.02)
    return math.tan(min(max(angle, 0.05), _TYPICAL_LOCK)) / tightest
