"""The running gear that a vehicle's settings imply: one class for each kind of drive."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from cca_planner.simulation.gazebo import sdf
from cca_planner.vehicle.model import Vehicle, Y

GRAVITY = 9.81
# A 4.7 × 2 m car weighs 1,500 kg, and a 1:10 racer 3 kg.
_KILOGRAMS_PER_LENGTH_AND_WIDTH_SQUARED = 80.0
_DRY_ASPHALT = 1.0


class Velocity(NamedTuple):
    """A Twist in the plane."""

    forward: float
    left: float
    yaw_rate: float


#: What Gazebo's systems are told, by the last part of their topics.
Setpoints = dict[str, float | Velocity]


class Wheel(NamedTuple):
    """`x` and `y` are from the middle of the rear axle."""

    name: str
    x: float
    y: float

    @property
    def steers(self) -> bool:
        return self.x > 0.0

    @property
    def axle_joint(self) -> str:
        return f"{self.name}_wheel_joint"

    @property
    def steering_joint(self) -> str:
        return f"{self.name}_steering_joint"

    def angle(self, curvature: float) -> float:
        """Ackermann's condition: the wheel's axis points at the centre of the turn."""
        return math.atan2(self.x * curvature, 1.0 - self.y * curvature)

    def ground_speed(self, speed: float, curvature: float) -> float:
        return speed * math.hypot(self.x * curvature, 1.0 - self.y * curvature)


@dataclass(frozen=True)
class Chassis(ABC):
    vehicle: Vehicle

    @property
    def mass(self) -> float:
        return _KILOGRAMS_PER_LENGTH_AND_WIDTH_SQUARED * self.vehicle.length * self.vehicle.width**2

    @property
    def half_track(self) -> float:
        """Inside the body."""
        vehicle = self.vehicle
        side = min(vehicle.body[:, Y].max(), -vehicle.body[:, Y].min()) + vehicle.footprint_radius
        return 0.85 * max(float(side), 0.25 * vehicle.width)

    @property
    def grip(self) -> float:
        """The tyres' friction coefficient: that of a dry road, or more if the vehicle's limits need it."""
        vehicle = self.vehicle
        hardest = math.hypot(max(vehicle.max_acceleration, vehicle.max_deceleration), vehicle.max_lateral_acceleration)
        return max(_DRY_ASPHALT, 1.5 * hardest / GRAVITY)

    @property
    def casters(self) -> list[float]:
        """How far ahead of the rear axle each is, on the centre line."""
        return []

    @property
    @abstractmethod
    def wheel_radius(self) -> float: ...

    @property
    @abstractmethod
    def wheels(self) -> list[Wheel]: ...

    @property
    @abstractmethod
    def mass_centre(self) -> tuple[float, float]:
        """Its distance ahead of the rear axle, and its height: low enough that the robot slides before it tips."""

    @abstractmethod
    def add_drive(self, model: Element) -> None:
        """Adds the systems that move the joints of an SDF model."""

    @abstractmethod
    def setpoints(self, speed: float, steering: float) -> Setpoints:
        """What makes those systems drive so."""


class SteeredChassis(Chassis):
    """Four driven wheels, of which the front two steer.

    Each joint has its own controller. Gazebo's AckermannSteering cannot steer at rest, and has another lock and lag
    than it is given.
    """

    @property
    def half_track(self) -> float:
        """Also inside the tightest turn, so that no wheel turns a right angle."""
        return min(super().half_track, 0.8 / self.vehicle.max_curvature)

    @property
    def wheel_radius(self) -> float:
        return min(0.125 * self.vehicle.wheelbase, 0.25 * self.vehicle.width)

    @property
    def wheels(self) -> list[Wheel]:
        return [
            Wheel(f"{axle}_{side}", x, y)
            for axle, x in (("front", self.vehicle.wheelbase), ("rear", 0.0))
            for side, y in (("left", self.half_track), ("right", -self.half_track))
        ]

    @property
    def mass_centre(self) -> tuple[float, float]:
        middle = 0.5 * self.vehicle.wheelbase
        return middle, min(1.4 * self.wheel_radius, 0.6 * min(self.half_track, middle) / self.grip)

    def add_drive(self, model: Element) -> None:
        for wheel in self.wheels:
            sdf.add_system(model, "JointController", joint_name=wheel.axle_joint, topic=f"/car/{wheel.axle_joint}")
            if wheel.steers:
                sdf.add_system(
                    model,
                    "JointPositionController",
                    joint_name=wheel.steering_joint,
                    topic=f"/car/{wheel.steering_joint}",
                    use_velocity_commands=True,
                    cmd_max=self._fastest_turn(),
                )

    def setpoints(self, speed: float, steering: float) -> Setpoints:
        """The rate of each axle and the angle of each steering joint at which no tyre scrubs."""
        curvature = math.tan(steering) / self.vehicle.wheelbase
        wheels, radius = self.wheels, self.wheel_radius
        rates: Setpoints = {wheel.axle_joint: wheel.ground_speed(speed, curvature) / radius for wheel in wheels}
        return rates | {wheel.steering_joint: wheel.angle(curvature) for wheel in wheels if wheel.steers}

    def _fastest_turn(self) -> float:
        """The inner wheel's top steering rate, with room to catch up."""
        vehicle = self.vehicle
        angles = [vehicle.max_steering_angle * step / 20 for step in range(21)]
        inner = [self.wheels[0].angle(math.tan(angle) / vehicle.wheelbase) for angle in angles]
        ratio = max(after - before for before, after in pairwise(inner)) / angles[1]
        return 1.25 * ratio * vehicle.max_steering_rate


class DifferentialChassis(Chassis):
    """Two wheels under Gazebo's DiffDrive, between two casters."""

    @property
    def wheel_radius(self) -> float:
        return 0.15 * min(self.vehicle.length, self.vehicle.width)

    @property
    def wheels(self) -> list[Wheel]:
        return [Wheel("left", 0.0, self.half_track), Wheel("right", 0.0, -self.half_track)]

    @property
    def casters(self) -> list[float]:
        return [0.4 * self.vehicle.length, -0.4 * self.vehicle.length]

    @property
    def grip(self) -> float:
        """The casters take half of the weight, and the wheels alone have to turn the whole length."""
        turning = self.vehicle.max_yaw_acceleration * (self.vehicle.length**2 + self.vehicle.width**2) / 12.0
        return 2.0 * (super().grip + turning / (self.half_track * GRAVITY))

    @property
    def mass_centre(self) -> tuple[float, float]:
        return 0.0, 0.5 * min(self.half_track, self.casters[0]) / self.grip

    def add_drive(self, model: Element) -> None:
        left, right = self.wheels
        sdf.add_system(
            model,
            "DiffDrive",
            left_joint=left.axle_joint,
            right_joint=right.axle_joint,
            wheel_separation=left.y - right.y,
            wheel_radius=self.wheel_radius,
            topic="/model/car/cmd_vel",
        )

    def setpoints(self, speed: float, steering: float) -> Setpoints:
        return {"cmd_vel": Velocity(speed, 0.0, steering)}


_KINDS: dict[str, type[Chassis]] = {"ackermann": SteeredChassis, "differential": DifferentialChassis}


def chassis_of(vehicle: Vehicle) -> Chassis:
    return _KINDS[vehicle.drive](vehicle)
