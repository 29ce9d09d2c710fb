"""A robot that is told to move and does not: it is asked for more, in case of a dead band, and then counts as held."""

from cca_planner.vehicle.model import Vehicle

# Seconds: after which even a late and lagging drive has moved, and for which a held robot stays so without being asked.
_STALLED, _FORGOTTEN = 0.8, 3.0
# m/s: what a held robot is asked for, so that it sets off gently; and the widest dead band that is looked for.
_GENTLE, _WIDEST = 0.12, 0.6
_PROBING = 0.4  # m/s²
_SMOOTHING = 0.15  # s


class Stall:
    """Speeds are positive in the plan's gear."""

    def __init__(self, vehicle: Vehicle) -> None:
        #: As declared, or as found.
        self.dead_band = vehicle.min_speed
        self._gentle = min(_GENTLE, 0.25 * vehicle.max_speed)
        #: No more than this is needed to set the robot off.
        self._enough = max(min(_WIDEST, 0.6 * vehicle.max_speed), vehicle.min_speed)
        self._creep = 2.0 * vehicle.creep_speed
        self._stalled_for = self._unasked_for = self._speed = self._most_told = 0.0

    @property
    def is_stalled(self) -> bool:
        return self._stalled_for > _STALLED

    @property
    def is_held(self) -> bool:
        return self._probe > self._enough + _PROBING * _STALLED

    @property
    def command(self) -> float:
        """What to send while it is stalled."""
        return self._least if self.is_held else max(min(self._probe, self._enough), self._least)

    @property
    def _least(self) -> float:
        return max(self._gentle, self.dead_band)

    @property
    def _probe(self) -> float:
        return self._least + _PROBING * (self._stalled_for - _STALLED) if self.is_stalled else 0.0

    def advance(self, elapsed: float, planned: float, told: float, speed: float, noise: float) -> None:
        """`told` is the command that is taking effect, and `noise` the standard deviation of the measured `speed`."""
        self._speed += min(elapsed / _SMOOTHING, 1.0) * (speed - self._speed)
        self._unasked_for = 0.0 if planned > self._creep else self._unasked_for + elapsed
        self._most_told = max(told, self._most_told * (1.0 - elapsed / _FORGOTTEN))
        if abs(self._speed) > 0.25 * min(max(planned, self._creep), self._gentle) + 1.5 * noise:
            if self.is_stalled and not self.is_held and self.command > self._least + self._gentle:
                self.dead_band = self.command
            # A robot that keeps up with so little has no wider dead band.
            if abs(self._speed) > 0.7 * self._most_told > 0.0:
                self._enough = max(min(self._enough, self._most_told), self.dead_band)
            self._stalled_for = 0.0
        elif planned > self._creep + 2.0 * noise or (self.is_stalled and self._unasked_for < _FORGOTTEN):
            self._stalled_for += elapsed * (planned > self._creep)
        else:
            self._stalled_for = 0.0
