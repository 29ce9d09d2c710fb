"""What is really there, packed for a simulated sensor."""

from collections.abc import Sequence

import numpy as np

from cca_planner.geometry.field import COUNT, FIRST, X_MAX, X_MIN, Y_MAX, Y_MIN, ObstacleField, Surroundings
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.simulation.tracks import Crowd, TrackedObstacle


class TrueWorld:
    """Unlike an ObstacleField, it follows tracks."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self._untracked = ObstacleField(each for each in obstacles if not isinstance(each, TrackedObstacle))
        self._crowd = Crowd(obstacles)
        members = self._crowd.members
        self._at_start = ObstacleField(each.halted() for each in members)
        self._owners = np.repeat(np.arange(len(members)), np.array([len(each.pieces) for each in members], dtype=int))
        self._vertex_owners = np.repeat(self._owners, self._at_start.pieces[:, COUNT].astype(int))

    def around(self, x: float, y: float, distance: float, time: float) -> Surroundings:
        """Every piece within `distance` of (x, y) at `time`, and perhaps more."""
        rest = self._untracked.around(x, y, distance, time)
        if not self._crowd.members:
            return rest
        place, offsets = np.array([[x, y]]), self._crowd.offsets(np.array([time]))
        near, shifts = self._crowd.gaps(offsets, place)[:, 0] <= distance, offsets[:, 0] - place
        vertices = (self._at_start.vertices + shifts[self._vertex_owners])[near[self._vertex_owners]]
        chosen = near[self._owners]
        pieces = self._at_start.pieces[chosen]
        pieces[:, FIRST] = len(rest.vertices) + np.cumsum(pieces[:, COUNT]) - pieces[:, COUNT]
        pieces[:, [X_MIN, Y_MIN, X_MAX, Y_MAX]] += np.tile(shifts[self._owners[chosen]], 2)
        return Surroundings(np.concatenate([rest.vertices, vertices]), np.concatenate([rest.pieces, pieces]))
