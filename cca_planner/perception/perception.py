"""All that is known of the surroundings. The node and `drive` both feed it, and the Pilot gets its `world`."""

from collections.abc import Callable

from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import MOVING, Obstacle
from cca_planner.perception.costmap import CostmapReader, without_movers
from cca_planner.perception.footprint_clearing import COSTMAP_DEPTH, SCAN_DEPTH, without_footprint
from cca_planner.perception.frames import Frames
from cca_planner.perception.occupancy import GridReader, OccupancyMap
from cca_planner.perception.scan_feed import COSTMAP, ScanFeed
from cca_planner.perception.specks import Specks
from cca_planner.perception.store import Key, ObstacleStore
from cca_planner.perception.world import World
from cca_planner.settings.planner import Settings


class Perception:
    """For one thread. Put reports into `store` and scans into `scans`; then call `refresh`.

    `warn(subject, text)` hears of input that is refused.
    """

    def __init__(
        self, settings: Settings, frames: Frames | None = None, warn: Callable[[str, str], None] = lambda *_: None
    ) -> None:
        self.settings, self.frames = settings, frames or Frames()
        self.store = ObstacleStore(self.frames, lambda: self.settings, warn)
        self.scans = ScanFeed(self.store, self.frames, lambda: self.settings)
        #: For grids, which any one thread may read into reports. Each goes under the key of its topic alone.
        self.grids = {"map": GridReader(), "costmap": CostmapReader()}
        #: It never changes. A new one takes its place when something is different.
        self.world = World()
        self._specks, self._looks = Specks(), self.scans.looks
        self._declared: ObstacleField | None = None

    @property
    def problem(self) -> str | None:
        """Why the world is not all that was reported, if it is not. The robot must then stand."""
        return self.store.problem or self.scans.problem

    def refresh(self, now: float) -> bool:
        """Brings `world` and `problem` up to date. True if `world` is a new one."""
        if self.store.refresh(now):
            self._declared, self._looks = None, -1
        while self.store.costmaps:
            report = self.store.costmaps.pop(0)
            self.scans.add_costmap(report.cells, report.stamp, report.received)
        self.scans.refresh(now, self._declared_field)
        if self._looks == self.scans.looks or self.frames.car is None:
            return False
        known, self._looks = self.scans.known(), self.scans.looks
        obstacles = [each for found, _ in known.values() for each in found]
        painted = [each for each in known.get(COSTMAP, ([], []))[0] if each.doubt and each.doubt.kind == MOVING]
        reported = [self._as_it_counts(key, each, painted) for key, each in self.store.obstacles()]
        obstacles += [each for each in reported if not each.remembered]
        sensed = [(ObstacleField([each]), COSTMAP_DEPTH) for each in reported if each.remembered]
        sensed += [(each, SCAN_DEPTH) for _, found in known.values() for each in found]
        fields = [without_footprint(each, self.settings.vehicle, self.frames.car, depth) for each, depth in sensed]
        self.world = World(obstacles, self.scans.seen(), fields, now, self.settings.safety.mover_acceleration)
        return True

    def _declared_field(self) -> ObstacleField:
        """The map and the outlines. A costmap only repeats what sensors have seen."""
        if self._declared is None:
            self._declared = ObstacleField(
                each for key, each in self.store.obstacles() if key != COSTMAP and not each.doubt
            )
        return self._declared

    def _as_it_counts(self, key: Key, obstacle: Obstacle, painted: list[Obstacle]) -> Obstacle:
        """A grid's cells lose the specks under the robot, and a costmap's the movers that are `painted` into it."""
        if key.topic not in self.grids or obstacle.doubt or self.frames.car is None:
            return obstacle
        obstacle = self._specks.removed_from(obstacle, self.settings.vehicle, self.frames.car)
        return without_movers(obstacle, painted) if key == COSTMAP else obstacle

    def add_grid(self, topic: str, grid: OccupancyMap, frame: str, stamp: float, received: float) -> None:
        """Reads a "map" or a "costmap" here and now. Raises ValueError to refuse it."""
        self.store.put(Key(topic), f"the {topic}", self.grids[topic].read(grid, self.settings, frame, stamp, received))

    def reconfigure(self, settings: Settings) -> None:
        before, self.settings = self.settings, settings
        if _layout(before) != _layout(settings):
            self.scans.clear()

    def restart(self, now: float) -> None:
        """For when the clock has gone back."""
        self.store.restart(now)
        self.scans.restart(now)

    def clear(self) -> None:
        """Forgets all but the latest grids, which are to be read again."""
        self._specks = Specks()
        for topic in self.store.topics - self.grids.keys():
            self.store.clear(topic)
        self.scans.clear()


def _layout(settings: Settings) -> tuple[object, ...]:
    """What sensors have remembered is of no use once this changes."""
    return (
        settings.sensing,
        settings.vehicle.footprint,
        settings.vehicle.footprint_shape,
        settings.safety,
    )
