"""What is left of a plan, and the quickest stop that stays on its path."""

import math

import numpy as np

from cca_planner.vehicle.model import SPEED, STEERING, Vehicle
from cca_planner.vehicle.trajectory import Trajectory


def remainder(plan: Trajectory, time: float) -> Trajectory:
    """The plan from `time` on."""
    interval = plan.interval_at(time)
    if interval < 0:
        return plan
    if interval >= len(plan.inputs):
        return Trajectory.standing(plan.states[-1], time, plan.wheelbase)
    times, states = plan.times[interval:].copy(), plan.states[interval:].copy()
    times[0], states[0] = time, plan.state_at(time)
    return Trajectory(times, states, plan.inputs[interval:].copy(), plan.wheelbase)


def stop_along(plan: Trajectory, time: float, vehicle: Vehicle, period: float) -> Trajectory:
    """Brakes from the plan's state at `time`, steering at each place as the plan does there.

    It lasts a whole number of periods. No plan brakes harder, so it ends before the plan's next stop.
    """
    start = plan.state_at(time)
    ticks = math.ceil(abs(start.speed) / (vehicle.max_deceleration * period) - 1e-9)
    if ticks <= 0:
        return Trajectory.standing(start, time, plan.wheelbase)
    elapsed = period * np.arange(ticks + 1, dtype=np.float64)
    speeds = np.maximum(abs(start.speed) - vehicle.max_deceleration * elapsed, 0.0)
    speeds[-1] = 0.0
    travelled = np.concatenate([[0.0], np.cumsum(0.5 * period * (speeds[:-1] + speeds[1:]))])

    fine = np.linspace(time, time + elapsed[-1], 4 * ticks + 1)
    planned = np.abs(np.interp(fine, plan.times, plan.states[:, SPEED]))
    along = np.concatenate([[0.0], np.cumsum(0.125 * period * (planned[:-1] + planned[1:]))])
    steering = np.interp(np.interp(travelled, along, fine), plan.times, plan.states[:, STEERING])
    rates = np.clip(np.diff(steering) / period, -vehicle.max_steering_rate, vehicle.max_steering_rate)
    if not vehicle.steers_at_rest:
        rates[-1] = 0.0
    inputs = np.column_stack([math.copysign(1.0, start.speed) * np.diff(speeds) / period, rates])
    stop = Trajectory.rolled_out(start, time + elapsed, inputs, plan.wheelbase)
    stop.states[-1, SPEED] = 0.0
    return stop
