"""What is really there, packed for a simulated sensor."""

from collections.abc import Mapping, Sequence

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.geometry.field import COUNT, FIRST, INDEX, X_MAX, X_MIN, Y_MAX, Y_MIN, ObstacleField, Surroundings
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.scene.tracks import Crowd, TrackedObstacle


class TrueWorld:
    """Unlike an ObstacleField, it follows tracks. `darkness` is the share of beams that an obstacle swallows."""

    def __init__(self, obstacles: Sequence[Obstacle], darkness: Mapping[Obstacle, float] | None = None) -> None:
        self._untracked = ObstacleField(each for each in obstacles if not isinstance(each, TrackedObstacle))
        self._crowd = Crowd(obstacles)
        members = self._crowd.members
        self._at_start = ObstacleField(each.halted() for each in members)
        self._owners = np.repeat(np.arange(len(members)), np.array([len(each.pieces) for each in members], dtype=int))
        self._vertex_owners = np.repeat(self._owners, self._at_start.pieces[:, COUNT].astype(int))
        dark, owners = darkness or {}, (*self._untracked.obstacles, *members)
        self.has_dark = any(dark.values())
        counts = np.array([len(each.pieces) for each in owners], dtype=int)
        #: For each untracked piece, and then for each tracked one.
        self._darkness = np.array([dark.get(each, 0.0) for each in owners]).repeat(counts)

    def around(self, x: float, y: float, distance: float, time: float) -> Surroundings:
        """Every piece within `distance` of (x, y) at `time`, and perhaps more."""
        return self._around(x, y, distance, time)[0]

    def during(
        self, x: float, y: float, distance: float, time: float, times: Floats
    ) -> tuple[Surroundings, Floats, Floats]:
        """As `around`, with how far tracks have shifted each piece at `times`, (pieces, times, 2), and its darkness."""
        near, tracked = self._around(x, y, distance, time)
        shifts, rows = np.zeros((len(near.pieces), len(times), 2)), near.pieces[:, INDEX].astype(int)
        if len(tracked):
            offsets = self._crowd.offsets(np.append(times, time))[tracked]
            shifts[-len(tracked) :] = offsets[:, :-1] - offsets[:, -1:]
            rows[-len(tracked) :] += len(self._untracked.pieces)
        return near, shifts, self._darkness[rows]

    def _around(self, x: float, y: float, distance: float, time: float) -> tuple[Surroundings, Ints]:
        """The tracked pieces come last, and the second result has the member of the crowd that owns each."""
        rest = self._untracked.around(x, y, distance, time)
        if not self._crowd.members:
            return rest, self._owners
        place, offsets = np.array([[x, y]]), self._crowd.offsets(np.array([time]))
        near, shifts = self._crowd.gaps(offsets, place)[:, 0] <= distance, offsets[:, 0] - place
        vertices = (self._at_start.vertices + shifts[self._vertex_owners])[near[self._vertex_owners]]
        chosen = near[self._owners]
        pieces = self._at_start.pieces[chosen]
        pieces[:, FIRST] = len(rest.vertices) + np.cumsum(pieces[:, COUNT]) - pieces[:, COUNT]
        pieces[:, [X_MIN, Y_MIN, X_MAX, Y_MAX]] += np.tile(shifts[self._owners[chosen]], 2)
        both = Surroundings(np.concatenate([rest.vertices, vertices]), np.concatenate([rest.pieces, pieces]))
        return both, self._owners[chosen]
