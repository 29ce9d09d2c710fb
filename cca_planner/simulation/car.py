"""A simulated car that takes commands as a real one does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.declaration import Declared, setting
from cca_planner.control.response import Command, OrderQueue, Response
from cca_planner.simulation.plant import Bicycle, Plant
from cca_planner.vehicle.model import Pose, State, Vehicle, X, Y, wrap
from cca_planner.vehicle.trajectory import Trajectory


@dataclass(frozen=True)
class Imperfections(Declared):
    """How the simulated car differs from the planner's model. By default it does not."""

    delay: float = setting(0.0, "s", "Time until the car acts on a command.", low=0.0, high=2.0)
    steering_lag: float = setting(0.0, "s", "Time constant of its steering.", low=0.0, high=2.0)
    noise: float = setting(
        0.0,
        "m",
        "Standard deviation of odometry's x and y. Speed gets as much per second, and yaw a quarter as much per metre.",
        low=0.0,
        high=10.0,
    )
    slip: bool = setting(False, "", "Let the tyres slip, by the single-track model of commonroad-vehicle-models.")
    seed: int = setting(0, "", "Seed of the noise.", low=0, high=2**31 - 1)


class Odometry(NamedTuple):
    """Of the base frame, in the order that `Pilot.observe` takes."""

    stamp: float
    pose: Pose
    speed: float
    yaw_rate: float


class SimulatedCar:
    """Ramps, within its limits, to reach each command `period` after acting on it, and holds the last one for ever.

    Unless the vehicle `steers_at_rest`, a command without speed leaves the steering as it is. `start` and `state` are
    of the rear axle. With `record`, it keeps all that it did, for `trajectory`.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        start: Sequence[float] | Floats,
        period: float = 0.05,
        imperfections: Imperfections | None = None,
        time: float = 0.0,
        record: bool = False,
    ) -> None:
        flaws = imperfections or Imperfections()
        self.vehicle, self.time = vehicle, time
        self._response = Response(vehicle, period, flaws.delay, flaws.steering_lag)
        self._noise, self._random = flaws.noise, np.random.default_rng(flaws.seed)
        self._orders = OrderQueue()
        # Moving near zero and adding the origin afterwards loses nothing 10¹⁰ m away.
        self._origin = float(start[X]), float(start[Y])
        local = State(*map(float, start))._replace(x=0.0, y=0.0)
        self._plant: Plant = Bicycle(vehicle, local)
        if flaws.slip:
            from cca_planner.simulation.slip import SlippingCar

            self._plant = SlippingCar(vehicle, local)
        self._record = record
        self._times, self._states = [time], [self.state]
        self._inputs: list[tuple[float, float]] = []

    @property
    def state(self) -> State:
        x, y, yaw, speed, steering = self._plant.state
        return State(self._origin[X] + x, self._origin[Y] + y, yaw, speed, steering)

    @property
    def pose(self) -> Pose:
        """The true pose of the base frame."""
        return self.vehicle.to_base(self.state)

    def odometry(self) -> Odometry:
        x, y, yaw = self.pose
        speed, yaw_rate = self._plant.state.speed, self._plant.yaw_rate
        if self._noise:
            east, north, turn, pace, turning = self._random.normal(0.0, self._noise, 5).tolist()
            x, y, yaw, speed, yaw_rate = x + east, y + north, yaw + turn / 4.0, speed + pace, yaw_rate + turning / 4.0
        return Odometry(self.time, (x, y, wrap(yaw)), speed, yaw_rate)

    def obey(self, command: Command) -> None:
        """Takes a Pilot's command, as a Twist unless the vehicle `steers_at_rest`."""
        if self.vehicle.steers_at_rest:
            self.command(command.speed, command.steering)
        else:
            self.command_twist(command.speed, command.yaw_rate)

    def command(self, speed: float, steering: float) -> None:
        """Sends a speed and a steering angle, at `time`."""
        if not (math.isfinite(speed) and math.isfinite(steering)):
            raise ValueError("the command has a value that is not finite")
        speed = max(-self.vehicle.max_reverse_speed, min(speed, max(self.vehicle.max_speed, self._plant.state.speed)))
        self._orders.add(self._response.order(self.time, speed, steering, self._ordered_steering))

    def command_twist(self, speed: float, yaw_rate: float) -> None:
        if not math.isfinite(yaw_rate):
            raise ValueError("the command has a value that is not finite")
        self.command(speed, math.atan(yaw_rate * self.vehicle.wheelbase / speed) if speed else self._ordered_steering)

    @property
    def _ordered_steering(self) -> float:
        return self._orders.steering(self._plant.state.steering)

    def advance_to(self, time: float) -> None:
        _, _, _, speed, steering = self._plant.state
        for ramp in self._response.ramps(self._orders, speed, steering, self.time, time):
            self._plant.move(ramp, ramp.end - self.time)
            self.time = ramp.end
            if self._record:
                self._times.append(ramp.end)
                self._states.append(self.state)
                self._inputs.append((ramp.acceleration, ramp.steering_rate))
        self._orders.drop_past(self.time)

    @property
    def rows(self) -> int:
        return len(self._times)

    def trajectory(self, first_row: int = 0) -> Trajectory:
        """What it has done. Without slip, the bicycle reproduces it from the inputs."""
        return Trajectory(
            np.array(self._times[first_row:]),
            np.array(self._states[first_row:]),
            np.array(self._inputs[first_row:]).reshape(-1, 2),
            self.vehicle.wheelbase,
        )
