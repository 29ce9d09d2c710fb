"""Checks the stop's assumption against what came next: returns must lie where something was thought possible."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.perception.world import World
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.braking import Braking
from cca_planner.vehicle.model import Pose

HORIZONS = (0.3, 0.6)  # s
_LEAST_RADIUS = 4.0  # m
_MOST_RETURNS = 4000  # of one reading
# How far a world's age may be from the horizon, as a share of that.
_SLACK = 0.5
_AROUND = np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(8) * np.pi / 4])


@dataclass
class Surprises:
    """Counts at one horizon."""

    horizon: float
    readings: int = 0
    returns: int = 0
    #: Returns outside `may_be_occupied`; those that were outside by more than the clearance; and readings with those.
    outside: int = 0
    beyond_clearance: int = 0
    readings_beyond_clearance: int = 0


class SurpriseTally:
    def __init__(self, settings: Settings) -> None:
        vehicle, self._clearance = settings.vehicle, settings.clearance
        stop = Braking(vehicle.max_deceleration).distance(vehicle.max_speed) + vehicle.reach + vehicle.footprint_radius
        #: Only returns this near the robot count, since no stop goes farther.
        self.radius = max(_LEAST_RADIUS, float(np.ceil(stop)))
        self.counts = [Surprises(horizon) for horizon in HORIZONS]
        self._worlds: deque[tuple[float, World]] = deque()

    def remember(self, time: float, world: World) -> None:
        """`world` is what was known from the readings up to `time`."""
        self._worlds.append((time, world))
        while self._worlds[0][0] < time - (1.0 + _SLACK) * max(HORIZONS):
            self._worlds.popleft()

    def check(self, time: float, points: Floats, robot: Pose) -> Floats:
        """Counts the (n, 2) returns of a reading at `time`. Returns those that were outside at any horizon."""
        points = points[np.hypot(*(points - robot[:2]).T) <= self.radius]
        points = np.ascontiguousarray(points[:: len(points) // _MOST_RETURNS + 1], dtype=float)
        ever = np.zeros(len(points), bool)
        for count in self.counts if self._worlds and len(points) else ():
            then, world = min(self._worlds, key=lambda each: abs(time - each[0] - count.horizon))
            if abs(time - then - count.horizon) > _SLACK * count.horizon:
                continue
            outside = ~world.may_be_occupied(points, time)
            ring = points[outside, None] + self._clearance * _AROUND
            near = world.may_be_occupied(ring.reshape(-1, 2), time).reshape(-1, len(_AROUND)).any(axis=1)
            count.readings += 1
            count.returns += len(points)
            count.outside += int(outside.sum())
            count.beyond_clearance += int((~near).sum())
            count.readings_beyond_clearance += not near.all()
            ever |= outside
        return points[ever]
