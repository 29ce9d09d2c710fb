"""What the planner knew now and then during a drive, kept for the picture."""

from typing import NamedTuple

from cca_planner.geometry.field import KIND, ObstacleField
from cca_planner.perception.seen import Seen
from cca_planner.perception.world import World
from cca_planner.safety.guard import StopCheck

_FIRST_PERIOD, _MOST = 0.25, 400


class Glimpse(NamedTuple):
    time: float
    seen: Seen | None
    #: What moves, or might.
    tracks: ObstacleField
    ruling: StopCheck | None


class Glimpses(list[Glimpse]):
    """However long the drive, there are no more than a few hundred."""

    _period = _FIRST_PERIOD

    def note(self, time: float, world: World, ruling: StopCheck | None) -> None:
        if (world.seen is None and ruling is None) or (self and time - self[-1].time < self._period - 1e-6):
            return
        self.append(Glimpse(time, world.seen, world.only(world.pieces[:, KIND] != 0.0), ruling))
        if len(self) > _MOST:
            self[:], self._period = self[::2], 2.0 * self._period
