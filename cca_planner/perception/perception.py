"""All that is known of the surroundings. The node and `drive` both feed it, and the Pilot gets its `world`."""

from collections.abc import Callable

from cca_planner.geometry.field import ObstacleField
from cca_planner.perception.frames import Frames
from cca_planner.perception.scan_feed import ScanFeed
from cca_planner.perception.store import ObstacleStore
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

    @property
    def world(self) -> ObstacleField:
        """It never changes. A new one takes its place when something is different."""
        return self.store.field

    @property
    def problem(self) -> str | None:
        """Why the world is not all that was reported, if it is not. The car must then stand."""
        return self.store.problem or self.scans.problem

    def refresh(self, now: float) -> bool:
        """Brings `world` and `problem` up to date. True if `world` is a new one."""
        self.scans.refresh(now)
        return self.store.refresh(now)

    def reconfigure(self, settings: Settings) -> None:
        before, self.settings = self.settings, settings
        if (before.sensing, before.vehicle.footprint) != (settings.sensing, settings.vehicle.footprint):
            self.scans.clear()

    def restart(self, now: float) -> None:
        """For when the clock has gone back."""
        self.store.restart(now)
        self.scans.restart()

    def clear(self) -> None:
        """Forgets all but the grids."""
        for topic in self.store.topics - {"map", "costmap"}:
            self.store.clear(topic)
        self.scans.clear()
