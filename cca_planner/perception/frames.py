"""Where frames lie in the planning frame, from odometry and from the sensors' mounts."""

import bisect
import math
from collections import deque
from itertools import islice

import numpy as np

from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.odometer import Odometer
from cca_planner.perception.sweep import SweepMotion
from cca_planner.vehicle.model import Pose, wrap

_REMEMBERED_POSES = 1000
# Seconds. Over less, odometry's noise would pass for a velocity.
_SHORTEST_SPAN = 0.05


class NoTransformError(Exception):
    """`late` is true if the frames are connected, and only the transform for that time is missing."""

    def __init__(self, reason: str, late: bool = False) -> None:
        super().__init__(reason)
        self.late = late


class Frames:
    """An empty frame name stands for the planning frame, and a zero stamp for the latest time.

    One thread may note odometry while others look up.
    """

    def __init__(self) -> None:
        #: The frame of the odometry, or None until there has been any.
        self.planning: str | None = None
        self.base = ""
        #: Frames that are fixed to the robot, each with its place in the base frame.
        self.mounts: dict[str, Transform] = {}
        self.odometer = Odometer()
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_REMEMBERED_POSES)

    @property
    def car(self) -> Pose | None:
        """The base frame's latest pose."""
        poses = self._poses
        return poses[-1][1] if poses else None

    def note_odometry(
        self, planning: str, base: str, stamp: float, pose: Pose, twist: tuple[float, float] | None = None
    ) -> None:
        """With `twist`, the speed and the yaw rate, jumps are told from motion."""
        if twist is not None:
            self.odometer.note(stamp, pose, *twist)
        if (planning, base) != (self.planning, self.base):
            self._poses = deque([(stamp, pose)], _REMEMBERED_POSES)
            self.planning, self.base = planning, base
        elif not self._poses or stamp > self._poses[-1][0]:
            self._poses.append((stamp, pose))

    def forget(self) -> None:
        """For when the clock has gone back."""
        self._poses = deque(maxlen=_REMEMBERED_POSES)

    def is_planning(self, frame: str) -> bool:
        return self.planning is not None and frame in ("", self.planning)

    def is_anchored(self, frame: str) -> bool:
        """Whether a frame belongs to the world, as `map` does, and not to something that moves through it."""
        return self.is_planning(frame)

    def lookup(self, frame: str, stamp: float = 0.0) -> Transform:
        """From `frame` into the planning frame, or NoTransformError."""
        if self.planning is None:
            raise NoTransformError("no odometry has named the planning frame yet", late=True)
        if self.is_planning(frame):
            return IDENTITY
        if frame == self.base:
            return self.base_at(stamp)
        if frame in self.mounts:
            return self.base_at(stamp) @ self.mounts[frame]
        return self._elsewhere(
            frame, stamp, f"no transform from frame {frame!r} to the planning frame {self.planning!r}"
        )

    def _elsewhere(self, frame: str, stamp: float, missing: str) -> Transform:
        """For a subclass that knows more frames. `missing` says that this one is not known."""
        raise NoTransformError(missing)

    def sweep(self, time: float, duration: float) -> SweepMotion:
        """The motion during `duration` around a time, in the odometer's steady frame.

        Beyond the odometry that there is, the motion goes on as it ended. Only what follows the last jump is used.
        """
        poses, span = self._poses.copy(), max(0.5 * abs(duration), _SHORTEST_SPAN)
        time = time or poses[-1][0]
        start = max(min(time, poses[-1][0]) - 2.0 * span, self.odometer.jumped)
        first = bisect.bisect_left(poses, start, key=lambda entry: entry[0])
        first = min(first - (first > 0 and poses[first - 1][0] >= self.odometer.jumped), len(poses) - 1)
        stamps, rows = (np.array(column) for column in zip(*islice(poses, first, None), strict=True))
        rows[:, 2] = rows[0, 2] + np.cumsum((np.diff(rows[:, 2], prepend=rows[0, 2]) + math.pi) % math.tau - math.pi)
        times = np.array([time - span, time, time + span, stamps[-1] - span])
        found = np.column_stack([np.interp(times, stamps, column) for column in rows.T])
        lasted = min(span, stamps[-1] - stamps[0]) or 1.0
        found = found[:3] + np.maximum(times[:3, None] - stamps[-1], 0.0) * ((rows[-1] - found[3]) / lasted)
        if (steady := self.odometer.steady) is not IDENTITY:
            found = np.column_stack([steady.inverse.on_ground(found[:, :2]), found[:, 2] - steady.pose[2]])
        return SweepMotion(found, span)

    def base_at(self, stamp: float) -> Transform:
        """The base frame, between the odometry messages around `stamp`; or NoTransformError."""
        poses = self._poses.copy()
        if poses and (stamp == 0.0 or abs(stamp - poses[-1][0]) < 1e-6):
            return Transform.planar(poses[-1][1])
        after = bisect.bisect_right(poses, stamp, key=lambda entry: entry[0])
        if not 0 < after < len(poses):
            between = f"from frame {self.base!r} to the planning frame {self.planning!r}"
            raise NoTransformError(f"no transform {between}: odometry does not cover the message's time", late=True)
        (start, (x, y, yaw)), (end, (next_x, next_y, next_yaw)) = poses[after - 1], poses[after]
        share = (stamp - start) / (end - start)
        return Transform.planar(
            (x + share * (next_x - x), y + share * (next_y - y), yaw + share * wrap(next_yaw - yaw))
        )
