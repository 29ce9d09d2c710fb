"""A differential drive: its steering is the yaw rate ω itself, so it can turn on the spot."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.vehicle.braking import Stop, slowed
from cca_planner.vehicle.drive import Measures, Model, Number
from cca_planner.vehicle.state import SPEED, STEERING, State, Values

# In body lengths: the radius of the sharpest bend that a route takes without stopping.
_TIGHTEST = 0.6
_MOST_PERIODS = 100_000


class Differential(Model):
    LIMITS, TITLE, is_steered = ("max_yaw_rate", "max_yaw_acceleration"), "Yaw rate (rad/s)", False

    def __init__(self, vehicle: Measures) -> None:
        super().__init__(vehicle)
        self.wheelbase, self.lever = 0.0, vehicle.reach + vehicle.footprint_radius
        self.max_curvature, self.steers_at_rest = 1.0 / (_TIGHTEST * max(vehicle.length, self.lever)), True

    def steering_of(self, speed: float, yaw_rate: float, otherwise: float = 0.0) -> float:
        return yaw_rate

    def pace(self, speed: Number, steering: Number) -> Number:
        """No point of the body is faster."""
        return abs(speed) + self.lever * abs(steering)

    def at_pace(self, speed: Number, steering: Number, pace: Number) -> tuple[Number, Number]:
        share = abs(pace) / (self.pace(speed, steering) + 1e-12)
        return share * speed, share * steering

    def braking_time(self, speed: Number, steering: Number) -> Number:
        driving, turning = abs(speed) / self._deceleration, abs(steering) / self.rate
        return 0.5 * (driving + turning + abs(driving - turning))

    def corrected(self, speed: float, steering: float, bend: float, turn: float) -> float:
        return steering + speed * bend + turn

    def stop(self, times: Floats, states: Floats, start: State, asked: Stop) -> tuple[State, Floats]:
        start = start._replace(speed=start.speed + math.copysign(asked.excess, start.speed))
        speeds, rates = (np.ascontiguousarray(states[:, column]) for column in (SPEED, STEERING))
        twists = _slowing(times, speeds, rates, start.speed, start.steering, asked, self.rate, self.lever)
        return start, np.diff(twists, axis=0) / asked.period


@inner
def _towards(value: float, wanted: float, least: float, step: float) -> float:
    """The nearest to `wanted` that a value gets, if its size cannot fall below `least`, nor pass 0 by over `step`."""
    if least > 0.0:
        return math.copysign(max(math.copysign(1.0, value) * wanted, least), value)
    return min(max(wanted, value - step), value + step)


@kernel("f8[::1], f8[::1], f8[::1], f8, f8, Stop, f8, f8")
def _slowing(
    times: Floats, speeds: Floats, rates: Floats, speed: float, rate: float, asked: Stop, turning: float, lever: float
) -> Floats:
    """Rows of v and ω, a period apart. The plan's clock slows as fast as both limits allow, which keeps its path."""
    time, period, first, excess, (deceleration, lag, turning_lag) = asked
    twists, share = [(speed, rate)], 1.0
    while (speed != 0.0 or rate != 0.0 or not math.isnan(first)) and len(twists) < _MOST_PERIODS:
        least_speed = slowed(abs(speed), period, deceleration, lag)
        least_rate = slowed(abs(rate), period, turning, turning_lag)
        following, planned_speed, planned_rate = share, 0.0, 0.0
        for _ in range(2):
            later = time + 0.5 * (share + following) * period
            planned_speed, planned_rate = np.interp(later, times, speeds), np.interp(later, times, rates)
            needed = 0.0 if math.isnan(first) else abs(first) / (abs(planned_speed) + lever * abs(planned_rate) + 1e-12)
            if planned_speed * speed > 0.0:
                needed = max(needed, least_speed / abs(planned_speed))
            if planned_rate * rate > 0.0:
                needed = max(needed, least_rate / abs(planned_rate))
            following = min(needed, share)
        wanted = following * planned_speed + (0.0 if math.isnan(first) else math.copysign(excess, speed))
        speed = _towards(speed, wanted, least_speed, math.inf)
        rate = _towards(rate, following * planned_rate, least_rate, turning * period)
        rate = min(max(rate, twists[-1][1] - turning * period), twists[-1][1] + turning * period)
        if abs(speed) + abs(rate) < 1e-9:
            speed = rate = 0.0
        twists.append((speed, rate))
        time, share, first = time + 0.5 * (share + following) * period, following, math.nan
    return np.array(twists)


@inner
def differential_radius(begin: Values, end: Values, duration: float, reach: float) -> float:
    """r = T/8·(|Δv − 2c·v̄| + ρ·|Δω − 2c·ω̄| + (1 + |c|)·T·ω̂·(v̂ + ρ·ω̂)), for any c from −1 to 1."""
    (_, _, _, speed, rate), (_, _, _, end_speed, end_rate) = begin, end
    first, last = math.hypot(speed, reach * rate), math.hypot(end_speed, reach * end_rate)
    skew = (last - first) / (last + first + 1e-300)
    uneven = abs(end_speed - speed - skew * (speed + end_speed)) + reach * abs(
        end_rate - rate - skew * (rate + end_rate)
    )
    fastest, turning = max(abs(speed), abs(end_speed)), max(abs(rate), abs(end_rate))
    return duration / 8.0 * (uneven + (1.0 + abs(skew)) * duration * turning * (fastest + reach * turning))
