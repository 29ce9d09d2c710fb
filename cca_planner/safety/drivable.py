"""Turns wished-for speeds and steering angles into a plan that keeps the limits exactly and ends at rest."""

from collections.abc import Sequence

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import kernel
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING, STEERING_RATE, Limits, Vehicle
from cca_planner.vehicle.trajectory import Trajectory


def drivable(
    vehicle: Vehicle, start: Sequence[float] | Floats, times: Floats, speeds: Floats, steerings: Floats
) -> Trajectory:
    """The plan from `start` that comes nearest the wishes at each later knot. It changes gear only at a knot, at rest.

    It ends at rest if `times` leave time to brake. Nothing is said about obstacles.
    """
    inputs = _inputs(start[SPEED], start[STEERING], times, np.array(speeds), np.array(steerings), vehicle.limits)
    return Trajectory.rolled_out(start, times, inputs, vehicle.model.wheelbase)


@kernel("f8, f8, f8[::1], f8[::1], f8[::1], Limits")
def _inputs(speed: float, steering: float, times: Floats, speeds: Floats, steerings: Floats, limits: Limits) -> Floats:
    inputs = np.zeros((len(times) - 1, 2))
    for interval in range(len(inputs)):
        duration = times[interval + 1] - times[interval]
        if duration <= 0.0:
            continue
        gear = 1.0 if (speed if speed != 0.0 else speeds[interval + 1]) >= 0.0 else -1.0
        wanted = min(
            gear * speeds[interval + 1],
            limits.speed if gear > 0.0 else limits.reverse_speed,
            limits.deceleration * (times[-1] - times[interval + 1]),
            abs(speed) + limits.acceleration * duration,
        )
        following = gear * max(wanted, abs(speed) - limits.deceleration * duration, 0.0)
        most = limits.steering_rate
        if limits.creep_speed > 0.0:
            # The command to stop carries no steering, so the interval that it ends holds the wheels.
            most *= min(0.5 * abs(speed + following) / limits.creep_speed, 1.0) if following != 0.0 else 0.0
        lock = limits.steering
        if limits.spins:
            lock = min(lock, limits.steering_rate * (times[-1] - times[interval + 1]))
        change = min(max(steerings[interval + 1], -lock), lock) - steering
        inputs[interval, ACCELERATION] = (following - speed) / duration
        inputs[interval, STEERING_RATE] = min(max(change / duration, -most), most)
        speed, steering = following, steering + inputs[interval, STEERING_RATE] * duration
    return inputs
