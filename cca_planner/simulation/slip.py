"""A car whose tyres slip: the single-track model of commonroad-vehicle-models (Althoff and Würsching, TUM)."""

import copy
import functools
import math
from typing import Any

from cca_planner.control.response import ActuatorRamp
from cca_planner.simulation.plant import BicyclePlant
from cca_planner.vehicle.model import State, Vehicle

try:
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
    from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("tyre slip needs a package: pip install commonroad-vehicle-models") from error

# The model divides by the speed and is unstable in reverse. Below this, tyres roll without slip.
_LEAST_SPEED = 0.3
# Its fastest mode decays over about 5 mm of travel, which bounds a stable step.
_STEP_DISTANCE, _LONGEST_STEP = 0.008, 0.0125

_saloon = functools.cache(parameters_vehicle2)


def _parameters(vehicle: Vehicle) -> Any:
    """The package's BMW 320i, scaled to the wheelbase, with the limits left to our own actuators."""
    car = copy.deepcopy(_saloon())
    scale = vehicle.wheelbase / (car.a + car.b)
    car.a, car.b, car.h_s, car.I_z = scale * car.a, scale * car.b, scale * car.h_s, scale**2 * car.I_z
    car.steering.min, car.steering.max = -math.inf, math.inf
    car.steering.v_min, car.steering.v_max = -math.inf, math.inf
    car.longitudinal.v_max = car.longitudinal.v_switch = math.inf
    return car


class SlippingCar:
    """The model is linear in the steering angle δ, so at full lock it also turns less than the bicycle's tan δ."""

    def __init__(self, vehicle: Vehicle, start: State) -> None:
        self._vehicle, self._car = vehicle, _parameters(vehicle)
        self._adopt(BicyclePlant(vehicle, start))

    def _adopt(self, rolling: BicyclePlant) -> None:
        self.state, self.yaw_rate = rolling.state, rolling.yaw_rate
        self._slip_angle = math.atan(math.tan(self.state.steering) * self._car.b / self._vehicle.wheelbase)

    def move(self, ramp: ActuatorRamp, duration: float) -> None:
        slowest = min(self.state.speed, ramp.speed)
        if slowest < _LEAST_SPEED:
            rolling = BicyclePlant(self._vehicle, self.state)
            rolling.move(ramp, duration)
            self._adopt(rolling)
            return
        steps = math.ceil(duration / min(_STEP_DISTANCE * slowest, _LONGEST_STEP))
        for _ in range(steps):
            self._step(ramp, duration / steps)
        self.state = self.state._replace(speed=ramp.speed)

    def _step(self, ramp: ActuatorRamp, step: float) -> None:
        """One RK4 step of the centre of mass, which goes as fast as the rear wheels' speed requires."""
        x, y, yaw, speed, steering = self.state
        ahead, inputs = self._car.b, [ramp.steering_rate, ramp.acceleration]
        x, y = x + ahead * math.cos(yaw), y + ahead * math.sin(yaw)
        begin = [x, y, steering, speed / math.cos(self._slip_angle), yaw, self.yaw_rate, self._slip_angle]
        slopes = [vehicle_dynamics_st(begin, inputs, self._car)]
        for share in (0.5, 0.5, 1.0):
            trial = [value + share * step * slope for value, slope in zip(begin, slopes[-1], strict=True)]
            slopes.append(vehicle_dynamics_st(trial, inputs, self._car))
        x, y, steering, _, yaw, self.yaw_rate, self._slip_angle = (
            value + step / 6.0 * (a + 2.0 * b + 2.0 * c + d) for value, a, b, c, d in zip(begin, *slopes, strict=True)
        )
        x, y = x - ahead * math.cos(yaw), y - ahead * math.sin(yaw)
        self.state = State(x, y, yaw, speed + ramp.acceleration * step, steering)
