"""A simulated robot that takes commands as a real one does."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.control.response import INSTANT, Command, Order, OrderQueue, Response
from cca_planner.simulation.imperfections import Imperfections
from cca_planner.simulation.plant import BicyclePlant, Plant
from cca_planner.vehicle.model import SPEED, YAW, Pose, State, Vehicle, X, Y, wrap
from cca_planner.vehicle.trajectory import Trajectory

__all__ = ["Imperfections", "Odometry", "SimulatedCar"]

_GRAVITY = 9.81
# The share of its yaw rate that a differential drive makes if its tyres slip.
_SKID = 0.75
# m. The random drift of odometry keeps 1/e of itself over this distance.
_WANDER_LENGTH = 1.0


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
        drive = flaws.speed_lag, flaws.speed_gain, max(flaws.dead_band, vehicle.min_speed)
        self._response = Response(
            vehicle, period, flaws.delay, flaws.steering_lag, *drive, brakes=flaws.brakes, centres=flaws.centres
        )
        self._flaws, self._hold = flaws, (time + flaws.held_from, time + flaws.held_from + flaws.held_for)
        self._noise, self._random = flaws.noise, np.random.default_rng(flaws.seed)
        self._orders = OrderQueue()
        # Moving near zero and adding the origin afterwards loses nothing 10¹⁰ m away.
        self._origin = float(start[X]), float(start[Y])
        local = State(*map(float, start))._replace(x=0.0, y=0.0)
        self._plant: Plant = BicyclePlant(vehicle, local)
        self._grip = _SKID if flaws.slip and not vehicle.model.is_steered else 1.0
        if flaws.slip and vehicle.model.is_steered:
            from cca_planner.simulation.slip import SlippingCar

            self._plant = SlippingCar(vehicle, local)
        self._record = record
        #: The rear axle's pose by odometry, if that drifts.
        self._reckoned = self.state[: YAW + 1] if flaws.drift or flaws.turn_drift or flaws.wander else None
        self._wandering = np.random.default_rng([flaws.seed, 2])
        #: The present value of the random drift, in rad/m.
        self._veer = self._wandering.normal(0.0, flaws.wander)
        self._times, self._states = [time], [self.state]
        self._inputs: list[tuple[float, float]] = []

    @property
    def state(self) -> State:
        x, y, yaw, speed, steering = self._plant.state
        return State(self._origin[X] + x, self._origin[Y] + y, yaw, speed, steering)

    def become(self, vehicle: Vehicle) -> None:
        """Takes other measures and limits where it is. From then on its tyres do not slip."""
        state = self._plant.state
        if vehicle.drive != self.vehicle.drive:
            state = state._replace(steering=0.0)
            self._orders.clear()
        self.vehicle, self._plant = vehicle, BicyclePlant(vehicle, state)
        self._response = replace(
            self._response, vehicle=vehicle, dead_band=max(self._flaws.dead_band, vehicle.min_speed)
        )

    @property
    def stands(self) -> bool:
        return self.vehicle.model.pace(*self._plant.state[SPEED:]) == 0.0

    @property
    def pose(self) -> Pose:
        """The true pose of the base frame."""
        return self.vehicle.to_base(self.state)

    @property
    def reckoned_pose(self) -> Pose:
        """The pose of the base frame by odometry, with its drift and without its noise."""
        return self.vehicle.to_base(self._reckoned or self.state)

    def odometry(self) -> Odometry:
        x, y, yaw = self.reckoned_pose
        speed, drift = self._plant.state.speed, self._flaws.drift
        yaw_rate = (1.0 + self._flaws.turn_drift) * self._plant.yaw_rate + 0.1 * drift * speed
        yaw_rate += self._veer * speed
        speed *= 1.0 + drift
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
        former = self._orders.speed(self._plant.state.speed / self._flaws.speed_gain)
        order = self._response.order(self.time, speed, steering, former, self._ordered_steering)
        last = self._orders[-1] if self._orders else None
        # A relay may repeat each command. Starting the ramp anew each time, the robot would never quite get there.
        is_repeat = last and (last.speed, last.steering) == (order.speed, order.steering)
        if not (last and is_repeat and order.start < last.start + self._response.period - INSTANT):
            self._orders.add(order)

    def command_twist(self, speed: float, yaw_rate: float) -> None:
        if not math.isfinite(yaw_rate):
            raise ValueError("the command has a value that is not finite")
        self.command(speed, self.vehicle.model.steering_of(speed, self._grip * yaw_rate, self._ordered_steering))

    @property
    def _ordered_steering(self) -> float:
        return self._orders.steering(self._plant.state.steering)

    def advance_to(self, time: float) -> None:
        for end in (*(each for each in self._hold if self.time < each < time), time):
            self._advance_to(end)

    def _advance_to(self, time: float) -> None:
        (_, _, yaw, speed, steering), response = self._plant.state, self._response
        orders: Sequence[Order] = self._orders
        if self._hold[0] <= self.time + INSTANT < self._hold[1]:
            response, angle = replace(response, speed_gain=0.0, speed_lag=0.0), self.vehicle.model.wheel_angle
            orders = [
                each._replace(steering=angle(each.steering), former_steering=angle(each.former_steering))
                for each in orders
            ]
        elif self._flaws.slope:
            response = replace(response, slope=-_GRAVITY * math.sin(math.atan(self._flaws.slope)) * math.cos(yaw))
        for ramp in response.ramps(orders, speed, steering, self.time, time):
            before = self._plant.state
            self._plant.move(ramp, ramp.end - self.time)
            self._reckon(before, self._plant.state)
            self.time = ramp.end
            if self._record:
                self._times.append(ramp.end)
                self._states.append(self.state)
                self._inputs.append((ramp.acceleration, ramp.steering_rate))
        self._orders.drop_past(self.time)

    def _reckon(self, before: State, after: State) -> None:
        if self._reckoned is not None:
            (x, y, yaw), drift = self._reckoned, self._flaws.drift
            step = complex(after.x - before.x, after.y - before.y) * cmath.exp(-1j * before.yaw)
            moved = (1.0 + drift) * step * cmath.exp(1j * yaw)
            yaw = yaw + after.yaw - before.yaw + 0.1 * drift * step.real
            yaw += self._flaws.turn_drift * wrap(after.yaw - before.yaw)
            self._reckoned = x + moved.real, y + moved.imag, yaw + self._veer * step.real
            kept = math.exp(-abs(step) / _WANDER_LENGTH)
            self._veer = kept * self._veer + self._wandering.normal(0.0, self._flaws.wander * math.sqrt(1.0 - kept**2))

    @property
    def rows(self) -> int:
        return len(self._times)

    def trajectory(self, first_row: int = 0) -> Trajectory:
        """What it has done. Without slip, the bicycle reproduces it from the inputs."""
        return Trajectory(
            np.array(self._times[first_row:]),
            np.array(self._states[first_row:]),
            np.array(self._inputs[first_row:]).reshape(-1, 2),
            self.vehicle.model.wheelbase,
        )
