"""Checks odometry's twist against its poses, and takes the speeds from the poses if it does not fit."""

import math
from collections import deque

from cca_planner.control.noise import Noise
from cca_planner.vehicle.model import Pose, wrap

# Stretches in a row that set a rate aside, and that bring it back. One alone may be a jump of the pose.
_MISFITS, _FITS = 3, 10
# A stretch misfits if its two measures differ by this share of the larger.
_UNLIKE = 0.6
# Seconds: the shortest stretch and the longest, and the most over which poses are differenced.
_SHORTEST, _LONGEST, _WIDEST = 0.09, 2.0, 0.5


class _Rate:
    """One part of the twist. `least` is the least motion that is worth judging."""

    def __init__(self, least: float) -> None:
        self._least, self._noise = least, Noise()
        self.fits, self._streak = True, 0
        self._duration = self._told = self._seen = 0.0
        self._steps: deque[tuple[float, float]] = deque(maxlen=200)

    def vet(self, elapsed: float, told: float, step: float, has_moved: bool) -> float:
        """`step` is by how much the pose has changed in the time `elapsed`."""
        self._duration, self._told, self._seen = (
            self._duration + elapsed,
            self._told + told * elapsed,
            self._seen + step,
        )
        self._noise.add(step - told * elapsed * self.fits)
        self._steps.appendleft((elapsed, step))
        if has_moved:
            self._judge()
        return told if self.fits else self._from_poses() * has_moved

    def _judge(self) -> None:
        larger = max(abs(self._told), abs(self._seen))
        if self._duration >= _SHORTEST and larger > self._least + 10.0 * math.sqrt(self._noise.variance):
            fits = abs(self._told - self._seen) < _UNLIKE * larger
            self._streak = 0 if fits == self.fits else self._streak + 1
            if self._streak >= (_FITS if fits else _MISFITS):
                self.fits, self._streak = fits, 0
        elif self._duration < _LONGEST:
            return
        else:
            self._streak = 0
        self._duration = self._told = self._seen = 0.0

    def _from_poses(self) -> float:
        """Over as long as their noise needs."""
        width, duration, total = min(math.sqrt(self._noise.variance) / 0.04, _WIDEST), 0.0, 0.0
        for elapsed, step in self._steps:
            duration, total = duration + elapsed, total + step
            if duration >= width:
                break
        return total / duration


class TwistCheck:
    def __init__(self) -> None:
        self._speed, self._turning = _Rate(0.005), _Rate(0.03)
        self._last: tuple[float, Pose] | None = None
        #: The speed and the yaw rate to go by.
        self.twist = 0.0, 0.0

    @property
    def has_speed(self) -> bool:
        return self._speed.fits

    @property
    def warning(self) -> str | None:
        parts = [name for name, rate in (("speed", self._speed), ("yaw rate", self._turning)) if not rate.fits]
        return f"its twist does not fit its poses, so the {' and '.join(parts)} is taken from those" if parts else None

    def vet(self, stamp: float, pose: Pose, speed: float, yaw_rate: float) -> tuple[float, float]:
        """Takes odometry of the rear axle, and returns `twist`."""
        last, self._last = self._last, (stamp, pose)
        if last is not None and 1e-4 < (elapsed := stamp - last[0]) < _WIDEST:
            (x, y, yaw), turn = last[1], wrap(pose[2] - last[1][2])
            advance = (pose[0] - x) * math.cos(yaw + 0.5 * turn) + (pose[1] - y) * math.sin(yaw + 0.5 * turn)
            moved = pose != last[1]
            self.twist = (
                self._speed.vet(elapsed, speed, advance, moved),
                self._turning.vet(elapsed, yaw_rate, turn, moved),
            )
        elif self.warning is None:
            self.twist = speed, yaw_rate
        return self.twist
