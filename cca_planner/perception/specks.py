"""Specks of a grid that lie under the robot. Where the robot stands there is nothing else, so they are not there."""

from collections import deque
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import X_MAX, X_MIN, Y_MAX, Y_MIN, ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.perception.outlines import within
from cca_planner.vehicle.model import Pose, Vehicle

_MOST_SPECKS = 100


class Specks:
    """A speck stays away once the robot has left it, or it would block the robot as it came out from under the body."""

    def __init__(self) -> None:
        self._specks: deque[Floats] = deque(maxlen=_MOST_SPECKS)
        self._cleared: WeakKeyDictionary[Obstacle, Obstacle | None] = WeakKeyDictionary()

    def removed_from(self, grid: Obstacle, vehicle: Vehicle, car: Pose) -> Obstacle:
        """Each obstacle is judged once, where the robot is when it first comes."""
        if grid not in self._cleared and grid.pieces:
            boxes = ObstacleField([grid]).pieces
            low, high = boxes[:, [X_MIN, Y_MIN]], boxes[:, [X_MAX, Y_MAX]]
            centers, small = 0.5 * (low + high), (high - low).max(axis=1) < 0.5 * vehicle.width
            gone = np.zeros(len(boxes), dtype=bool)
            for speck in self._specks:
                gone |= small & (low <= speck).all(axis=1) & (speck <= high).all(axis=1)
            under = small & ~gone & within(vehicle.parts_at(car), vehicle.footprint_radius, centers)
            self._specks.extend(centers[under])
            kept = (grid.pieces[index] for index in np.flatnonzero(~gone & ~under))
            self._cleared[grid] = replace(grid, pieces=tuple(kept)) if (gone | under).any() else None
        return self._cleared.get(grid) or grid
