"""How a car answers commands: after a delay it ramps, within its limits, to reach each one in a period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cca_planner.vehicle.model import Vehicle

#: Times this close are the same instant. Seconds since 1970 are good to 0.24 µs.
INSTANT = 1e-6
_ROUNDED_REST = 1e-9
_MOST_ORDERS = 2000


class Command(NamedTuple):
    """The speed and steering to have one period after the car starts to act on it, and the rates that get there."""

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


class OrderQueue(list[Order]):
    """The order in force, and those on their way to the car."""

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


class Ramp(NamedTuple):
    """Constant inputs until `end`, when the car has `speed`. The speed keeps its sign meanwhile."""

    end: float
    acceleration: float
    steering_rate: float
    speed: float


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


@dataclass(frozen=True)
class Response:
    """The drive and the steering servo, which has a first-order lag of `steering_lag`."""

    vehicle: Vehicle
    period: float
    delay: float = 0.0
    steering_lag: float = 0.0

    def order(self, sent: float, speed: float, steering: float, former_steering: float) -> Order:
        steers = self.vehicle.steers_at_rest or speed != 0.0
        aim = clip(steering, self.vehicle.max_steering_angle) if steers else former_steering
        return Order(sent + self.delay, speed, aim, former_steering, steers)

    def ramps(self, orders: Sequence[Order], speed: float, steering: float, begin: float, end: float) -> Iterator[Ramp]:
        """What the car does from `begin` to `end`. Orders are sorted by start; before the first, it coasts."""
        time, upcoming = begin, 0
        while time < end - INSTANT:
            while upcoming < len(orders) and orders[upcoming].start <= time + INSTANT:
                upcoming += 1
            interrupted = upcoming < len(orders) and orders[upcoming].start < end - INSTANT
            stop = orders[upcoming].start if interrupted else end
            if upcoming == 0:
                ramp = Ramp(stop, 0.0, 0.0, speed)
            else:
                ramp = self._ramp(orders[upcoming - 1], speed, steering, time, stop)
            yield ramp
            time, speed, steering = ramp.end, ramp.speed, steering + ramp.steering_rate * (ramp.end - time)

    def _ramp(self, order: Order, speed: float, steering: float, time: float, stop: float) -> Ramp:
        due = order.start + self.period
        if due <= time + INSTANT:
            settled = speed == order.speed and (not order.steers or abs(steering - order.steering) < _ROUNDED_REST)
            due = stop if settled else min(stop, time + self.period)
        if due < stop - INSTANT:
            stop = due
        elif due <= stop + INSTANT:
            due = stop

        wanted = (order.speed - speed) / (due - time)
        limit = self.vehicle.max_deceleration if wanted * speed < 0.0 else self.vehicle.max_acceleration
        acceleration = clip(wanted, limit)
        rate = self._steering_rate(order, steering, time, stop) if order.steers else 0.0
        reached = speed + acceleration * (stop - time)
        if abs(reached - order.speed) < _ROUNDED_REST:
            reached = order.speed
        if reached * speed < 0.0:
            stop, reached = min(stop, time - speed / acceleration), 0.0
        return Ramp(stop, acceleration, rate, reached)

    def _steering_rate(self, order: Order, steering: float, time: float, stop: float) -> float:
        """The mean rate of a lagging servo whose aim moves linearly from the former order's angle to this one's."""
        aim = self._aim(order, stop)
        if self.steering_lag > 0.0:
            first_aim = self._aim(order, time)
            trail = self.steering_lag * (aim - first_aim) / (stop - time)
            aim += (steering - first_aim + trail) * math.exp((time - stop) / self.steering_lag) - trail
        return clip((aim - steering) / (stop - time), self.vehicle.max_steering_rate)

    def _aim(self, order: Order, time: float) -> float:
        left = order.start + self.period - time
        if left <= INSTANT:
            return order.steering
        return order.steering + (order.former_steering - order.steering) * left / self.period
