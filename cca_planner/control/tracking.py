"""Keeps the robot on its plans: commands with feedback, and the state from which the next plan starts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cca_planner.control import throttle
from cca_planner.control.estimation import StateEstimator
from cca_planner.control.response import INSTANT, Command, Order, clip
from cca_planner.control.stall import Stall
from cca_planner.planning.ability import Ability
from cca_planner.safety.stopping import stop_along
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.braking import Braking
from cca_planner.vehicle.kinematics import curvature_of, yaw_rate
from cca_planner.vehicle.model import SPEED, State, Vehicle, wrap
from cca_planner.vehicle.trajectory import Trajectory

# How far ahead of its plan, or behind it, the robot may be on the same path.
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
        turn = along * curvature_of(planned.speed, planned.steering, wheelbase)
        return cls(along, cos * north - sin * east - 0.5 * along * turn, wrap(state.yaw - planned.yaw - turn))

    def of_body(self, vehicle: Vehicle, speed: float) -> float:
        """About how far the worst corner is from the ground that the plan covers at about that time."""
        ahead = max(abs(self.along) - _SCHEDULE_SLACK * abs(speed), 0.0)
        rim = vehicle.footprint_radius * abs(self.heading) * (not vehicle.model.is_steered)
        return rim + max(
            math.hypot(ahead - math.copysign(1.0, self.along) * self.heading * y, self.across + self.heading * x)
            for x, y in vehicle.body.tolist()
        )


class PlanTracker:
    """Follows a chain of plans, each from its start until the next one starts.

    A plan normally starts on the one before it, and feedback holds the robot there. Starting each from odometry would
    put a robot that passes an obstacle at just the clearance inside it with every bit of noise.
    """

    def __init__(self, settings: Settings) -> None:
        self.estimator = StateEstimator(settings)
        self._settings, self.stall = settings, Stall(settings.vehicle)
        #: The latest plan.
        self.plan: Trajectory | None = None
        #: It and those before it, as far as they are still to be driven. Its state may jump where one takes over.
        self.chain: Trajectory | None = None

    def configure(self, settings: Settings) -> None:
        if settings.vehicle.min_speed != self._settings.vehicle.min_speed:
            self.stall = Stall(settings.vehicle)
        self._settings = settings
        self.estimator.configure(settings)

    @property
    def delay(self) -> float:
        """From sending a command until the drive acts on it, as declared and as measured."""
        return self.estimator.response.delay

    def braking(self, gear: float) -> Braking:
        """As declared, or as measured if that is less."""
        response, settings = self.estimator.response, self._settings
        deceleration = min(response.deceleration(math.copysign(1.0, gear)), settings.vehicle.max_deceleration)
        return Braking(deceleration, response.speed_lag, response.steering_lag)

    @property
    def ability(self) -> Ability:
        """What plans may ask of the robot, in steps that noise does not cross at every cycle."""
        estimator, vehicle, response = self.estimator, self._settings.vehicle, self.estimator.response
        gear = math.copysign(1.0, estimator.orders.speed(0.0) or 1.0)
        # A steady deceleration that stops from half the top speed in the distance that the drive needs.
        half = 0.5 * vehicle.max_speed
        deceleration = 0.5 * half * half / self.braking(gear).distance(half)
        found = response.steady_speed(vehicle.max_speed), -response.steady_speed(-vehicle.max_reverse_speed)
        shares = np.divide((*found, response.acceleration(gear), deceleration), np.maximum(vehicle.limits[:4], 1e-9))
        limits = np.clip(np.floor(20.0 * shares + 0.4) / 20.0, 0.1, 1.0) * vehicle.limits[:4]
        return Ability._make([*limits.tolist(), estimator.position_noise])

    def follow(self, plan: Trajectory, now: float) -> None:
        chain, self.plan = self.chain, plan
        if chain is None:
            self.chain = plan
            return
        kept = slice(
            max(chain.interval_at(now - self.estimator.response.period), 0),
            int(chain.times.searchsorted(plan.times[0] - INSTANT)),
        )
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
            # With no plan yet, the path is the arc that the robot is on.
            state = self.estimator.predict(time)
            path = Trajectory(np.array([time]), np.array([state]), np.empty((0, 2)), vehicle.model.wheelbase)
        if path is not None:
            braking, period = self.braking(path.state_at(time).speed), self.estimator.response.period
            self.follow(stop_along(path, time, vehicle, period, braking=braking), now - self.delay)

    def release(self) -> None:
        """Forgets plans and commands: someone else may drive now."""
        self.plan = self.chain = None
        self.estimator.release()

    def start_state(self, now: float, time: float, tolerance: float) -> State:
        """Where a plan that takes over at `time` must start: on the last plan, if the robot is within `tolerance`."""
        vehicle = self._settings.vehicle
        car = self._predict(now, time)
        lock = (1.0 - self._settings.tracking.steering_reserve) * vehicle.model.lock
        car = car._replace(steering=clip(car.steering, lock))
        if self.chain is None:
            return car
        planned = self.chain.state_at(time)
        speed, gear = self._start_speed(car.speed, planned.speed), math.copysign(1.0, planned.speed or car.speed)
        if not self._covers(planned, car, gear, tolerance):
            return car
        if planned.speed == 0.0 and self.estimator.response.centres:
            planned = planned._replace(steering=car.steering)
        steers_as_planned = abs(car.steering - planned.steering) <= vehicle.model.rate * _ACTUATOR_SLACK
        if steers_as_planned and self.distance(car, planned) < tolerance:
            return planned._replace(speed=speed)
        return car._replace(speed=gear * max(gear * speed, gear * car.speed * (speed != 0.0)))

    def _covers(self, planned: State, car: State, gear: float, tolerance: float) -> bool:
        """Whether the robot would stop no farther on than one in the planned state, but for noise and the tolerance."""
        vehicle, braking, noise = self._settings.vehicle, self.braking(gear), 3.0 * self.estimator.speed_noise
        if gear * car.speed < -self._settings.tracking.standstill_speed - noise:
            return False
        ahead = gear * Deviation.of(car, planned, vehicle.model.wheelbase).along
        farther = braking.distance(max(gear * car.speed - noise, 0.0)) - braking.distance(abs(planned.speed))
        return farther <= 0.0 or farther + ahead <= tolerance

    def _start_speed(self, measured: float, planned: float) -> float:
        """Not the robot's own: one that trails its commands would then never be asked for more."""
        gear, most = math.copysign(1.0, planned), self._settings.vehicle.max_acceleration * _ACTUATOR_SLACK
        return gear * min(
            abs(planned), self.stall.command if self.stall.is_stalled else max(gear * measured, 0.0) + most
        )

    def departure(self, chain: Trajectory, now: float) -> tuple[float, float]:
        """By how much the robot will be faster than the chain when a command sent `now` acts, and how far it may stray.

        An error in its heading or its rate of turn carries it farther off, until feedback has answered or it stands.
        """
        time, vehicle, model = now + self.delay, self._settings.vehicle, self._settings.vehicle.model
        car, planned = self._predict(now, time), chain.state_at(time)
        deviation = Deviation.of(car, planned, model.wheelbase)
        lasts = min(0.5 * model.braking_time(car.speed, car.steering), self._settings.tracking.response_time)
        spin = yaw_rate(car.speed, car.steering, model.wheelbase) - yaw_rate(
            car.speed, planned.steering, model.wheelbase
        )
        turn = abs(spin) * (self.estimator.response.steering_lag + 0.5 * lasts)
        strays = (abs(deviation.heading) + turn) * abs(car.speed) * lasts + turn * vehicle.reach
        return max(abs(car.speed) - abs(planned.speed), 0.0), deviation.of_body(vehicle, 0.0) + strays

    def distance(self, state: State, planned: State) -> float:
        vehicle = self._settings.vehicle
        return Deviation.of(state, planned, vehicle.model.wheelbase).of_body(vehicle, planned.speed)

    def command(self, now: float, feedback: bool, limit: float = math.inf) -> Command:
        """The command to send `now`, which it remembers as sent. Without `feedback` odometry plays no part.

        Feedback does not raise the speed above `limit`.
        """
        estimator, model = self.estimator, self._settings.vehicle.model
        period, orders = estimator.response.period, estimator.orders
        former_steering = estimator.calibration.orders.steering(estimator.ordered_steering)
        held = 0.0, model.wheel_angle(estimator.ordered_steering)
        speed, steering = held if self.chain is None else self._planned(self.chain, now)
        former_speed = orders.speed(estimator.state.speed if estimator.state else 0.0)
        self._watch_for_stall(now, feedback)
        if feedback and model.pace(speed, steering) != 0.0 and self.chain is not None:
            most = max(limit, abs(speed), estimator.response.dead_band)
            speed, steering = self._corrected(self.chain, now, steering, former_speed)
            speed = clip(speed, most)
        steering = estimator.note_command(now, speed, steering, self._steering_lead(now))
        return Command(
            speed,
            model.wheel_angle(steering),
            (speed - former_speed) / period,
            model.wheel_angle(steering - former_steering) / period,
            yaw_rate(speed, steering, model.wheelbase),
        )

    def _watch_for_stall(self, now: float, feedback: bool) -> None:
        estimator, stall = self.estimator, self.stall
        if feedback and self.chain is not None and estimator.state is not None and estimator.orders:
            pace, period, order = self._settings.vehicle.model.pace, estimator.response.period, estimator.orders[0]
            planned, told = (
                pace(*self.chain.state_at(now + self.delay + period)[SPEED:]),
                pace(order.speed, order.steering),
            )
            stall.advance(period, abs(planned), abs(told), estimator.pace, estimator.speed_noise)
        estimator.is_stalled = stall.is_stalled
        if stall.dead_band != estimator.response.dead_band:
            estimator.response = replace(estimator.response, dead_band=stall.dead_band)

    def _planned(self, chain: Trajectory, sent: float) -> tuple[float, float]:
        """The speed and steering to command at `sent`. A servo that trails by lag × rate is aimed that far ahead."""
        response = self.estimator.response
        due = sent + response.delay + response.period
        speed, command = chain.state_at(due).speed, throttle.feedforward(response, chain, due)
        # On tyres that slip, the course trails the heading by about gradient × speed.
        due += self.estimator.sideslip.gradient * max(speed, 0.0)
        before, steering, after = (chain.state_at(due + share * response.period).steering for share in (-0.5, 0.0, 0.5))
        steering += response.steering_lag * (after - before) / response.period
        model = self._settings.vehicle.model
        steering = steering if abs(model.pace(speed, steering)) > INSTANT else model.wheel_angle(steering)
        return command, self.estimator.command_for(steering)

    def _steering_lead(self, now: float) -> float:
        later = max(self.estimator.calibration.steering_lateness, self._settings.command_delay - self.delay)
        if self.chain is None or later == 0.0:
            return 0.0
        return self._planned(self.chain, now + later)[1] - self._planned(self.chain, now)[1]

    def _predict(self, now: float, time: float) -> State:
        """The state at `time`, if the commands not yet sent follow the chain."""
        estimator, response = self.estimator, self.estimator.response
        later: list[Order] = []
        if self.chain is not None:
            sent = max(now, estimator.orders[-1].start - response.delay + response.period) if estimator.orders else now
            former = estimator.orders.speed(0.0), estimator.ordered_steering
            while sent + response.delay < time - INSTANT:
                later.append(response.order(sent, *self._planned(self.chain, sent), *former))
                sent, former = sent + response.period, (later[-1].speed, later[-1].steering)
        return estimator.predict(time, later)

    def _corrected(self, chain: Trajectory, now: float, steering: float, former_speed: float) -> tuple[float, float]:
        vehicle, period = self._settings.vehicle, self.estimator.response.period
        acts, response_time = now + self.delay + INSTANT, self._settings.tracking.response_time
        speed, time = chain.state_at(acts + period - INSTANT).speed, acts + self._settings.tracking.steering_lag
        car, gear = self._predict(now, acts - INSTANT), math.copysign(1.0, speed)
        steered = car if time == acts else self._predict(now, time - INSTANT)
        error = Deviation.of(steered, chain.state_at(time), vehicle.model.wheelbase)

        # Over distance the error obeys  e″ = Δκ,  so this is a damped spring whose length scale is `reach`.
        model = vehicle.model
        reach = max(abs(speed) * response_time, 0.5 * model.lever)
        course = error.heading + self.estimator.sideslip.angle(speed, yaw_rate(speed, steering, model.wheelbase))
        bend = -(error.across / reach + 2.0 * _DAMPING * gear * course) / reach
        # At a crawl a bend turns nothing, so what can turn on the spot does the rest.
        turn = -2.0 * course * (1.0 / response_time - abs(speed) / reach)
        early = clip(error.along / speed, _SCHEDULE_SLACK) if speed else 0.0
        aim = model.corrected(speed, steering, bend, turn) + early * chain.input_at(time)[1]
        former, step = self.estimator.ordered_steering, vehicle.model.rate * period
        aim = max(min(steering, former - step), min(aim, max(steering, former + step)))

        if self.stall.is_stalled and abs(model.pace(speed, steering)) > vehicle.creep_speed:
            return model.at_pace(speed, aim, gear * self.stall.command)
        planned = chain.state_at(acts)
        standing = throttle.Standing(
            gear * car.speed, gear * planned.speed, gear * Deviation.of(car, planned, vehicle.model.wheelbase).along
        )
        response, braking = self.estimator.response, self.braking(gear)
        return throttle.corrected(response, braking, chain, acts - INSTANT, standing, response_time, former_speed), aim
