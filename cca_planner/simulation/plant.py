"""What moves a simulated car, once its acceleration and steering rate are known."""

import math
from typing import Protocol

from cca_planner.control.response import Ramp
from cca_planner.vehicle.model import State, Vehicle
from cca_planner.vehicle.trajectory import advance


class Plant(Protocol):
    state: State
    yaw_rate: float

    def move(self, ramp: Ramp, duration: float) -> None: ...


class Bicycle:
    """The planner's own model."""

    def __init__(self, vehicle: Vehicle, start: State) -> None:
        self._wheelbase = vehicle.wheelbase
        self._place(start)

    def move(self, ramp: Ramp, duration: float) -> None:
        x, y, yaw, _, steering = advance(self.state, ramp.acceleration, ramp.steering_rate, duration, self._wheelbase)
        self._place(State(x, y, yaw, ramp.speed, steering))

    def _place(self, state: State) -> None:
        self.state, self.yaw_rate = state, state.speed * math.tan(state.steering) / self._wheelbase
