"""Speeds that keep a limit on jerk, one period at a time. All are taken in the gear that is driven."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel

# Seconds ahead at which a plan's speed is aimed for, so that its steps are rounded off.
_PREVIEW = 0.3
_BRAKING_SHARE, _HALVINGS = 0.9, 10


@group("f8, f8, f8, f8, f8, f8")
class Ramp(NamedTuple):
    """What the next period may do, after one whose acceleration lay between `least` and `most`."""

    period: float
    jerk: float
    acceleration: float
    deceleration: float
    least: float = 0.0
    most: float = 0.0

    def in_gear(self, gear: float) -> "Ramp":
        return self if gear >= 0.0 else self._replace(least=-self.most, most=-self.least)

    def stop(self, speed: float) -> Floats:
        """The speeds from now until rest."""
        speeds, acceleration = [speed], self.least
        while speeds[-1] > 1e-9:
            acceleration = _braking(self, speeds[-1], acceleration, self.deceleration)
            speeds.append(speeds[-1] + acceleration * self.period)
        return np.array([*speeds[:-1], 0.0])

    def stopping_distance(self, speed: float) -> float:
        return self.period * (float(self.stop(speed).sum()) - 0.5 * speed)


@inner
def _fading(ramp: Ramp, change: float) -> float:
    """The acceleration that changes the speed by so much while it falls to nothing."""
    step, whole = ramp.jerk * ramp.period, max(change, 0.0) / ramp.period
    periods = math.floor(math.sqrt(0.25 + 2.0 * whole / step) + 0.5)
    return whole / periods + 0.5 * step * (periods - 1)


@inner
def _braking(ramp: Ramp, speed: float, before: float, deceleration: float) -> float:
    return max(before - ramp.jerk * ramp.period, -deceleration, -_fading(ramp, speed))


@inner
def _overshoots(ramp: Ramp, speed: float, acceleration: float, room: float) -> bool:
    while room >= 0.0:
        following = speed + acceleration * ramp.period
        room -= 0.5 * (speed + following) * ramp.period
        if following <= 1e-9:
            break
        speed, acceleration = following, _braking(ramp, following, acceleration, _BRAKING_SHARE * ramp.deceleration)
    return room < 0.0


@kernel("Ramp, f8[::1], f8[::1], f8[::1], f8, f8")
def next_acceleration(ramp: Ramp, times: Floats, speeds: Floats, aims: Floats, top_speed: float, room: float) -> float:
    """Towards the `speeds` of a plan, such that it can still ease into the top speed, each aim, and rest within `room`.

    The first two `times` are now, which is 0, and the period's end.
    """
    speed, step = speeds[0], ramp.jerk * ramp.period
    preview = max(_PREVIEW, 2.0 * ramp.period)
    wanted = (np.interp(preview, times, speeds) - speed) / preview
    # A plan that gains speed for a shorter time would otherwise never be kept up with.
    if wanted > 0.0:
        wanted = max(wanted, (speeds[2] - speed) / times[2])
    most = min(wanted, ramp.most + step, ramp.acceleration)
    for knot in range(2, len(times)):
        most = min(most, (aims[knot] - speed) / times[knot] + 0.5 * ramp.jerk * times[knot])
    least = _braking(ramp, speed, ramp.least, ramp.deceleration)
    if most > least and _overshoots(ramp, speed, most, room):
        gentle = least
        for _ in range(_HALVINGS):
            middle = 0.5 * (gentle + most)
            gentle, most = (gentle, middle) if _overshoots(ramp, speed, middle, room) else (middle, most)
        most = gentle
    return min(max(most, least), _fading(ramp, top_speed - speed))
