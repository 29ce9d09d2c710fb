"""Keeps Gazebo's moving obstacles and the scenario's own time together."""

import math
from collections.abc import Sequence

import numpy as np

from cca_planner.geometry.obstacle import Obstacle
from cca_planner.simulation.gazebo.chassis import Velocity
from cca_planner.simulation.gazebo.world import PHYSICS_STEP, mover_name, tracked_movers
from cca_planner.vehicle.model import Pose

# Seconds in which one that is off its track makes up for most of that.
_CATCHING_UP = 0.25


class GazeboTraffic:
    """Those with a velocity set off together, some steps after they are told to, and the first that is seen to have
    moved tells when. Those with a track are steered along it."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self._tracked = tracked_movers(obstacles)
        movers = {mover_name(index): each for index, each in enumerate(obstacles) if each.moves}
        self._steady = {name: each for name, each in movers.items() if name not in self._tracked}
        self._behind = {name: np.zeros(2) for name in self._tracked}
        self._start: float | None = None

    @property
    def waiting(self) -> bool:
        """Whether there are moving obstacles that have not yet set off."""
        return bool(self._steady or self._tracked) and self._start is None

    @property
    def needs_poses(self) -> bool:
        return self.waiting or bool(self._tracked)

    def elapsed(self, now: float) -> float:
        return 0.0 if self._start is None else max(now - self._start, 0.0)

    def release(self, now: float) -> None:
        """Call it when they are told to set off."""
        if not self._steady:
            self._start = now

    def observe(self, name: str, stamp: float, pose: Pose) -> None:
        """Takes the pose of a model."""
        x, y, yaw = pose
        if tracked := self._tracked.get(name):
            self._behind[name] = tracked.center + tracked.track.at(self.elapsed(stamp)) - (x, y)
        elif self.waiting and (mover := self._steady.get(name)):
            if mover.yaw_rate:
                under_way = yaw / mover.yaw_rate
            else:
                under_way = math.dist((x, y), mover.center) / math.hypot(*mover.velocity)
            if under_way > 0.5 * PHYSICS_STEP:
                self._start = stamp - under_way

    def velocities(self, now: float, period: float) -> dict[str, Velocity]:
        """For those with a track, until the next call."""
        elapsed, velocities = self.elapsed(now), {}
        for name, mover in self._tracked.items():
            step = mover.track.at(elapsed + period * (not self.waiting)) - mover.track.at(elapsed)
            east, north = (step / period + self._behind[name] / _CATCHING_UP).tolist()
            velocities[name] = Velocity(east, north, 0.0)
        return velocities

    def reset(self) -> None:
        self._start = None
