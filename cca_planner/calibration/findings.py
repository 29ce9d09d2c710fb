"""Turns a fit into settings, and says what to drive for those that it does not show."""

import math
from collections.abc import Collection

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.calibration.fit import Fit
from cca_planner.formats.parameter_file import Finding
from cca_planner.settings.planner import Settings

#: A value is given if two standard errors are within this share of it, or for a time within these seconds.
_SHARE, _SECONDS = 0.15, 0.015
_NO_DEAD_BAND = 0.03  # m/s
_SPEED_STEPS = "Change the speed abruptly, in small steps and large, about ten times."
_STEERING_STEPS = "At a steady speed, steer abruptly from side to side, in small steps and large, about ten times."
_FULL_LOCK = "Ask for more than full lock for a few seconds, twice to each side, while driving."
_NO_WHEELBASE = "it needs --wheelbase."


def remarks(fit: Fit, settings: Settings, given: Collection[str]) -> list[str]:
    recording, car = fit.recording, fit.car
    said = [
        f"Measured by cca-planner calibrate from {recording.odometry[-1, 0]:.0f} s of {recording.file.name}, for a "
        f"planner whose frequency is {settings.frequency:g} Hz. +/- is two standard errors.",
        *recording.remarks,
    ]
    for name, signal in (("speed", fit.travel), ("yaw rate", fit.turning)):
        if signal.rate is None:
            said.append(f"Odometry's {name} is missing, 0 or at odds with its poses, so only the poses were used.")
    if _is_sure(fit, "steering_gain") and "vehicle.wheelbase" in given and abs(car["steering_gain"] - 1.0) > _SHARE:
        said.append(f"The robot steers {car['steering_gain']:.2f} times as much as it is told. Is the wheelbase right?")
    for name, way in (("top_speed", "forward"), ("reverse_speed", "in reverse")):
        if _is_sure(fit, name):
            said.append(f"The robot went no faster than {car[name]:.3g} m/s {way}, though it was told to.")
    return said


def findings(fit: Fit, settings: Settings, given: Collection[str], strayed: Floats | None) -> list[Finding]:
    """`given` names the settings that the user stated; the defaults of the others say nothing about this robot."""
    scaled = "vehicle.wheelbase" in given
    rate = _measured(fit, "vehicle.max_steering_rate", "steering_rate", _STEERING_STEPS)
    steering = [
        _measured(fit, "tracking.steering_lag", "steering_lag", _STEERING_STEPS),
        _centres(fit),
        _lock(fit, scaled),
        rate if scaled else Finding(rate.name, None, _NO_WHEELBASE),
        _clearance(settings, "vehicle.footprint" in given, strayed),
    ]
    if fit.steering_problem:
        steering = [Finding(each.name, None, f"{fit.steering_problem}. {_STEERING_STEPS}") for each in steering]
    return [
        _measured(fit, "command_delay", "delay", _SPEED_STEPS),
        _measured(fit, "tracking.speed_lag", "speed_lag", _SPEED_STEPS),
        _measured(fit, "tracking.speed_gain", "speed_gain", "Hold several speeds, each for a few seconds."),
        _dead_band(fit),
        _measured(fit, "vehicle.max_acceleration", "acceleration", "Ask for top speed from rest, three times."),
        _measured(fit, "vehicle.max_deceleration", "deceleration", "Ask for rest from top speed, three times."),
        *steering * settings.vehicle.model.is_steered,
    ]


def _is_sure(fit: Fit, quantity: str) -> bool:
    least = _SECONDS if quantity.endswith(("delay", "lag")) else 0.0
    return quantity in fit.errors and 2.0 * fit.errors[quantity] <= max(_SHARE * fit.car[quantity], least)


def _measured(fit: Fit, name: str, quantity: str, advice: str) -> Finding:
    if quantity not in fit.errors:
        return Finding(name, None, f"the robot was not seen at this limit. {advice}")
    if not _is_sure(fit, quantity):
        return Finding(name, None, f"the recording leaves it too uncertain. {advice}")
    return Finding(name, round(fit.car[quantity], 3), f"+/- {max(2.0 * fit.errors[quantity], 0.001):.3f}")


def _dead_band(fit: Fit) -> Finding:
    name, (ignored, obeyed) = "vehicle.min_speed", fit.dead_band
    seen = f"The drive obeyed {obeyed:.3f} m/s" + (f", and ignored {ignored:.3f} m/s." if ignored else ".")
    if obeyed <= _NO_DEAD_BAND and not ignored:
        return Finding(name, 0.0, seen)
    if obeyed - ignored <= max(_SHARE * obeyed, 0.01):
        return Finding(name, math.ceil(1e3 * obeyed - 1e-3) / 1e3, seen)
    return Finding(
        name, None, f"it is only bounded. {seen} From rest, raise the speed very slowly until the robot moves."
    )


def _centres(fit: Fit) -> Finding:
    name = "tracking.wheels_centre"
    if fit.recording.names_angle:
        return Finding(name, None, "it only applies to a robot that takes a Twist.")
    if fit.centres is None:
        return Finding(name, None, "either fits. Stop in a tight bend, wait, and set off briskly in the same bend.")
    return Finding(name, fit.centres, f"At a stop the wheels {'straightened' if fit.centres else 'stayed turned'}.")


def _lock(fit: Fit, scaled: bool) -> Finding:
    name = "vehicle.max_steering_angle"
    asked = fit.car["steering_gain"] * fit.replay.told_angle(fit.car) + fit.car["trim"]
    # A robot that is only ever asked for its lock cannot show that it has no more.
    locks = {
        side: lock
        for side, most in (("left", asked.max()), ("right", -asked.min()))
        if _is_sure(fit, f"{side}_lock") and most > (1.0 + _SHARE) * (lock := fit.car[f"{side}_lock"])
    }
    if not locks:
        return Finding(name, None, f"the robot was not seen at this limit. {_FULL_LOCK}")
    side = min(locks, key=locks.__getitem__)
    radius = f"a radius of {fit.replay.wheelbase / math.tan(locks[side]):.3g} m"
    if not scaled:
        return Finding(name, None, f"{_NO_WHEELBASE} Full lock to the {side} is {radius}.")
    other = "The weaker side is the {}" if len(locks) == 2 else "Full lock was only seen to the {}"
    return Finding(name, round(locks[side], 3), f"{other.format(side)}, with {radius}.")


def _clearance(settings: Settings, has_body: bool, strayed: Floats | None) -> Finding:
    if strayed is None:  # the steering's problem says why
        return Finding("clearance", None)
    needed = math.ceil(1e3 * np.quantile(strayed, 0.99)) / 1e3
    what = "The body" if has_body else "The base frame (give vehicle.footprint to count the corners)"
    comment = f"{what} strayed up to {needed:g} m for 99% of the time, and {strayed.max():.3f} m at worst. "
    if needed < settings.clearance:
        comment += f"That needs no more than the present {settings.clearance:g} m. "
    comment += "The errors of the map and the sensors come on top."
    return Finding("clearance", max(needed, settings.clearance), comment)
