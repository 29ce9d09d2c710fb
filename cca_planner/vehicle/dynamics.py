"""The five-state bicycle on CasADi symbols."""

import casadi

from cca_planner.base.arrays import Expression
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING, STEERING_RATE, YAW


def derivative(state: Expression, inputs: Expression, wheelbase: Expression) -> Expression:
    """ẋ = f(x, u) for x = (x, y, yaw, speed, steering) and u = (acceleration, steering rate)."""
    speed = state[SPEED]
    return casadi.vertcat(
        speed * casadi.cos(state[YAW]),
        speed * casadi.sin(state[YAW]),
        speed * casadi.tan(state[STEERING]) / wheelbase,
        inputs[ACCELERATION],
        inputs[STEERING_RATE],
    )


def rk4_step(state: Expression, inputs: Expression, duration: Expression, wheelbase: Expression) -> Expression:
    """The state after `duration` at constant inputs, by one Runge-Kutta step of fourth order."""
    k1 = derivative(state, inputs, wheelbase)
    k2 = derivative(state + duration / 2 * k1, inputs, wheelbase)
    k3 = derivative(state + duration / 2 * k2, inputs, wheelbase)
    k4 = derivative(state + duration * k3, inputs, wheelbase)
    return state + duration / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
