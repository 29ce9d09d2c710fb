"""How far the odometry strays from the poses that scan matching gives."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.geometry.transform import Transform
from cca_planner.replay.way import RecordedWay

# Motion is compared over stretches of this length or this turn, which are long beside the matching's noise.
_STRETCH, _STRETCH_TURN = 1.0, 1.0  # m, rad
# A figure per metre or per radian needs this many of them.
_ENOUGH = 2.0


class Drift(NamedTuple):
    """Each is None if the robot did not drive or turn enough to tell. Signs are of the odometry less the truth."""

    #: Metres of position, in any direction, per metre driven.
    position_per_metre: float | None
    #: The share by which it counts too far.
    distance_scale: float | None
    #: Radians to the left per metre forward.
    yaw_per_metre: float | None
    #: The share by which it counts too much turning.
    yaw_per_radian: float | None


class DriftTally:
    def __init__(self, way: RecordedWay) -> None:
        self._way = way
        self._start: tuple[float, Transform, Transform] | None = None
        # Rows of x, y and yaw by odometry, and the same by matching, each from the start of its stretch.
        self._stretches: list[tuple[float, ...]] = []

    def note(self, time: float, correction: Transform) -> None:
        """`correction` leads from the odometry's frame to the one in which what stands stays still."""
        counted = Transform.planar(self._way.pose_at(time))
        matched = correction @ counted
        if self._start is not None:
            since, first_counted, first_matched = self._start
            x, y, yaw = (first_counted.inverse @ counted).pose
            if math.hypot(x, y) < _STRETCH and abs(yaw) < _STRETCH_TURN:
                return
            if not ((self._way.jumps > since - 1.0) & (self._way.jumps < time + 1.0)).any():
                self._stretches.append((x, y, yaw, *(first_matched.inverse @ matched).pose))
        self._start = time, counted, matched

    def drift(self) -> Drift:
        rows = np.array(self._stretches).reshape(-1, 6)
        counted, matched = rows[:, :3], rows[:, 3:]
        errors, lengths, turns = counted - matched, np.hypot(*matched[:, :2].T), matched[:, 2]
        errors[:, 2] = np.remainder(errors[:, 2] + math.pi, 2.0 * math.pi) - math.pi
        causes = np.column_stack([np.copysign(lengths, matched[:, 0]), turns])
        driven = np.hypot(*counted[:, :2].T) >= 0.5 * _STRETCH
        has_driven, has_turned = lengths[driven].sum() >= _ENOUGH, np.abs(turns).sum() >= _ENOUGH
        if not has_driven and not has_turned:
            return Drift(None, None, None, None)
        # On one steady arc, distance and turn cannot be told apart; the cut-off then shares the error between them.
        per_metre, per_radian = np.linalg.lstsq(causes * [has_driven, has_turned], errors[:, 2], 0.05)[0].tolist()
        if not has_driven:
            return Drift(None, None, None, per_radian)
        position = float(np.hypot(*errors[driven, :2].T).sum() / lengths[driven].sum())
        scale = float(np.hypot(*counted[driven, :2].T).sum() / lengths[driven].sum() - 1.0)
        return Drift(position, scale, per_metre, per_radian if has_turned else None)
