"""What moves a simulated car, once its acceleration and steering rate are known."""

from typing import Protocol

from cca_planner.control.response import ActuatorRamp
from cca_planner.vehicle.kinematics import yaw_rate
from cca_planner.vehicle.model import State, Vehicle
from cca_planner.vehicle.trajectory import advance

_ROUNDING = 1e-9


class Plant(Protocol):
    state: State
    yaw_rate: float

    def move(self, ramp: ActuatorRamp, duration: float) -> None: ...


class BicyclePlant:
    """The planner's own model."""

    def __init__(self, vehicle: Vehicle, start: State) -> None:
        self._wheelbase = vehicle.model.wheelbase
        self._place(start)

    def move(self, ramp: ActuatorRamp, duration: float) -> None:
        x, y, yaw, _, steering = advance(self.state, ramp.acceleration, ramp.steering_rate, duration, self._wheelbase)
        self._place(State(x, y, yaw, ramp.speed, steering * (abs(steering) > _ROUNDING)))

    def _place(self, state: State) -> None:
        self.state, self.yaw_rate = state, yaw_rate(state.speed, state.steering, self._wheelbase)
