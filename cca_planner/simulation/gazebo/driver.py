"""From velocity commands to the robot's drive, with the limits and the watchdog that Gazebo lacks."""

import math

from cca_planner.simulation.car import SimulatedCar
from cca_planner.simulation.gazebo.chassis import Chassis, Setpoints
from cca_planner.simulation.gazebo.own_model import OwnModel


class Driver:
    """Ramps speed and steering within the vehicle's limits, to reach each command in `period`.

    After `timeout` without a command it brakes as hard as it may, with a car's steering held. Times are in seconds.
    """

    def __init__(self, robot: Chassis | OwnModel, period: float, timeout: float) -> None:
        self._robot, self._period, self._timeout = robot, period, timeout
        self._restart(0.0)

    def _restart(self, now: float) -> None:
        # Only its speed and steering are used. Where the car goes is for Gazebo to say.
        self._actuators = SimulatedCar(self._robot.vehicle, (0.0, 0.0, 0.0), self._period, time=now)
        self._deadline = math.inf
        #: Whether the watchdog has taken over from a moving car since the last command.
        self.timed_out = False

    def command(self, now: float, speed: float, steering: float) -> None:
        """One that is not finite raises ValueError, and does not count as a command."""
        self._advance(now)
        self._actuators.command(speed, steering)
        self._deadline, self.timed_out = now + self._timeout, False

    def command_twist(self, now: float, speed: float, yaw_rate: float) -> None:
        self._advance(now)
        self._actuators.command_twist(speed, yaw_rate)
        self._deadline, self.timed_out = now + self._timeout, False

    @property
    def steering(self) -> float:
        return self._actuators.state.steering

    def setpoints(self, now: float) -> Setpoints:
        self._advance(now)
        state = self._actuators.state
        return self._robot.setpoints(state.speed, state.steering)

    def _advance(self, now: float) -> None:
        if now < self._actuators.time:
            self._restart(now)
        if now > self._deadline:
            self._actuators.advance_to(self._deadline)
            self._deadline, self.timed_out = math.inf, not self._actuators.stands
            self._actuators.command_twist(0.0, 0.0)
        self._actuators.advance_to(now)
