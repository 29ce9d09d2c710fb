"""Queues each sensor's readings until they can be placed, and notices when a sensor falls silent."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from cca_planner.base.limits import MOST_SENSORS
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.beams import Cells, Cloud, Scan
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.perception.seen import Seen, SeenGround
from cca_planner.perception.sensor import Sensor, SensorReport
from cca_planner.perception.store import Key, ObstacleStore
from cca_planner.settings.planner import Settings

COSTMAP = Key("costmap")

_MOST_WAITING = 20
# Seconds before a jump of odometry, in which it is not known on which side of it a reading was taken.
_AROUND_JUMP = 0.5
# A sensor is read at most this many times in a planning period.
_READINGS_PER_PERIOD = 1.5
# A costmap may be sent only when it changes. It is missed only once so many have come.
_STREAM = 5


class _Message(NamedTuple):
    stamp: float
    reading: Scan | Cloud | Cells
    received: float


class ScanFeed:
    """A sensor is known by its frame, and by whether it scans or gives clouds. Its key says both."""

    def __init__(self, store: ObstacleStore, frames: Frames, settings: Callable[[], Settings]) -> None:
        self._store, self._frames, self._settings = store, frames, settings
        self._waiting: dict[Key, deque[_Message]] = {}
        self._waiting_since: dict[Key, float] = {}
        self._sensors: dict[Key, Sensor] = {}
        self._read_at: dict[Key, float] = {}
        #: The last costmap, and how many there have been.
        self._costmap: tuple[_Message, int] | None = None
        #: Seconds that are left between two readings of one sensor, for an owner that is short of time.
        self.pause = 0.0
        self._steady, self._ground = IDENTITY, SeenGround(settings())
        #: Counts the changes to what the sensors know.
        self.looks = 0
        #: Why the robot may not rely on its sensors, if it may not.
        self.problem: str | None = None

    def add(self, frame: str, stamp: float, reading: Scan | Cloud, received: float) -> None:
        """Takes a reading as its driver sent it."""
        key = Key("scan" if isinstance(reading, Scan) else "points", frame)
        if key not in self._sensors and len(self._sensors) >= MOST_SENSORS:
            self._store.refuse(Key(key.topic), f"the {key.topic}", f"the limit is {MOST_SENSORS} sensors' frames")
            return
        self._store.remove(Key(key.topic))
        self._queue(key, _Message(stamp, reading, received), self._settings().surface_resolution)

    def add_costmap(self, cells: Cells | None, stamp: float, received: float) -> None:
        """Takes a costmap's cells in the planning frame, or None when there no longer is one."""
        resolution = cells and max(0.25 * cells.resolution, self._settings().surface_resolution)
        if COSTMAP in self._sensors and self._sensors[COSTMAP].resolution != resolution:
            for index in (self._sensors, self._waiting, self._waiting_since):
                index.pop(COSTMAP, None)
            self._costmap, self.looks = None, self.looks + 1
        if cells and resolution:
            message = _Message(min(stamp or received, received), cells, received)
            self._costmap = message, self._costmap[1] + 1 if self._costmap else 1
            self._queue(COSTMAP, message, resolution)

    def refresh(self, now: float, declared: Callable[[], ObstacleField]) -> None:
        """`declared` gives what is known to be fixed."""
        self.problem = None
        if self._frames.planning is None or self._frames.car is None:
            return
        self._repeat_costmap(now)
        for key in list(self._waiting):
            error = self._read_newest(key, now, declared)
            if not self._waiting[key]:
                del self._waiting[key], self._waiting_since[key]
            elif error and (not error.late or now - self._waiting_since[key] > self._settings().inputs.timeout):
                self.problem = f"the {key.topic}: {error}"
        for key, sensor in self._sensors.items():
            if now > sensor.received + sensor.patience > -math.inf:
                name = f"the {key.topic}" + (f" in frame {key.identity!r}" if key.identity else "")
                self.problem = self.problem or f"{name} has been silent, or of no use, for too long"
        if self._frames.odometer.steady is not self._steady:
            self._steady, self.looks = self._frames.odometer.steady, self.looks + 1

    @property
    def reports(self) -> dict[str, SensorReport]:
        """By frame, of each scanner and cloud."""
        return {str(key.identity): each.report(self._steady) for key, each in self._sensors.items() if key != COSTMAP}

    @property
    def correction(self) -> Transform:
        """From the planning frame to the one in which what the first sensor sees stays still."""
        first = next(iter(self._sensors.values()), None)
        return IDENTITY if first is None else first.pipeline.correction @ self._steady.inverse

    def known(self) -> dict[Key, tuple[list[Obstacle], list[ObstacleField]]]:
        """`Sensor.known` of each."""
        return {key: sensor.known(self._steady) for key, sensor in self._sensors.items()}

    def seen(self) -> Seen | None:
        """The ground that was lately seen; None if no sensor has looked yet."""
        sensors = [each for each in self._sensors.values() if each.beams is not None]
        if not sensors:
            return None
        hiding = [disc for each in sensors for disc in each.pipeline.hiding_places()]
        seen = self._ground.snapshot(self._steady, max(each.pipeline.findings.stamp for each in sensors), hiding)
        until = min(each.received + each.patience for each in sensors)
        astern, age = any(each.looks_astern for each in sensors), max(each.age for each in sensors)
        return seen and seen._replace(astern=astern, until=float(until), age=float(age))

    def restart(self, now: float) -> None:
        """For when the clock has gone back. What stands is kept."""
        self._waiting.clear()
        self._waiting_since.clear()
        self._read_at.clear()
        self._ground, self.looks = SeenGround(self._settings()), self.looks + 1
        self._costmap = self._costmap and (self._costmap[0]._replace(received=now), 1)
        for sensor in self._sensors.values():
            sensor.restart(now)

    def clear(self) -> None:
        """Forgets all that was seen, and which sensors there are."""
        for key in self._sensors.keys() - {COSTMAP}:
            self._store.remove(key)
        self._sensors, self._costmap = {}, None
        self.restart(0.0)

    def _queue(self, key: Key, message: _Message, resolution: float) -> None:
        if key not in self._sensors:
            name = "what the costmap had" if key == COSTMAP else "scan"
            self._sensors[key] = Sensor(self._settings(), name, resolution)
        self._waiting.setdefault(key, deque(maxlen=_MOST_WAITING)).append(message)
        self._waiting_since.setdefault(key, message.received)

    def _repeat_costmap(self, now: float) -> None:
        """Between two costmaps the last one holds, and is looked at again from where the robot has got to."""
        if self._costmap is None or COSTMAP in self._waiting:
            return
        (last, count), sensor, settings = self._costmap, self._sensors[COSTMAP], self._settings()
        is_missed = count >= _STREAM and now - last.received > settings.inputs.motion_timeout
        if not is_missed and now - sensor.received >= 0.8 * settings.sensing.timeout:
            self._queue(COSTMAP, _Message(now, last.reading, now), sensor.resolution)

    def _read_newest(self, key: Key, now: float, declared: Callable[[], ObstacleField]) -> NoTransformError | None:
        """Older readings are skipped, since a newer one of the same sensor shows the same surroundings later."""
        waiting, error = self._waiting[key], None
        pause = max(self.pause, 1.0 / (_READINGS_PER_PERIOD * self._settings().frequency))
        is_pausing = 0.0 <= now - self._read_at.get(key, -math.inf) < pause
        for index in reversed(range(len(waiting))):
            if is_pausing and 0.0 < (waiting[index].stamp or now) - self._sensors[key].stamp < pause:
                break
            try:
                self._read(key, waiting[index], declared)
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

    def _read(self, key: Key, message: _Message, declared: Callable[[], ObstacleField]) -> None:
        sensor, odometer, stamp = self._sensors[key], self._frames.odometer, message.stamp
        if stamp and -_AROUND_JUMP < stamp - odometer.jumped < -1e-6:
            return
        reading = sensor.normalise(message.reading, str(key.identity), stamp, message.received, self._frames)
        if key != COSTMAP:
            self._store.remove(key)
        if reading is not None:
            beams = sensor.pipeline.update(reading, declared(), odometer.steady)
            self._ground.add(beams, reading.time, reading.sweep.pose)
            self.looks += 1
