"""The robot's geometry and limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.declaration import Declared, SettingError, setting
from cca_planner.geometry.obstacle import rotation
from cca_planner.geometry.polygons import convex_hull, convex_pieces
from cca_planner.vehicle.bicycle import Bicycle
from cca_planner.vehicle.differential import Differential
from cca_planner.vehicle.drive import Model
from cca_planner.vehicle.footprint import Footprint, read_footprint
from cca_planner.vehicle.state import (
    ACCELERATION,
    SPEED,
    STEERING,
    STEERING_RATE,
    YAW,
    Body,
    Limits,
    Pose,
    State,
    X,
    Y,
    wrap,
)

__all__ = [
    "ACCELERATION", "SPEED", "STEERING", "STEERING_RATE", "YAW", "Body", "Limits", "Pose", "State", "Vehicle", "X", "Y",
    "wrap",
]  # fmt: skip

MODELS: dict[str, type[Model]] = {"ackermann": Bicycle, "differential": Differential}
_MOST_PARTS = 16


@dataclass(frozen=True)
class Vehicle(Declared):
    """A body on a drive. The base frame lies on its centre line and faces forward."""

    wheelbase: float = setting(2.7, "m", "Distance between the axles.", low=0.02, high=20.0)
    footprint: Footprint = setting(
        ((3.7, 1.0), (-1.0, 1.0), (-1.0, -1.0), (3.7, -1.0)),
        "m",
        "The body's outline in the base frame, in either winding. For a round robot, `[]` and a `footprint_radius`.",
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
        False, "", "Whether a standing robot obeys a steering command, as with AckermannDrive and not with Twist."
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
    drive: str = setting(
        "ackermann",
        "",
        "A car, or a robot that can turn on the spot, skid steering included. That ignores the wheelbase and steering.",
        choices=tuple(MODELS),
    )
    max_yaw_rate: float = setting(1.5, "rad/s", "Fastest turn of a differential drive.", low=0.02, high=30.0)
    max_yaw_acceleration: float = setting(3.0, "rad/s²", "Fastest change of that.", low=0.02, high=200.0)
    footprint_shape: str = setting(
        "hull", "", "Use the footprint's convex hull, or its outline as it is written.", choices=("hull", "outline")
    )

    max_jerk: float = setting(
        0.0,
        "m/s³",
        "Fastest change of acceleration outside emergencies. 0 means 5, or 2 × `max_deceleration` if that is more.",
        low=0.0,
        high=1e4,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_speed > self.max_speed:
            raise SettingError("min_speed", f"must not be above max_speed, which is {self.max_speed:g} m/s")
        if len(self.body) < 3 and self.footprint_radius == 0.0:
            raise SettingError(
                "footprint", "has no area: give three points that are not in line, or a footprint_radius"
            )
        if self.steers_at_rest and not self.model.is_steered:
            raise SettingError("drive", f"is {self.drive}, which takes a Twist: leave car_obeys and steers_at_rest out")

        if len(self.parts) > _MOST_PARTS:
            raise SettingError("footprint", f"has {len(self.parts)} convex parts; the limit is {_MOST_PARTS}")

    @cached_property
    def model(self) -> Model:
        """How it moves."""
        return MODELS[self.drive](self)

    @cached_property
    def body(self) -> Floats:
        """The footprint's convex hull in the rear axle's frame, (n, 2), anticlockwise, without `footprint_radius`."""
        return convex_hull(np.array(self.footprint) - (self.rear_axle_x, 0.0))

    @cached_property
    def parts(self) -> Floats:
        """The body as convex parts like `body`, (parts, n, 2). Those with fewer than n corners repeat their last."""
        if self.footprint_shape == "hull":
            return self.body[None].copy()
        parts = [piece.vertices for piece in convex_pieces(np.array(self.footprint) - (self.rear_axle_x, 0.0))]
        most = max(map(len, parts))
        return np.array([np.pad(part, ((0, most - len(part)), (0, 0)), mode="edge") for part in parts])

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
    def narrowest(self) -> float:
        """The width of the narrowest part: no smaller gap is of use."""
        return float(np.ptp(self.parts[..., Y], axis=1).min()) + 2.0 * self.footprint_radius

    @cached_property
    def jerk(self) -> float:
        return self.max_jerk or max(5.0, 2.0 * self.max_deceleration)

    @cached_property
    def max_curvature(self) -> float:
        return self.model.max_curvature

    @cached_property
    def measures(self) -> Body:
        """Of the convex hull."""
        return Body(self.body, self.footprint_radius, self.model.wheelbase, self.reach, self.length, self.width)

    @cached_property
    def part_measures(self) -> tuple[Body, ...]:
        return tuple(self.measures._replace(corners=part, reach=float(np.hypot(*part.T).max())) for part in self.parts)

    @cached_property
    def limits(self) -> Limits:
        return Limits(
            self.max_speed,
            self.max_reverse_speed,
            self.max_acceleration,
            self.max_deceleration,
            self.model.lock,
            self.model.rate,
            self.max_lateral_acceleration,
            0.0 if self.model.steers_at_rest else self.creep_speed,
            float(not self.model.is_steered),
        )

    def describe(self) -> str:
        size, speed = f"{self.length:.2f} × {self.width:.2f} m", f"up to {self.max_speed:g} m/s"
        if self.model.is_steered:
            return f"a car of {size} with a turning radius of {1.0 / self.max_curvature:.2f} m, at {speed}"
        return f"a differential drive of {size}, at {speed} and {self.model.lock:g} rad/s"

    def body_at(self, base_pose: Sequence[float] | Floats) -> Floats:
        """Where `body` lies when the base frame has this pose."""
        x, y, yaw = self.to_rear_axle(base_pose)
        return self.body @ rotation(yaw).T + (x, y)

    def parts_at(self, base_pose: Sequence[float] | Floats) -> Floats:
        x, y, yaw = self.to_rear_axle(base_pose)
        return self.parts @ rotation(yaw).T + (x, y)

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
