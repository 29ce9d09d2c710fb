"""How a robot answers commands: after a delay it ramps, within its limits, to reach each one in a period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cca_planner.vehicle.braking import HOLDING_SPEED
from cca_planner.vehicle.model import Vehicle

#: Times this close are the same instant. Seconds since 1970 are good to 0.24 µs.
INSTANT = 1e-6
_ROUNDED_REST = 1e-9
_MOST_ORDERS = 2000


class Command(NamedTuple):
    """The speed and steering to have one period after the robot starts to act on it, and the rates that get there.

    A differential drive takes `speed` and `yaw_rate`, and its `steering` is 0.
    """

    speed: float
    steering: float
    acceleration: float = 0.0
    steering_rate: float = 0.0
    yaw_rate: float = 0.0


class Order(NamedTuple):
    """A command from the moment that it takes effect."""

    start: float
    speed: float
    steering: float
    #: The steering that the order before it asked for.
    former_steering: float
    #: False if the wheels stay as they are, because a Twist without speed names no angle.
    steers: bool
    former_speed: float = 0.0


class OrderQueue(list[Order]):
    """The order in force, and those on their way to the robot."""

    def add(self, order: Order) -> None:
        while self and self[-1].start >= order.start:
            self.pop()
        self.append(order)
        del self[:-_MOST_ORDERS]

    def drop_past(self, time: float) -> None:
        """Keeps the order that was in force until `time`, and later ones."""
        while len(self) > 1 and self[1].start < time - INSTANT:
            del self[0]

    def steering(self, otherwise: float) -> float:
        """The angle last asked for."""
        return self[-1].steering if self else otherwise

    def speed(self, otherwise: float) -> float:
        return self[-1].speed if self else otherwise


class ActuatorRamp(NamedTuple):
    """Constant inputs until `end`, when the robot has `speed`. The speed keeps its sign meanwhile."""

    end: float
    acceleration: float
    steering_rate: float
    speed: float


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


@dataclass(frozen=True)
class Response:
    """The drive and the steering servo, each with a first-order lag."""

    vehicle: Vehicle
    period: float
    delay: float = 0.0
    steering_lag: float = 0.0
    speed_lag: float = 0.0
    speed_gain: float = 1.0
    #: The drive takes less for 0.
    dead_band: float = 0.0
    #: Gravity's pull along the heading. It adds to the limits, and `speed_lag` times it to the speed.
    slope: float = 0.0
    #: The shares of the vehicle's acceleration and deceleration that it has.
    power: float = 1.0
    brakes: float = 1.0
    #: A Twist without speed straightens the wheels.
    centres: bool = False
    #: By how much `speed_lag` may be too high, while it is being learnt.
    lag_doubt: float = 0.0

    @property
    def is_ideal(self) -> bool:
        """Whether the robot can reproduce a plan from that plan's own speeds and angles."""
        return not (self.steering_lag or self.speed_lag or self.dead_band or self.slope) and self.speed_gain == 1.0

    def acceleration(self, gear: float) -> float:
        return max(self.power * self.vehicle.max_acceleration + gear * self.slope, 0.1 * self.vehicle.max_acceleration)

    def deceleration(self, gear: float) -> float:
        return max(self.brakes * self.vehicle.max_deceleration - gear * self.slope, 0.1 * self.vehicle.max_deceleration)

    def steady_speed(self, command: float) -> float:
        """The speed at which it settles. The drive never rolls back."""
        if abs(command) < self.dead_band:
            return 0.0
        speed = self.speed_gain * command + self.speed_lag * self.slope * (abs(command) > HOLDING_SPEED)
        return speed if speed * command > 0.0 else 0.0

    def order(self, sent: float, speed: float, steering: float, former_speed: float, former_steering: float) -> Order:
        steers = self.vehicle.model.steers_at_rest or speed != 0.0
        aim = clip(steering, self.vehicle.model.lock) if steers else former_steering * (not self.centres)
        return Order(sent + self.delay, speed, aim, former_steering, steers or self.centres, former_speed)

    def ramps(
        self, orders: Sequence[Order], speed: float, steering: float, begin: float, end: float
    ) -> Iterator[ActuatorRamp]:
        """What the robot does from `begin` to `end`. Orders are sorted by start; before the first, it coasts."""
        time, upcoming = begin, 0
        while time < end - INSTANT:
            while upcoming < len(orders) and orders[upcoming].start <= time + INSTANT:
                upcoming += 1
            interrupted = upcoming < len(orders) and orders[upcoming].start < end - INSTANT
            stop = orders[upcoming].start if interrupted else end
            if upcoming == 0:
                ramp = ActuatorRamp(stop, 0.0, 0.0, speed)
            else:
                ramp = self._ramp(orders[upcoming - 1], speed, steering, time, stop)
            yield ramp
            time, speed, steering = ramp.end, ramp.speed, steering + ramp.steering_rate * (ramp.end - time)

    def _ramp(self, order: Order, speed: float, steering: float, time: float, stop: float) -> ActuatorRamp:
        due, aim = order.start + self.period, self.steady_speed(order.speed)
        if due <= time + INSTANT:
            settled = speed == aim and (not order.steers or abs(steering - order.steering) < _ROUNDED_REST)
            due = stop if settled else min(stop, time + self.period)
        if due < stop - INSTANT:
            stop = due
        elif due <= stop + INSTANT:
            due = stop

        wanted = (aim - speed) / (due - time)
        if self.speed_lag:
            lagged = self._lagged(
                order, (self.steady_speed(order.former_speed), aim), self.speed_lag, speed, time, stop
            )
            wanted = (lagged * bool(aim or abs(lagged) > HOLDING_SPEED) - speed) / (stop - time)
        gear = math.copysign(1.0, speed or wanted)
        acceleration = clip(wanted, self.deceleration(gear) if wanted * speed < 0.0 else self.acceleration(gear))
        rate = 0.0
        if order.steers:
            angle = self._lagged(
                order, (order.former_steering, order.steering), self.steering_lag, steering, time, stop
            )
            model = self.vehicle.model
            if order.steering == 0.0 and abs(model.pace(0.0, angle)) < HOLDING_SPEED * bool(self.steering_lag):
                angle = model.wheel_angle(angle)
            rate = clip((angle - steering) / (stop - time), model.rate)
        reached = speed + acceleration * (stop - time)
        if abs(reached - aim) < _ROUNDED_REST:
            reached = aim
        if reached * speed < 0.0:
            stop, reached = min(stop, time - speed / acceleration), 0.0
        return ActuatorRamp(stop, acceleration, rate, reached)

    def _lagged(
        self, order: Order, aims: tuple[float, float], lag: float, value: float, time: float, stop: float
    ) -> float:
        """Where a value gets to that lags behind an aim, which moves linearly from the former order's to this one's."""
        aim = self._aim(order, aims, stop)
        if lag > 0.0:
            first_aim = self._aim(order, aims, time)
            trail = lag * (aim - first_aim) / (stop - time)
            aim += (value - first_aim + trail) * math.exp((time - stop) / lag) - trail
        return aim

    def _aim(self, order: Order, aims: tuple[float, float], time: float) -> float:
        left = order.start + self.period - time
        return aims[1] if left <= INSTANT else aims[1] + (aims[0] - aims[1]) * left / self.period
