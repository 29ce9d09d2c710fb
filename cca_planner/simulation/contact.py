"""Tells a collision, which ends a drive, from a touch of the standing robot by something that moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.simulation.clearance import STANDING_SPEED, ClearanceMeter
from cca_planner.vehicle.model import SPEED, STEERING
from cca_planner.vehicle.trajectory import Trajectory


class Touch(NamedTuple):
    name: str
    time: float
    #: The robot moved, or started inside something that never does.
    collision: bool

    def __str__(self) -> str:
        if self.collision:
            return f"contact with {self.name} at {self.time:.2f} s"
        return f"{self.name} touched the standing robot at {self.time:.2f} s"


class TouchWatch:
    """Follows a drive row by row. The robot moves all the way between two rows if it does at either."""

    def __init__(self, meter: ClearanceMeter) -> None:
        self._meter = meter
        self._touching: dict[int, str] = {}
        self._moved = self._colliding = False

    def note(self, time: float, state: Sequence[float] | Floats, clearance: float) -> list[Touch]:
        """The touches that begin at this row. One of the standing robot begins anew, as a collision, if it sets off."""
        before, moves = (
            self._touching,
            abs(self._meter.vehicle.model.pace(state[SPEED], state[STEERING])) > STANDING_SPEED,
        )
        touched = self._meter.touched(time, state) if clearance <= 0.0 else []
        self._touching = {number: name for number, name, _ in touched}
        if moves or self._moved:
            hit = [*self._touching.values(), *before.values()]
        else:
            hit = [name for _, name, is_mover in touched if not is_mover]
        collided_before, self._colliding, self._moved = self._colliding, bool(hit), moves
        if hit:
            return [] if collided_before else [Touch(hit[0], time, True)]
        return [Touch(name, time, False) for number, name in self._touching.items() if number not in before]


class Contacts(NamedTuple):
    #: The drive and the clearance at each of its rows, up to the first row that shows a collision.
    trajectory: Trajectory
    clearances: Floats
    #: Between rows too, whether the robot moved or stood.
    min_clearance: float
    collision: Touch | None
    standing_touches: int


def find_contacts(meter: ClearanceMeter, whole: Trajectory, clearances: Floats) -> Contacts:
    """Of a finished drive, given `meter.along` its rows."""
    watch, touches, rows = TouchWatch(meter), [], len(whole.times)
    # Rows that are not beside a touch change nothing.
    for row in np.flatnonzero(np.convolve(clearances <= 0.0, np.ones(3))[1:-1]).tolist():
        touches += watch.note(float(whole.times[row]), whole.states[row], float(clearances[row]))
        if touches and touches[-1].collision:
            rows = row + 1
            break
    driven = Trajectory(whole.times[:rows], whole.states[:rows], whole.inputs[: rows - 1], whole.wheelbase)
    clearances = clearances[:rows]
    collision = touches.pop() if touches and touches[-1].collision else None
    least, when = meter.least(driven, clearances)
    if collision is None and least <= 0.0:
        # A graze may lie between two rows.
        while_moving, when = meter.least(driven, clearances, while_moving=True)
        if while_moving > 0.0:
            return Contacts(driven, clearances, least, None, max(len(touches), 1))
        collision = Touch(meter.nearest(when, driven.state_at(when))[1], when, True)
    return Contacts(driven, clearances, least, collision, len(touches))
