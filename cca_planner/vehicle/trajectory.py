"""A motion of a vehicle under inputs that are constant between knots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.vehicle.integration import Values, flow
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING, STEERING_RATE, YAW, State, X, Y

# A speed this small is what rounding leaves of an exact stop.
_ROUNDED_REST = 1e-12


@inner
def state_in(states: Floats, row: int) -> Values:
    return states[row, X], states[row, Y], states[row, YAW], states[row, SPEED], states[row, STEERING]


@kernel("f8, f8, f8, f8, f8, f8, f8, f8, f8")
def _advance(
    x: float,
    y: float,
    yaw: float,
    speed: float,
    steering: float,
    acceleration: float,
    rate: float,
    duration: float,
    wheelbase: float,
) -> Values:
    return flow((x, y, yaw, speed, steering), acceleration, rate, duration, wheelbase)[0]


@kernel("f8[::1], f8[::1], f8[:, ::1], f8")
def _roll_out(start: Floats, times: Floats, inputs: Floats, wheelbase: float) -> Floats:
    states = np.empty((len(times), 5))
    x, y, yaw, speed, steering = 0.0, 0.0, start[YAW], start[SPEED], start[STEERING]
    for knot in range(len(times)):
        if knot > 0:
            x, y, yaw, speed, steering = flow(
                (x, y, yaw, speed, steering),
                inputs[knot - 1, ACCELERATION],
                inputs[knot - 1, STEERING_RATE],
                times[knot] - times[knot - 1],
                wheelbase,
            )[0]
            if abs(speed) < _ROUNDED_REST:
                speed = 0.0
            if abs(steering) < _ROUNDED_REST:
                steering = 0.0
        states[knot, X], states[knot, Y], states[knot, YAW] = start[X] + x, start[Y] + y, yaw
        states[knot, SPEED], states[knot, STEERING] = speed, steering
    return states


def advance(
    state: Sequence[float] | Floats, acceleration: float, steering_rate: float, duration: float, wheelbase: float
) -> State:
    """The state after `duration` ≥ 0 at constant inputs, to about a nanometre. No limit is applied."""
    x, y, yaw, speed, steering = state
    return State(*_advance(x, y, yaw, speed, steering, acceleration, steering_rate, duration, wheelbase))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`inputs[k]` holds from `times[k]` to `times[k + 1]`; before and after, the robot is at the first and last state.

    Shapes: times (n + 1,), states (n + 1, 5) of the rear axle, inputs (n, 2), with n ≥ 0. Yaw is continuous.
    `wheelbase` is that of the vehicle's `model`, which is 0 for a differential drive.
    """

    times: Floats
    states: Floats
    inputs: Floats
    wheelbase: float

    @classmethod
    def rolled_out(
        cls, start: Sequence[float] | Floats, times: Floats, inputs: Floats, wheelbase: float
    ) -> "Trajectory":
        """The motion that `inputs` cause from `start`."""
        times, inputs = np.ascontiguousarray(times, dtype=float), np.ascontiguousarray(inputs, dtype=float)
        return cls(times, _roll_out(np.array(start, dtype=float), times, inputs, wheelbase), inputs, wheelbase)

    @classmethod
    def standing(cls, state: Sequence[float] | Floats, time: float, wheelbase: float) -> "Trajectory":
        states = np.array([[state[X], state[Y], state[YAW], 0.0, state[STEERING] * (wheelbase != 0.0)]])
        return cls(np.array([float(time)]), states, np.empty((0, 2)), wheelbase)

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def moves(self) -> bool:
        return bool(self.states[:, SPEED].any() or (not self.wheelbase and self.states[:, STEERING].any()))

    def interval_at(self, time: float) -> int:
        """The k with times[k] ≤ time < times[k + 1]; -1 before the start and n from the end on."""
        return int(self.times.searchsorted(time, side="right")) - 1

    def state_at(self, time: float) -> State:
        interval = self.interval_at(time)
        if not 0 <= interval < len(self.inputs):
            return State(*self.states[max(interval, 0)].tolist())
        acceleration, rate = self.inputs[interval].tolist()
        elapsed = float(time - self.times[interval])
        return advance(self.states[interval].tolist(), acceleration, rate, elapsed, self.wheelbase)

    def input_at(self, time: float) -> tuple[float, float]:
        """The acceleration and the steering rate."""
        interval = self.interval_at(time)
        if not 0 <= interval < len(self.inputs):
            return 0.0, 0.0
        return float(self.inputs[interval, ACCELERATION]), float(self.inputs[interval, STEERING_RATE])
