"""Keeps the car on its plans: commands with feedback, and the state from which the next plan starts."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.control.estimation import StateEstimator
from cca_planner.control.response import INSTANT, Command, Order, clip
from cca_planner.safety.stopping import stop_along
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State, Vehicle, wrap
from cca_planner.vehicle.trajectory import Trajectory

_ROUNDED_REST = 1e-6
# How far ahead of its plan, or behind it, the car may be on the same path.
_SCHEDULE_SLACK = 0.05
# Speed and steering may trail a plan by this long at their full rates before it starts afresh from what they are.
_ACTUATOR_SLACK = 0.3
_DAMPING = 1.0


class Deviation(NamedTuple):
    """A pose against a planned state: how far ahead it is on that state's arc, how far left, and how far turned."""

    along: float
    across: float
    heading: float

    @classmethod
    def of(cls, state: State, planned: State, wheelbase: float) -> "Deviation":
        east, north = state.x - planned.x, state.y - planned.y
        cos, sin = math.cos(planned.yaw), math.sin(planned.yaw)
        along = cos * east + sin * north
        turn = along * math.tan(planned.steering) / wheelbase
        return cls(along, cos * north - sin * east - 0.5 * along * turn, wrap(state.yaw - planned.yaw - turn))

    def of_body(self, vehicle: Vehicle, speed: float) -> float:
        """About how far the worst corner is from the ground that the plan covers at about that time."""
        ahead = max(abs(self.along) - _SCHEDULE_SLACK * abs(speed), 0.0)
        return max(
            math.hypot(ahead - math.copysign(1.0, self.along) * self.heading * y, self.across + self.heading * x)
            for x, y in vehicle.body.tolist()
        )


class Tracker:
    """Follows a chain of plans, each from its start until the next one starts.

    A plan normally starts on the one before it, and feedback holds the car there. Starting each from raw odometry would
    put a car that passes an obstacle at just the clearance inside it with every bit of noise.
    """

    def __init__(self, settings: Settings) -> None:
        self.estimator = StateEstimator(settings)
        self._settings = settings
        #: The latest plan.
        self.plan: Trajectory | None = None
        #: It and those before it, as far as they are still to be driven. Its state may jump where one takes over.
        self.chain: Trajectory | None = None

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self.estimator.configure(settings)

    @property
    def delay(self) -> float:
        """From sending a command until the drive acts on it, as declared and as measured."""
        return self.estimator.response.delay

    def follow(self, plan: Trajectory, now: float) -> None:
        chain, self.plan = self.chain, plan
        if chain is None:
            self.chain = plan
            return
        kept = slice(max(chain.interval_at(now), 0), int(chain.times.searchsorted(plan.times[0] - INSTANT)))
        at_rest = np.zeros((int(kept.start < kept.stop == len(chain.times)), 2))
        self.chain = Trajectory(
            np.concatenate([chain.times[kept], plan.times]),
            np.concatenate([chain.states[kept], plan.states]),
            np.concatenate([chain.inputs[kept], at_rest, plan.inputs]),
            plan.wheelbase,
        )

    def brake(self, now: float) -> None:
        """Stops on the path, from the first moment that a command sent `now` can change."""
        time, vehicle, path = now + self.delay, self._settings.vehicle, self.chain
        if path is None and self.estimator.state is not None and 0.0 <= now - self.estimator.stamp < _ACTUATOR_SLACK:
            # With no plan yet, the path is the arc that the car is on.
            state = self.estimator.predict(time)
            path = Trajectory(np.array([time]), np.array([state]), np.empty((0, 2)), vehicle.wheelbase)
        if path is not None:
            self.follow(stop_along(path, time, vehicle, self.estimator.response.period), now - self.delay)

    def release(self) -> None:
        """Forgets plans and commands: someone else may drive now."""
        self.plan = self.chain = None
        self.estimator.release()

    def start_state(self, now: float, time: float, tolerance: float) -> State:
        """Where a plan that takes over at `time` must start: on the last plan, if the car is within `tolerance`."""
        vehicle = self._settings.vehicle
        car = self._predict(now, time)
        lock = (1.0 - self._settings.tracking.steering_reserve) * vehicle.max_steering_angle
        car = car._replace(steering=clip(car.steering, lock))
        if self.chain is None or self.estimator.is_exact:
            return car
        planned = self.chain.state_at(time)
        rate = vehicle.max_deceleration if abs(car.speed) > abs(planned.speed) else vehicle.max_acceleration
        speed = planned.speed
        if abs(speed - car.speed) > rate * _ACTUATOR_SLACK:
            # Not the car's own speed: a car that trails its commands would then never be asked for more.
            speed = car.speed + clip(speed - car.speed, rate * _ACTUATOR_SLACK)
        steers_as_planned = abs(car.steering - planned.steering) <= vehicle.max_steering_rate * _ACTUATOR_SLACK
        if steers_as_planned and self.distance(car, planned) < tolerance:
            return planned._replace(speed=speed)
        return car._replace(speed=speed)

    def departure(self, chain: Trajectory, now: float) -> tuple[float, float]:
        """By how much the car will be faster than the chain when a command sent `now` acts, and how far off it."""
        if self.estimator.is_exact:
            return 0.0, 0.0
        time, vehicle = now + self.delay, self._settings.vehicle
        car, planned = self._predict(now, time), chain.state_at(time)
        offset = Deviation.of(car, planned, vehicle.wheelbase).of_body(vehicle, 0.0)
        return max(abs(car.speed) - abs(planned.speed), 0.0), offset

    def distance(self, state: State, planned: State) -> float:
        vehicle = self._settings.vehicle
        return Deviation.of(state, planned, vehicle.wheelbase).of_body(vehicle, planned.speed)

    def command(self, now: float, feedback: bool) -> Command:
        """The command to send `now`, which it remembers as sent. Without `feedback` odometry plays no part."""
        estimator, vehicle = self.estimator, self._settings.vehicle
        period, orders = estimator.response.period, estimator.orders
        former_steering = estimator.calibration.orders.steering(estimator.ordered_steering)
        speed, steering = (0.0, estimator.ordered_steering) if self.chain is None else self._planned(self.chain, now)
        former_speed = orders[-1].speed if orders else estimator.state.speed if estimator.state else 0.0
        if feedback and speed != 0.0 and self.chain is not None and not estimator.is_exact:
            speed, steering = self._corrected(self.chain, now, speed, steering, former_speed)
        steering = estimator.note_command(now, speed, steering, self._steering_lead(now))
        return Command(
            speed,
            steering,
            (speed - former_speed) / period,
            (steering - former_steering) / period,
            speed * math.tan(steering) / vehicle.wheelbase,
        )

    def _planned(self, chain: Trajectory, sent: float) -> tuple[float, float]:
        """The speed and steering to command at `sent`. A servo that trails by lag × rate is aimed that far ahead."""
        response = self.estimator.response
        due = sent + response.delay + response.period
        _, _, _, speed, steering = chain.state_at(due)
        # On tyres that slip, the course trails the heading by about gradient × speed.
        due += self.estimator.sideslip.gradient * max(speed, 0.0)
        if response.steering_lag or self.estimator.sideslip.gradient:
            before, after = (chain.state_at(due + share * response.period).steering for share in (-0.5, 0.5))
            steering = 0.5 * (before + after) + response.steering_lag * (after - before) / response.period
        return (speed if abs(speed) > _ROUNDED_REST else 0.0), self.estimator.command_for(steering)

    def _steering_lead(self, now: float) -> float:
        calibration = self.estimator.calibration
        later = calibration.steering_lateness - calibration.drive_lateness
        if self.chain is None or later == 0.0:
            return 0.0
        return self._planned(self.chain, now + later)[1] - self._planned(self.chain, now)[1]

    def _predict(self, now: float, time: float) -> State:
        """The state at `time`, if the commands not yet sent follow the chain."""
        estimator, response = self.estimator, self.estimator.response
        later: list[Order] = []
        if self.chain is not None:
            sent = max(now, estimator.orders[-1].start - response.delay + response.period) if estimator.orders else now
            steering = estimator.ordered_steering
            while sent + response.delay < time - INSTANT:
                later.append(response.order(sent, *self._planned(self.chain, sent), steering))
                sent, steering = sent + response.period, later[-1].steering
        return estimator.predict(time, later)

    def _corrected(
        self, chain: Trajectory, now: float, speed: float, steering: float, former_speed: float
    ) -> tuple[float, float]:
        vehicle, period = self._settings.vehicle, self.estimator.response.period
        response_time, gear = self._settings.tracking.response_time, math.copysign(1.0, speed)
        time = now + self.delay + self._settings.tracking.steering_lag + INSTANT
        error = Deviation.of(self._predict(now, time - INSTANT), chain.state_at(time), vehicle.wheelbase)

        # Over distance the error obeys  e″ = Δκ,  so this is a damped spring whose length scale is `reach`.
        reach = max(abs(speed) * response_time, 0.5 * vehicle.wheelbase)
        course = error.heading + self.estimator.sideslip.angle(speed, speed * math.tan(steering) / vehicle.wheelbase)
        bend = -(error.across / reach + 2.0 * _DAMPING * gear * course) / reach
        early = clip(error.along / speed, _SCHEDULE_SLACK)
        aim = math.atan(math.tan(steering) + vehicle.wheelbase * bend) + early * chain.input_at(time)[1]
        former, step = self.estimator.ordered_steering, vehicle.max_steering_rate * period
        aim = max(min(steering, former - step), min(aim, max(steering, former + step)))

        planned, former = abs(speed), gear * former_speed
        pace = planned - clip(gear * error.along / response_time, 0.5 * planned)
        slowest = min(planned, former - vehicle.max_deceleration * period)
        fastest = max(planned, min(former + vehicle.max_acceleration * period, vehicle.top_speed(gear)))
        return gear * max(slowest, min(pace, fastest)), aim
