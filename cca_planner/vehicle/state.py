"""A vehicle's state and inputs, and its measures as kernels take them."""

import math
from typing import NamedTuple

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group

Pose = tuple[float, float, float]
#: A State, as kernels hold it.
Values = tuple[float, float, float, float, float]

# The columns of arrays of states and of inputs.
X, Y, YAW, SPEED, STEERING = range(5)
ACCELERATION, STEERING_RATE = range(2)


class State(NamedTuple):
    """At the middle of the rear axle. Speed is negative in reverse.

    `steering` is what the vehicle turns by: a car's front wheel angle, or a differential drive's yaw rate.
    """

    x: float
    y: float
    yaw: float
    speed: float = 0.0
    steering: float = 0.0


def wrap(angle: float) -> float:
    """The same direction, within ±π."""
    return math.remainder(angle, 2.0 * math.pi)


@group("f8[:, ::1], f8, f8, f8, f8, f8")
class Body(NamedTuple):
    """A convex body, or a convex part of one. See `Vehicle` and `Model` for each measure."""

    corners: Floats
    radius: float
    wheelbase: float
    reach: float
    length: float
    width: float


@group("f8, f8, f8, f8, f8, f8, f8, f8, f8")
class Limits(NamedTuple):
    """The robot's limits, for kernels."""

    speed: float
    reverse_speed: float
    acceleration: float
    deceleration: float
    steering: float
    steering_rate: float
    lateral_acceleration: float
    #: 0 for a robot that steers at rest.
    creep_speed: float
    #: 1 if the steering is a motion of its own, which has to be over for the vehicle to be at rest; else 0.
    spins: float
