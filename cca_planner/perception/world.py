"""All that the planner knows of its surroundings at one time."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import (
    COUNT,
    KIND,
    RADIUS,
    SEEN,
    SPEED_ERROR,
    VELOCITY_X,
    VELOCITY_Y,
    YAW_RATE,
    ObstacleField,
    Surroundings,
    ellipse_at,
    place_piece,
)
from cca_planner.geometry.gap import hull_gap
from cca_planner.geometry.obstacle import AT_REST, SHADOW, TENTATIVE, UNCHARTED, Obstacle
from cca_planner.perception.seen import Seen
from cca_planner.settings.safety import SafetySettings

_NOTHING = ObstacleField()


class World(ObstacleField):
    """The field of obstacles, and beside it what may move and what is not known. It never changes.

    `fields` are more obstacles, already packed. `now` is when it was made, and `acceleration` how hard anything in it
    can change its velocity.
    """

    def __init__(
        self,
        obstacles: Iterable[Obstacle] = (),
        seen: Seen | None = None,
        fields: Sequence[ObstacleField] = (),
        now: float = 0.0,
        acceleration: float = SafetySettings.mover_acceleration,
    ) -> None:
        solid: list[Obstacle] = []
        possible: list[Obstacle] = []
        uncharted: list[Obstacle] = []
        lists = {SHADOW: possible, TENTATIVE: possible, AT_REST: possible, UNCHARTED: uncharted}
        for obstacle in obstacles:
            lists.get(obstacle.doubt.kind if obstacle.doubt else 0, solid).append(obstacle)
        fields = [each for each in fields if len(each.pieces)]
        self._parts = [ObstacleField(solid), *(each for each in fields if each.pieces[0, KIND] != AT_REST)]
        self._join(self._parts)
        resting = [each for each in fields if each.pieces[0, KIND] == AT_REST]
        #: What only the stop keeps clear of.
        self._possible = ObstacleField(possible) if possible else _NOTHING
        if resting:
            self._possible = self._possible.plus(*resting)
        #: None if no scan, cloud or costmap has come, when the obstacles are the whole world.
        self.seen = seen
        self.uncharted = ObstacleField(uncharted) if uncharted else _NOTHING
        self._now, self._acceleration = now, acceleration

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_parts": []}

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        return tuple(each for part in self._parts or [self.plus(_NOTHING)] for each in part.obstacles)

    @cached_property
    def shadows(self) -> ObstacleField:
        """The edges out of which something may come."""
        return self._possible.only(self._possible.pieces[:, KIND] == SHADOW)

    @cached_property
    def threats(self) -> ObstacleField:
        """The pieces that move, or might, and the shadows out of which something may."""
        return self.only(self.pieces[:, KIND] != 0.0).plus(self._possible)

    def may_be_occupied(self, points: Floats, time: float) -> Mask:
        """Which points, (n, 2) in the odometry's frame, the stop must treat as taken at `time`.

        These lie in an obstacle, within the reach of what moves or may, or on ground that has not lately been seen.
        The clearance is not included.
        """
        points = np.asarray(points, dtype=float).reshape(-1, 2)
        taken, finite = np.ones(len(points), dtype=bool), np.isfinite(points).all(axis=1)
        if finite.any():
            points = points[finite]
            (x, y), since = points[0].tolist(), float(self._now - time)
            near = self.plus(self._possible).around(x, y, math.inf, float(time))
            is_reached = _reached(points - (x, y), near, since, float(self._acceleration))
            taken[finite] = is_reached if self.seen is None else is_reached | ~self.seen.has(points)
        return taken


def seen_in(field: ObstacleField) -> Seen | None:
    return field.seen if isinstance(field, World) else None


@inner
def reach_of(pieces: Floats, piece: int, age: float, acceleration: float) -> float:
    """e·t + ½·a·t²: how far a piece can be from its prediction, `age` after it was seen."""
    if pieces[piece, KIND] == 0.0:
        return 0.0
    if pieces[piece, KIND] == SHADOW:
        return pieces[piece, SPEED_ERROR] * age
    if pieces[piece, SPEED_ERROR] > 0.0:
        # A turn that was only estimated may not be happening.
        acceleration += abs(pieces[piece, YAW_RATE]) * math.hypot(pieces[piece, VELOCITY_X], pieces[piece, VELOCITY_Y])
    return age * (pieces[piece, SPEED_ERROR] + 0.5 * acceleration * age)


@kernel("f8[:, ::1], Surroundings, f8, f8")
def _reached(points: Floats, near: Surroundings, now: float, acceleration: float) -> Mask:
    """At time 0."""
    (vertices, pieces), is_reached, placed = near, np.zeros(len(points), np.bool_), np.empty_like(near.vertices)
    for piece in range(len(pieces)):
        count, ellipse = int(pieces[piece, COUNT]), ellipse_at(pieces, piece, 0.0)
        place_piece(vertices, pieces, piece, 0.0, placed, 0)
        grown = pieces[piece, RADIUS] + reach_of(pieces, piece, max(-min(pieces[piece, SEEN], now), 0.0), acceleration)
        farthest = 0.0
        for corner in range(count):
            farthest = max(farthest, math.hypot(placed[corner, 0] - placed[0, 0], placed[corner, 1] - placed[0, 1]))
        farthest += grown + math.sqrt(ellipse[0] + ellipse[2])
        for row in range(len(points)):
            is_near = (points[row, 0] - placed[0, 0]) ** 2 + (points[row, 1] - placed[0, 1]) ** 2 <= farthest**2
            if is_near and not is_reached[row]:
                is_reached[row] = hull_gap(points[row : row + 1], 1, placed, 0, count, ellipse)[0] <= grown
    return is_reached
