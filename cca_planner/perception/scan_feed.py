"""Places each scan where it was taken, and hands the store all that scans have seen as one obstacle."""

import math
from collections import deque
from collections.abc import Callable

from cca_planner.geometry.obstacle import Obstacle
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.perception.scan_obstacles import ScanObstacles
from cca_planner.perception.scans import Scan
from cca_planner.perception.store import Key, ObstacleStore, Report
from cca_planner.settings.planner import Settings

_KEY, _NAME = Key("scan"), "the scan"
_MOST_WAITING = 50
# The cosine of the steepest tilt at which a scan is still read as level.
_LEVEL = math.cos(math.radians(30.0))


class ScanFeed:
    """Each sensor has a frame of its own."""

    def __init__(self, store: ObstacleStore, frames: Frames, settings: Callable[[], Settings]) -> None:
        self._store, self._frames, self._settings = store, frames, settings
        self._memory = ScanObstacles(settings())
        self._waiting: dict[str, deque[tuple[float, Scan]]] = {}
        self._waiting_since: dict[str, float] = {}
        self._seen: Obstacle | None = None
        #: Why scans cannot be placed, if they cannot.
        self.problem: str | None = None

    def add(self, frame: str, stamp: float, scan: Scan, received: float) -> None:
        self._waiting.setdefault(frame, deque(maxlen=_MOST_WAITING)).append((stamp, scan))
        self._waiting_since.setdefault(frame, received)

    def refresh(self, now: float) -> None:
        self.problem = None
        if self._frames.planning is None:
            return
        for frame in list(self._waiting):
            error = self._place_newest(frame, now)
            if not self._waiting[frame]:
                del self._waiting[frame], self._waiting_since[frame]
            elif error and (not error.late or now - self._waiting_since[frame] > self._settings().inputs.timeout):
                self.problem = f"{_NAME}: {error}"

    def restart(self) -> None:
        self._waiting.clear()
        self._waiting_since.clear()

    def clear(self) -> None:
        """Forgets all that was seen."""
        self.restart()
        self._memory, self._seen = ScanObstacles(self._settings()), None

    def _place_newest(self, frame: str, now: float) -> NoTransformError | None:
        """Older scans are skipped, since a newer one of the same sensor shows the same surroundings later."""
        waiting, error = self._waiting[frame], None
        for index in reversed(range(len(waiting))):
            try:
                self._take(frame, *waiting[index], now)
            except NoTransformError as missing:
                error = error or missing
                continue
            except ValueError as refusal:
                self._store.refuse(_KEY, _NAME, str(refusal))
                self._seen = None
            for _ in range(index + 1):
                waiting.popleft()
            self._waiting_since[frame] = now
            break
        return error

    def _take(self, frame: str, stamp: float, scan: Scan, now: float) -> None:
        frames = self._frames
        sensor, base = frames.lookup(frame, stamp), frames.base_at(stamp)
        if abs(sensor.rotation[2, 2]) < _LEVEL:
            raise ValueError(f"its frame {frame!r} is tilted by more than 30°")
        turn = sensor.handedness
        scan = scan._replace(angle_min=turn * scan.angle_min, angle_increment=turn * scan.angle_increment)
        seen = self._memory.update(scan, sensor.pose, base.pose)
        if seen is not self._seen:
            self._seen = seen
            self._store.put(_KEY, _NAME, Report("", 0.0, now, lambda _: (seen,)))
