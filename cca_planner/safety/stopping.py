"""What is left of a plan, and the quickest stop that stays on its path."""

import math

import numpy as np

from cca_planner.vehicle.braking import Braking, Stop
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

    With `first`, it spends a period reaching that pace before it brakes. With `excess`, it is so much faster than the
    plan until it brakes. It lasts a whole number of periods. No plan brakes harder, so it ends before the plan's next
    stop, unless it has an excess or its `braking` is weaker than the vehicle's.
    """
    first, braking = math.nan if first is None else float(first), braking or Braking(vehicle.max_deceleration)
    start = plan.state_at(time)
    start, inputs = vehicle.model.stop(
        plan.times, plan.states, start, Stop(float(time), period, first, excess, braking)
    )
    if not len(inputs):
        return Trajectory.standing(start, time, plan.wheelbase)
    stop = Trajectory.rolled_out(start, time + period * np.arange(len(inputs) + 1.0), inputs, plan.wheelbase)
    stop.states[-1, SPEED:] = 0.0, vehicle.model.wheel_angle(stop.states[-1, STEERING])
    return stop
