"""What is left of a plan, and the quickest stop that stays on its path."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.vehicle.model import SPEED, STEERING, Vehicle
from cca_planner.vehicle.trajectory import Trajectory

#: Friction stops a lagging drive that has slowed to this, and a drive that is told less holds the car on a slope.
HOLDING_SPEED = 0.005


class Braking(NamedTuple):
    """How a car stops when it is told to stand: at `deceleration`, but never faster than speed / `lag`."""

    deceleration: float
    lag: float = 0.0

    def slowed(self, speed: float, period: float) -> float:
        lagging = speed * math.exp(-period / self.lag) if self.lag and speed > HOLDING_SPEED else 0.0
        return max(speed - self.deceleration * period, lagging)

    def distance(self, speed: float) -> float:
        knee = min(self.lag * self.deceleration, speed)
        return 0.5 * (speed * speed - knee * knee) / self.deceleration + knee * self.lag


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


def stop_along(
    plan: Trajectory,
    time: float,
    vehicle: Vehicle,
    period: float,
    first: float | None = None,
    excess: float = 0.0,
    braking: Braking | None = None,
) -> Trajectory:
    """Brakes from the plan's state at `time`, steering at each place as the plan does there.

    With `first`, it spends a period reaching that speed before it brakes. With `excess`, it is so much faster than the
    plan until it brakes. It lasts a whole number of periods. No plan brakes harder, so it ends before the plan's next
    stop, unless it has an excess or its `braking` is weaker than the vehicle's.
    """
    start, braking = plan.state_at(time), braking or Braking(vehicle.max_deceleration)
    gear = math.copysign(1.0, start.speed or first or 1.0)
    held = [gear * start.speed + excess] + ([] if first is None else [max(gear * first, 0.0) + excess])
    while held[-1] > 1e-9:
        held.append(braking.slowed(held[-1], period))
    speeds = np.array(held)
    speeds[-1], ticks = 0.0, len(speeds) - 1
    if ticks <= 0:
        return Trajectory.standing(start, time, plan.wheelbase)
    start, elapsed = start._replace(speed=gear * speeds[0]), period * np.arange(ticks + 1, dtype=np.float64)
    travelled = np.concatenate([[0.0], np.cumsum(0.5 * period * (speeds[:-1] + speeds[1:]))])

    fine = np.linspace(time, time + elapsed[-1], 4 * ticks + 1)
    planned = np.abs(np.interp(fine, plan.times, plan.states[:, SPEED]))
    along = np.concatenate([[0.0], np.cumsum(0.125 * period * (planned[:-1] + planned[1:]))])
    steering = np.interp(np.interp(travelled, along, fine), plan.times, plan.states[:, STEERING])
    rates = np.clip(np.diff(steering) / period, -vehicle.max_steering_rate, vehicle.max_steering_rate)
    if not vehicle.steers_at_rest:
        rates[speeds[1:] == 0.0] = 0.0
    inputs = np.column_stack([gear * np.diff(speeds) / period, rates])
    stop = Trajectory.rolled_out(start, time + elapsed, inputs, plan.wheelbase)
    stop.states[-1, SPEED] = 0.0
    return stop
