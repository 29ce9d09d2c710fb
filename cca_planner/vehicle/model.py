"""The car's geometry and limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group
from cca_planner.base.declaration import Declared, SettingError, setting
from cca_planner.geometry.obstacle import rotation
from cca_planner.geometry.polygons import convex_hull
from cca_planner.vehicle.footprint import Footprint, read_footprint

Pose = tuple[float, float, float]

# The columns of arrays of states and of inputs.
X, Y, YAW, SPEED, STEERING = range(5)
ACCELERATION, STEERING_RATE = range(2)


class State(NamedTuple):
    """The bicycle's state, at the middle of the rear axle. Speed is negative in reverse."""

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
    """The car's measures, for kernels. See `Vehicle` for each."""

    corners: Floats
    radius: float
    wheelbase: float
    reach: float
    length: float
    width: float


@group("f8, f8, f8, f8, f8, f8, f8, f8")
class Limits(NamedTuple):
    """The car's limits, for kernels."""

    speed: float
    reverse_speed: float
    acceleration: float
    deceleration: float
    steering: float
    steering_rate: float
    lateral_acceleration: float
    #: 0 for a car that steers at rest.
    creep_speed: float


@dataclass(frozen=True)
class Vehicle(Declared):
    """A kinematic bicycle with a convex body. The base frame lies on its centre line and faces forward."""

    wheelbase: float = setting(2.7, "m", "Distance between the axles.", low=0.02, high=20.0)
    footprint: Footprint = setting(
        ((3.7, 1.0), (-1.0, 1.0), (-1.0, -1.0), (3.7, -1.0)),
        "m",
        "The body's outline in the base frame, in either winding. Its convex hull is used.",
        parse=read_footprint,
    )
    footprint_radius: float = setting(
        0.0, "m", "Added all around the footprint: a box becomes a rounded box, a segment a capsule.", low=0, high=10
    )
    rear_axle_x: float = setting(0.0, "m", "Where the rear axle is in the base frame.", low=-20.0, high=20.0)
    max_speed: float = setting(8.0, "m/s", "Top speed forward.", low=0.01, high=60.0)
    max_reverse_speed: float = setting(2.0, "m/s", "Top speed in reverse; 0 forbids reversing.", low=0.0, high=60.0)
    max_acceleration: float = setting(2.0, "m/s²", "Fastest gain of speed, in either gear.", low=0.01, high=50.0)
    max_deceleration: float = setting(4.0, "m/s²", "Hardest braking, in either gear.", low=0.01, high=50.0)
    max_steering_angle: float = setting(0.6, "rad", "Full lock of the bicycle's front wheel.", low=0.02, high=1.4)
    max_steering_rate: float = setting(0.6, "rad/s", "Fastest change of the steering angle.", low=0.01, high=50.0)
    max_lateral_acceleration: float = setting(
        4.0, "m/s²", "Sets the speed in bends. It is an aim, which a swerve may exceed.", low=0.05, high=50.0
    )
    steers_at_rest: bool = setting(
        False, "", "Whether a standing car obeys a steering command, as with AckermannDrive and not with Twist."
    )
    creep_speed: float = setting(
        0.01, "m/s", "If it does not: the least speed at which it steers at the full rate.", low=0.002, high=1.0
    )
    min_speed: float = setting(
        0.0,
        "m/s",
        "The least speed at which the drive moves at all. Slower motion is made of pulses.",
        low=0.0,
        high=10.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_speed > self.max_speed:
            raise SettingError("min_speed", f"must not be above max_speed, which is {self.max_speed:g} m/s")
        if len(self.body) < 3 and self.footprint_radius == 0.0:
            raise SettingError(
                "footprint", "has no area: give three points that are not in line, or a footprint_radius"
            )

    @cached_property
    def body(self) -> Floats:
        """The footprint's convex hull in the rear axle's frame, (n, 2), anticlockwise, without `footprint_radius`."""
        return convex_hull(np.array(self.footprint) - (self.rear_axle_x, 0.0))

    @cached_property
    def reach(self) -> float:
        """ρ: the distance from the rear axle to the farthest vertex of `body`."""
        return float(np.hypot(*self.body.T).max())

    @cached_property
    def length(self) -> float:
        return float(np.ptp(self.body[:, X])) + 2.0 * self.footprint_radius

    @cached_property
    def width(self) -> float:
        return float(np.ptp(self.body[:, Y])) + 2.0 * self.footprint_radius

    @cached_property
    def max_curvature(self) -> float:
        return math.tan(self.max_steering_angle) / self.wheelbase

    @cached_property
    def measures(self) -> Body:
        return Body(self.body, self.footprint_radius, self.wheelbase, self.reach, self.length, self.width)

    @cached_property
    def limits(self) -> Limits:
        return Limits(
            self.max_speed,
            self.max_reverse_speed,
            self.max_acceleration,
            self.max_deceleration,
            self.max_steering_angle,
            self.max_steering_rate,
            self.max_lateral_acceleration,
            0.0 if self.steers_at_rest else self.creep_speed,
        )

    def body_at(self, base_pose: Sequence[float] | Floats) -> Floats:
        """Where `body` lies when the base frame has this pose."""
        x, y, yaw = self.to_rear_axle(base_pose)
        return self.body @ rotation(yaw).T + (x, y)

    def top_speed(self, gear: float) -> float:
        """The limit on |speed| in gear +1 or -1."""
        return self.max_speed if gear > 0 else self.max_reverse_speed

    def to_rear_axle(self, base_pose: Sequence[float] | Floats) -> Pose:
        return _ahead(base_pose, self.rear_axle_x)

    def to_base(self, rear_axle_pose: Sequence[float] | Floats) -> Pose:
        return _ahead(rear_axle_pose, -self.rear_axle_x)


def _ahead(pose: Sequence[float] | Floats, distance: float) -> Pose:
    x, y, yaw = float(pose[X]), float(pose[Y]), float(pose[YAW])
    return x + distance * math.cos(yaw), y + distance * math.sin(yaw), yaw
