"""What the robot has been found able to do, and what it is allowed to, where that is less than its settings say."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from cca_planner.vehicle.model import Vehicle


class Ability(NamedTuple):
    speed: float = math.inf
    reverse_speed: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf
    #: How far the robot may be from where it is believed to be.
    position_error: float = 0.0

    def at_most(self, speed: float) -> "Ability":
        return self._replace(speed=min(self.speed, speed), reverse_speed=min(self.reverse_speed, speed))

    def of(self, vehicle: Vehicle) -> Vehicle:
        names = ("max_speed", "max_reverse_speed", "max_acceleration", "max_deceleration")
        less: dict[str, Any] = {
            name: max(most, 0.01) for name, most in zip(names, self, strict=False) if most < getattr(vehicle, name)
        }
        return replace(vehicle, min_speed=0.0, **less) if less else vehicle
