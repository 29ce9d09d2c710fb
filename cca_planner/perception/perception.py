"""All that is known of the surroundings. The node and `drive` both feed it, and the Pilot gets its `world`."""

from collections.abc import Callable

from cca_planner.geometry.transform import Transform
from cca_planner.perception.costmap import CostmapReader
from cca_planner.perception.frames import Frames
from cca_planner.perception.occupancy import GridReader, OccupancyMap
from cca_planner.perception.scan_feed import ScanFeed
from cca_planner.perception.store import Key, ObstacleStore
from cca_planner.perception.trodden import Trodden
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
        self.grids = {"map": GridReader(), "costmap": CostmapReader(self.frames)}
        #: It never changes. A new one takes its place when something is different.
        self.world = World()
        self._trodden, self._looks = Trodden(), self.scans.looks

    @property
    def problem(self) -> str | None:
        """Why the world is not all that was reported, if it is not. The car must then stand."""
        return self.store.problem or self.scans.problem

    def refresh(self, now: float) -> bool:
        """Brings `world` and `problem` up to date. True if `world` is a new one."""
        self.scans.refresh(now)
        changed = self.store.refresh(now) or self.store.looks or self._looks != self.scans.looks
        if not changed or (car := self.frames.car) is None:
            self._looks = -1 if changed else self._looks
            return False
        vehicle, steady, ground = self.settings.vehicle, self.frames.odometer.steady, self.scans.seen
        while self.store.looks:
            space, frame = self.store.looks.pop()
            ground.add_space((steady.inverse @ Transform.planar(car)).pose, space, steady.inverse @ frame)
        obstacles = (
            self._trodden.without_specks(each, vehicle, car) if key.topic in self.grids and not each.doubt else each
            for key, each in self.store.obstacles()
        )
        self.world, self._looks = World(obstacles, ground.snapshot(steady, self.scans.look_astern)), self.scans.looks
        return True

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
        self.scans.restart()

    def clear(self) -> None:
        """Forgets all but the latest grids, which are to be read again."""
        self.grids["costmap"], self._trodden = CostmapReader(self.frames), Trodden()
        for topic in self.store.topics - self.grids.keys():
            self.store.clear(topic)
        self.scans.clear()


def _layout(settings: Settings) -> tuple[object, ...]:
    """What sensors have remembered is of no use once this changes."""
    return (
        settings.sensing,
        settings.vehicle.footprint,
        settings.vehicle.footprint_shape,
        settings.safety.mover_acceleration,
    )
