"""The models on CasADi symbols: how each turns, and its swept radius."""

from collections.abc import Callable
from typing import NamedTuple

import casadi

from cca_planner.base.arrays import Expression
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING, STEERING_RATE, YAW
from cca_planner.vehicle.swept_radius import differential_swept_radius, swept_radius


class Symbols(NamedTuple):
    #: (speed, steering, the model's lever) → ω
    yaw_rate: Callable[[Expression, Expression, Expression], Expression]
    #: With the arguments of `swept_radius`, and the lever for the wheelbase.
    swept_radius: Callable[..., Expression]


SYMBOLS = {
    "ackermann": Symbols(lambda speed, steering, lever: speed * casadi.tan(steering) / lever, swept_radius),
    "differential": Symbols(lambda speed, steering, lever: steering, differential_swept_radius),
}


def derivative(state: Expression, inputs: Expression, wheelbase: Expression, drive: str = "ackermann") -> Expression:
    """ẋ = f(x, u) for x = (x, y, yaw, speed, steering) and u = (acceleration, steering rate)."""
    speed = state[SPEED]
    return casadi.vertcat(
        speed * casadi.cos(state[YAW]),
        speed * casadi.sin(state[YAW]),
        SYMBOLS[drive].yaw_rate(speed, state[STEERING], wheelbase),
        inputs[ACCELERATION],
        inputs[STEERING_RATE],
    )


def rk4_step(
    state: Expression, inputs: Expression, duration: Expression, wheelbase: Expression, drive: str = "ackermann"
) -> Expression:
    """The state after `duration` at constant inputs, by one Runge-Kutta step of fourth order."""
    k1 = derivative(state, inputs, wheelbase, drive)
    k2 = derivative(state + duration / 2 * k1, inputs, wheelbase, drive)
    k3 = derivative(state + duration / 2 * k2, inputs, wheelbase, drive)
    k4 = derivative(state + duration * k3, inputs, wheelbase, drive)
    return state + duration / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
