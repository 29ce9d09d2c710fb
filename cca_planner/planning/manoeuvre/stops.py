"""Drives a route arc by arc, stopping to steer: slow, but it needs no solver."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.search.route import SPIN, Route, along
from cca_planner.vehicle.kinematics import steering_for
from cca_planner.vehicle.model import SPEED, YAW, State, Vehicle, wrap
from cca_planner.vehicle.trajectory import Trajectory, advance

#: Duration, acceleration and steering rate.
_Step = tuple[float, float, float]

# Rounding must not take an input over its limit.
_WITHIN = 1.0 - 1e-12


def braking_steps(vehicle: Vehicle, state: State) -> list[_Step]:
    """The hardest stop, on the arc that it is on."""
    model, (speed, steering) = vehicle.model, state[SPEED:]
    if (time := model.braking_time(speed, steering) / _WITHIN) == 0.0:
        return []
    return [(time, -speed / time, (model.wheel_angle(steering) - steering) / time)]


def after(vehicle: Vehicle, state: State, steps: list[_Step]) -> State:
    """The state after steps that end at rest."""
    for duration, acceleration, rate in steps:
        state = advance(state, acceleration, rate, duration, vehicle.model.wheelbase)
    return state._replace(speed=0.0, steering=vehicle.model.wheel_angle(state.steering))


def stop_and_steer(vehicle: Vehicle, start: State, route: Route) -> Trajectory:
    """Brakes, then follows a route that begins where the robot has stopped.

    A robot that steers at rest follows it exactly. Any other creeps while it steers, and strays by about the distance
    crept; each arc is bent to make up for that.
    """
    steps = braking_steps(vehicle, start)
    state = after(vehicle, start._replace(x=0.0, y=0.0), steps)
    knots = Route(np.array(state[:3]), route.arcs).knots
    for (length, curvature), knot in zip(route.arcs.tolist(), knots[1:], strict=True):
        arc = (
            (length, curvature) if vehicle.model.steers_at_rest else _corrected(vehicle, state, length, curvature, knot)
        )
        steering = _steering_steps(vehicle, state, *arc)
        steps += [*steering, *_driving_steps(vehicle, _left_to_drive(arc[0], steering), arc[1])]
        pose = along(after(vehicle, state, steering)[:3], _left_to_drive(arc[0], steering), arc[1])
        state = State(*pose, 0.0, steering_for(0.0, arc[1], vehicle.model.wheelbase))
    table = np.array([step for step in steps if step[0] > 0.0]).reshape(-1, 3)
    return Trajectory.rolled_out(start, np.append(0.0, np.cumsum(table[:, 0])), table[:, 1:], vehicle.model.wheelbase)


def _steering_steps(vehicle: Vehicle, state: State, length: float, curvature: float) -> list[_Step]:
    change = steering_for(0.0, curvature, vehicle.model.wheelbase) - state.steering
    rate = math.copysign(_WITHIN * vehicle.model.rate, change)
    if vehicle.model.steers_at_rest or change == 0.0:
        return [(change / rate, 0.0, rate)]
    creep = min(vehicle.creep_speed, vehicle.top_speed(length))
    rate *= creep / vehicle.creep_speed
    gain = math.copysign(min(vehicle.max_acceleration, vehicle.max_deceleration), length)
    return [(creep / abs(gain), gain, 0.0), (change / rate, 0.0, rate), (creep / abs(gain), -gain, 0.0)]


def _left_to_drive(length: float, steering: list[_Step]) -> float:
    """What remains of an arc after creeping."""
    if len(steering) == 1:
        return length
    (ramp, gain, _), (creeping, _, _), _ = steering
    return math.copysign(max(abs(length) - abs(gain) * ramp * (ramp + creeping), 0.0), length)


def _driving_steps(vehicle: Vehicle, length: float, curvature: float) -> list[_Step]:
    """From rest to rest, no faster than the tyres allow at full lock."""
    if length == 0.0:
        return []
    model, gear, drives = vehicle.model, math.copysign(1.0, length), abs(curvature) != SPIN
    # What the steering has to gain with each unit of speed.
    pull = steering_for(1.0, curvature, model.wheelbase) - steering_for(0.0, curvature, model.wheelbase)
    lock, rate = (_WITHIN * limit / max(abs(pull), 1e-12) for limit in (model.lock, model.rate))
    gain, loss = min(vehicle.max_acceleration, rate), min(vehicle.max_deceleration, rate)
    ramp = 0.5 / gain + 0.5 / loss
    at_lock = math.sqrt(vehicle.max_lateral_acceleration / vehicle.max_curvature)
    speed = _WITHIN * min(vehicle.top_speed(gear), at_lock, math.sqrt(abs(length) / ramp), lock)
    phases = (speed / gain, gear * gain), (abs(length) / speed - speed * ramp, 0.0), (speed / loss, -gear * loss)
    return [(duration, change * drives, change * pull) for duration, change in phases]


def _corrected(vehicle: Vehicle, state: State, length: float, curvature: float, knot: Floats) -> tuple[float, float]:
    """The arc, creeping included, that ends nearest the knot."""
    from scipy.optimize import least_squares

    def errors(arc: Floats) -> list[float]:
        driven, bend = arc[0] * length, arc[1] * vehicle.max_curvature
        steering = _steering_steps(vehicle, state, driven, bend)
        x, y, yaw = along(after(vehicle, state, steering)[:3], _left_to_drive(driven, steering), bend)
        return [(x - knot[0]) / vehicle.length, (y - knot[1]) / vehicle.length, wrap(yaw - knot[YAW])]

    lock = np.clip(curvature / vehicle.max_curvature, -_WITHIN, _WITHIN)
    best = least_squares(errors, [1.0, lock], bounds=([0.01, -_WITHIN], [np.inf, _WITHIN]), gtol=1e-12).x
    return float(best[0] * length), float(best[1] * vehicle.max_curvature)
