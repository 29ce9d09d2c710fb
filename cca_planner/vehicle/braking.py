"""How a drive stops."""

import math
from typing import NamedTuple

from cca_planner.base.compiled import group, inner

#: Friction stops a lagging drive that has slowed to this, and a drive that is told less holds the robot on a slope.
HOLDING_SPEED = 0.005


@inner
def slowed(speed: float, period: float, deceleration: float, lag: float) -> float:
    lagging = speed * math.exp(-period / lag) if lag and speed > HOLDING_SPEED else 0.0
    return max(speed - deceleration * period, lagging)


@group("f8, f8, f8")
class Braking(NamedTuple):
    """How a robot stops when it is told to stand: at `deceleration`, but never faster than speed / `lag`."""

    deceleration: float
    lag: float = 0.0
    #: The same lag for a differential drive's yaw rate.
    turning_lag: float = 0.0

    def slowed(self, speed: float, period: float) -> float:
        return slowed(speed, period, self.deceleration, self.lag)

    def distance(self, speed: float) -> float:
        knee = min(self.lag * self.deceleration, speed)
        return 0.5 * (speed * speed - knee * knee) / self.deceleration + knee * self.lag


@group("f8, f8, f8, f8, Braking")
class Stop(NamedTuple):
    """A stop along a plan that is asked for, in whole periods from `time`."""

    time: float
    period: float
    #: The pace to reach in the first period, before braking; NaN to brake at once.
    first: float
    #: By how much it is faster than the plan until it brakes.
    excess: float
    braking: Braking
