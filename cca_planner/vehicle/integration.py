"""A vehicle's exact flow, to within an error that is bounded and returned."""

import math

from cca_planner.base.compiled import inner
from cca_planner.vehicle.kinematics import turning_bounds, yaw_rate
from cca_planner.vehicle.state import Values

__all__ = ["Values", "flow"]

_AIMED_ERROR = 1e-9
_MOST_STEPS = 1000


@inner
def _fourth_derivatives(
    speed: float, acceleration: float, steering: float, rate: float, wheelbase: float
) -> tuple[float, float]:
    """Bounds on the fourth derivatives of ω and of v·exp(iψ), given bounds on the sizes of the arguments."""
    w0, w1, w2, w3, w4 = turning_bounds(speed, acceleration, steering, rate, wheelbase)
    # eₙ ≥ |dⁿ/dtⁿ exp(iψ)|, by Faà di Bruno
    e3 = w0 * w0 * w0 + 3.0 * w0 * w1 + w2
    e4 = w0 * w0 * w0 * w0 + 6.0 * w0 * w0 * w1 + 3.0 * w1 * w1 + 4.0 * w0 * w2 + w3
    return w4, speed * e4 + 4.0 * acceleration * e3


@inner
def flow(
    state: Values, acceleration: float, rate: float, duration: float, wheelbase: float
) -> tuple[Values, float, float]:
    """The state after `duration` ≥ 0 at constant inputs, with bounds on its errors of position and of yaw.

    Speed and steering are linear in time, so yaw and position are plain integrals. Simpson's rule takes them, and its
    error on a step h is at most h⁵/2880 times the integrand's fourth derivative. A wheel must stay within ±π/2.
    """
    x, y, yaw, speed, steering = state
    end_speed, end_steering = speed + acceleration * duration, steering + rate * duration
    fastest, sharpest = max(abs(speed), abs(end_speed)), max(abs(steering), abs(end_steering))
    turning, moving = _fourth_derivatives(fastest, abs(acceleration), sharpest, abs(rate), wheelbase)
    wanted = duration * math.sqrt(math.sqrt(duration * (turning / 16.0 + moving) / (2880.0 * _AIMED_ERROR)))
    steps = int(wanted) + 1 if wanted < _MOST_STEPS else _MOST_STEPS
    quarter = 0.25 * duration / steps

    turn, cos, sin = yaw_rate(speed, steering, wheelbase), math.cos(yaw), math.sin(yaw)
    east, north = 0.0, 0.0
    for half in range(2 * steps):
        begin, middle, end = 2 * half * quarter, (2 * half + 1) * quarter, (2 * half + 2) * quarter
        weight_begin, weight_end = (2.0, 1.0) if half % 2 else (1.0, 2.0)
        east += weight_begin * (speed + acceleration * begin) * cos
        north += weight_begin * (speed + acceleration * begin) * sin
        turn_middle = yaw_rate(speed + acceleration * middle, steering + rate * middle, wheelbase)
        turn_end = yaw_rate(speed + acceleration * end, steering + rate * end, wheelbase)
        yaw += quarter / 3.0 * (turn + 4.0 * turn_middle + turn_end)
        turn, cos, sin = turn_end, math.cos(yaw), math.sin(yaw)
        east += weight_end * (speed + acceleration * end) * cos
        north += weight_end * (speed + acceleration * end) * sin

    step = 4.0 * quarter
    remainder = duration * step * step * step * step / 2880.0
    yaw_error = remainder * turning / 16.0
    position_error = remainder * moving + fastest * duration * yaw_error
    return (x + step / 6.0 * east, y + step / 6.0 * north, yaw, end_speed, end_steering), position_error, yaw_error
