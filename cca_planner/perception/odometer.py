"""Measures odometry's noise, and takes its jumps out of what sensors remember."""

import math

from cca_planner.geometry.obstacle import displacement
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.vehicle.model import Pose, wrap

# Smaller steps, in metres and radians, are no jump. Nor is one that this many seconds of driving would explain.
_LEAST_STEP, _LEAST_TURN, _STAMP_ERROR = 0.04, 0.008, 0.02
_OUTLIER, _SAMPLES, _FIRST_SAMPLES = 6.0, 20, 3
_LONGEST_GAP = 0.3


class Odometer:
    """Sensors work in a steady frame, which `steady` places in the planning frame. A jump moves it with the robot."""

    def __init__(self) -> None:
        self.steady = IDENTITY
        #: The stamp of the first odometry after the last jump.
        self.jumped = -math.inf
        #: The standard deviations of position and heading.
        self.noise = 0.0, 0.0
        self._last: tuple[float, Pose, float, float] | None = None
        self._samples = 0

    def note(self, stamp: float, pose: Pose, speed: float, yaw_rate: float) -> None:
        last, self._last = self._last, (stamp, pose, speed, yaw_rate)
        if last is None or not 0.0 < (elapsed := stamp - last[0]) < _LONGEST_GAP:
            return
        (x, y, yaw), speed, turning = last[1], 0.5 * (speed + last[2]), 0.5 * (yaw_rate + last[3])
        east, north = displacement(speed * math.cos(yaw), speed * math.sin(yaw), turning, elapsed)
        expected = x + east, y + north, yaw + turning * elapsed
        step, turn = math.dist(expected[:2], pose[:2]), abs(wrap(pose[2] - expected[2]))
        most_step = _LEAST_STEP + _OUTLIER * self.noise[0] + abs(speed) * (_STAMP_ERROR + abs(turning) * 0.2 * elapsed)
        most_turn = (
            _LEAST_TURN + _OUTLIER * self.noise[1] + abs(turning) * _STAMP_ERROR + abs(yaw_rate - last[3]) * elapsed
        )
        self._samples = min(self._samples + 1, _SAMPLES)
        if self._samples > _FIRST_SAMPLES:
            if step > most_step or turn > most_turn:
                self.steady = Transform.planar(pose) @ Transform.planar(expected).inverse @ self.steady
                self.jumped = stamp
            step, turn = min(step, most_step), min(turn, most_turn)
        # A step between two noisy poses is on average 1.8 deviations long, and turns by 1.1.
        position, heading = self.noise
        self.noise = (
            position + (step / 1.8 - position) / self._samples,
            heading + (turn / 1.1 - heading) / self._samples,
        )
