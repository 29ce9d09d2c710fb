"""All that the planner knows of its surroundings at one time."""

from collections.abc import Iterable
from functools import cached_property

from cca_planner.geometry.field import KIND, ObstacleField
from cca_planner.geometry.obstacle import SHADOW, UNCHARTED, Obstacle
from cca_planner.perception.seen import Seen


class World(ObstacleField):
    """The field of obstacles, and beside it what is not known. It never changes."""

    def __init__(self, obstacles: Iterable[Obstacle] = (), seen: Seen | None = None) -> None:
        kinds: dict[int, list[Obstacle]] = {SHADOW: [], UNCHARTED: []}
        solid: list[Obstacle] = []
        for obstacle in obstacles:
            kinds.get(obstacle.doubt.kind if obstacle.doubt else 0, solid).append(obstacle)
        super().__init__(solid)
        #: None if no scan, cloud or costmap has come, when the obstacles are the whole world.
        self.seen = seen
        self.shadows, self.uncharted = ObstacleField(kinds[SHADOW]), ObstacleField(kinds[UNCHARTED])

    @cached_property
    def threats(self) -> ObstacleField:
        """The pieces that move, or might, and the shadows out of which something may."""
        return self.only(self.pieces[:, KIND] != 0.0).plus(self.shadows)


def seen_in(field: ObstacleField) -> Seen | None:
    return field.seen if isinstance(field, World) else None
