"""Places each scan and cloud where it was taken, and hands the store what its sensor then knows."""

import contextlib
import math
from collections import deque
from collections.abc import Callable

from cca_planner.base.limits import MOST_SENSORS
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.beams import Cloud, Mounting, Scan
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.perception.scanner import Scanner
from cca_planner.perception.seen import SeenGround
from cca_planner.perception.store import Key, ObstacleStore, Report
from cca_planner.settings.planner import Settings

_MOST_WAITING = 20
_LONGEST_SWEEP = 0.5
# A sensor is read at most this many times in a planning period.
_READINGS_PER_PERIOD = 1.5


class ScanFeed:
    """A sensor is known by its frame, and by whether it scans or gives clouds. Its key in the store says both."""

    def __init__(self, store: ObstacleStore, frames: Frames, settings: Callable[[], Settings]) -> None:
        self._store, self._frames, self._settings = store, frames, settings
        self._waiting: dict[Key, deque[tuple[float, Scan | Cloud]]] = {}
        self._waiting_since: dict[Key, float] = {}
        self._scanners: dict[Key, Scanner] = {}
        self._read_at: dict[Key, float] = {}
        #: Seconds that are left between two readings of one sensor, for an owner that is short of time.
        self.pause = 0.0
        self._steady = IDENTITY
        #: In the odometer's steady frame.
        self.seen = SeenGround(settings())
        #: Counts the changes to `seen`.
        self.looks = 0
        #: Why readings cannot be placed, if they cannot.
        self.problem: str | None = None

    def add(self, frame: str, stamp: float, reading: Scan | Cloud, received: float) -> None:
        key = Key("scan" if isinstance(reading, Scan) else "points", frame)
        if key not in self._scanners and len(self._scanners) >= MOST_SENSORS:
            self._store.refuse(Key(key.topic), f"the {key.topic}", f"the limit is {MOST_SENSORS} sensors' frames")
            return
        self._store.remove(Key(key.topic))
        if key not in self._scanners:
            self._scanners[key] = Scanner(self._settings())
        self._waiting.setdefault(key, deque(maxlen=_MOST_WAITING)).append((stamp, reading))
        self._waiting_since.setdefault(key, received)

    def refresh(self, now: float) -> None:
        self.problem = None
        if self._frames.planning is None:
            return
        for key in list(self._waiting):
            error = self._place_newest(key, now)
            if not self._waiting[key]:
                del self._waiting[key], self._waiting_since[key]
            elif error and (not error.late or now - self._waiting_since[key] > self._settings().inputs.timeout):
                self.problem = f"the {key.topic}: {error}"
        if self._frames.odometer.steady is not self._steady:
            self._steady, self.looks = self._frames.odometer.steady, self.looks + 1
            for key, scanner in self._scanners.items():
                self._report(key, scanner.stamp)

    @property
    def look_astern(self) -> bool:
        return any(scanner.looks_astern for scanner in self._scanners.values())

    def restart(self) -> None:
        self._waiting.clear()
        self._waiting_since.clear()
        self._read_at.clear()

    def clear(self) -> None:
        """Forgets all that was seen."""
        self.restart()
        for key in self._scanners:
            self._store.remove(key)
        self._scanners, self.seen, self.looks = {}, SeenGround(self._settings()), self.looks + 1

    def _place_newest(self, key: Key, now: float) -> NoTransformError | None:
        """Older readings are skipped, since a newer one of the same sensor shows the same surroundings later."""
        waiting, error = self._waiting[key], None
        pause = max(self.pause, 1.0 / (_READINGS_PER_PERIOD * self._settings().frequency))
        is_pausing = 0.0 <= now - self._read_at.get(key, -math.inf) < pause
        for index in reversed(range(len(waiting))):
            stamp, reading = waiting[index]
            if is_pausing and 0.0 < (stamp or now) - self._scanners[key].stamp < pause:
                break
            try:
                self._take(key, stamp, reading, now)
            except NoTransformError as missing:
                error = error or missing
                continue
            except ValueError as refusal:
                self._store.refuse(key, f"the {key.topic}", str(refusal))
            for _ in range(index + 1):
                waiting.popleft()
            self._waiting_since[key] = self._read_at[key] = now
            break
        return error

    def _take(self, key: Key, stamp: float, reading: Scan | Cloud, now: float) -> None:
        frames, frame, odometer = self._frames, str(key.identity), self._frames.odometer
        first = frames.lookup(frame, stamp)
        sweep = reading.time_increment * (len(reading.ranges) - 1) if isinstance(reading, Scan) else 0.0
        last = self._after_sweep(frame, stamp, sweep, first) if stamp and 0.0 < abs(sweep) < _LONGEST_SWEEP else first
        places = first, last, frames.base_at(stamp)
        # Around a jump it is not known on which side of it the reading was taken.
        if stamp and -_LONGEST_SWEEP < stamp - odometer.jumped < -1e-6:
            return
        mounting = Mounting(*(places if odometer.steady is IDENTITY else (odometer.steady.inverse @ p for p in places)))
        self._scanners[key].look(reading, stamp or now, mounting, odometer.noise, self._settings(), self.seen)
        self.looks += 1
        self._report(key, now)

    def _after_sweep(self, frame: str, stamp: float, sweep: float, first: Transform) -> Transform:
        """Where the sensor was at its last beam; if that is not known yet, where its motion before was taking it."""
        with contextlib.suppress(NoTransformError):
            return self._frames.lookup(frame, stamp + sweep)
        with contextlib.suppress(NoTransformError):
            return first @ self._frames.lookup(frame, stamp - sweep).inverse @ first
        return first

    def _report(self, key: Key, received: float) -> None:
        scanner, steady = self._scanners[key], self._frames.odometer.steady
        if scanner.stamp > -math.inf:
            found: tuple[Obstacle, ...] = (scanner.standing, *scanner.threats)
            placed = found if steady is IDENTITY else tuple(map(steady.carry, found))
            self._store.put(key, f"the {key.topic}", Report("", 0.0, received, lambda _: placed))
