"""A car, as a kinematic bicycle: its steering is the front wheel's angle δ, and ω = v·tan δ / L."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.vehicle.braking import Stop
from cca_planner.vehicle.drive import Measures, Model, Number
from cca_planner.vehicle.state import SPEED, STEERING, State, Values


class Bicycle(Model):
    LIMITS, TITLE, is_steered = ("max_steering_angle", "max_steering_rate"), "Steering (rad)", True

    def __init__(self, vehicle: Measures) -> None:
        super().__init__(vehicle)
        self.wheelbase = self.lever = vehicle.wheelbase
        self.max_curvature, self.steers_at_rest = math.tan(self.lock) / self.wheelbase, vehicle.steers_at_rest

    def steering_of(self, speed: float, yaw_rate: float, otherwise: float = 0.0) -> float:
        return math.atan(yaw_rate * self.wheelbase / speed) if speed else otherwise

    def pace(self, speed: Number, steering: Number) -> Number:
        return speed

    def at_pace(self, speed: Number, steering: Number, pace: Number) -> tuple[Number, Number]:
        return pace, steering

    def braking_time(self, speed: Number, steering: Number) -> Number:
        return abs(speed) / self._deceleration

    def corrected(self, speed: float, steering: float, bend: float, turn: float) -> float:
        return math.atan(math.tan(steering) + self.wheelbase * bend)

    def stop(self, times: Floats, states: Floats, start: State, asked: Stop) -> tuple[State, Floats]:
        (time, period, first, excess, braking), at_once = asked, math.isnan(asked.first)
        gear = math.copysign(1.0, start.speed or (0.0 if at_once else first) or 1.0)
        held = [gear * start.speed + excess] + ([] if at_once else [max(gear * first, 0.0) + excess])
        while held[-1] > 1e-9:
            held.append(braking.slowed(held[-1], period))
        speeds = np.array(held)
        speeds[-1], ticks = 0.0, len(speeds) - 1
        travelled = np.concatenate([[0.0], np.cumsum(0.5 * period * (speeds[:-1] + speeds[1:]))])

        fine = np.linspace(time, time + period * ticks, 4 * ticks + 1)
        planned = np.abs(np.interp(fine, times, states[:, SPEED]))
        along = np.concatenate([[0.0], np.cumsum(0.125 * period * (planned[:-1] + planned[1:]))])
        steering = np.interp(np.interp(travelled, along, fine), times, states[:, STEERING])
        rates = np.clip(np.diff(steering) / period, -self.rate, self.rate)
        if not self.steers_at_rest:
            rates[speeds[1:] == 0.0] = 0.0
        return start._replace(speed=gear * speeds[0]), np.column_stack([gear * np.diff(speeds) / period, rates])


@inner
def bicycle_turning(
    speed: float, acceleration: float, steering: float, rate: float, wheelbase: float
) -> tuple[float, float, float, float, float]:
    """Bounds on ω and its first four derivatives, given bounds on |v|, |a|, |δ| and the steering rate."""
    tangent = math.tan(steering)
    secant = 1.0 + tangent * tangent
    # tₙ ≥ |dⁿ/dtⁿ tan δ|
    t1 = secant * rate
    t2 = 2.0 * tangent * secant * rate * rate
    t3 = 2.0 * secant * (1.0 + 3.0 * tangent * tangent) * rate * rate * rate
    t4 = 8.0 * tangent * secant * (2.0 + 3.0 * tangent * tangent) * rate * rate * rate * rate
    # wₙ ≥ |dⁿ/dtⁿ ω|, by Leibniz
    w0 = speed * tangent / wheelbase
    w1 = (speed * t1 + acceleration * tangent) / wheelbase
    w2 = (speed * t2 + 2.0 * acceleration * t1) / wheelbase
    w3 = (speed * t3 + 3.0 * acceleration * t2) / wheelbase
    w4 = (speed * t4 + 4.0 * acceleration * t3) / wheelbase
    return w0, w1, w2, w3, w4


@inner
def bicycle_radius(begin: Values, end: Values, duration: float, wheelbase: float, reach: float) -> float:
    """r = κ·Δs²/8 + ρ·(Δψ²/8 + Δs·|Δκ|/4), while the speed keeps its sign."""
    (_, _, yaw, speed, steering), (_, _, end_yaw, end_speed, end_steering) = begin, end
    distance = 0.5 * abs(speed + end_speed) * duration
    first, last, turn = math.tan(steering) / wheelbase, math.tan(end_steering) / wheelbase, end_yaw - yaw
    bulge = max(abs(first), abs(last)) * distance * distance / 8.0
    return bulge + reach * (turn * turn / 8.0 + distance * abs(last - first) / 4.0)
