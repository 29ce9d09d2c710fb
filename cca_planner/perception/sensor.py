"""One scanner, 3-D lidar, depth camera or costmap: it normalises each reading, and has the pipeline take it."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import FIRST, ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import BLIND, Beams, Cells, Cloud, Scan
from cca_planner.perception.clouds import cloud_beams, cloud_times
from cca_planner.perception.costmap import costmap_beams
from cca_planner.perception.frames import Frames
from cca_planner.perception.pipeline import Pipeline, Reading
from cca_planner.perception.point_hulls import hulls_around
from cca_planner.perception.scans import ScanReader, check_scan
from cca_planner.perception.seen import USUAL_AGE
from cca_planner.settings.planner import Settings

# Seconds. A longer sweep is a wrong `time_increment`; a stamp that goes back by more is a new start.
_LONGEST_SWEEP, _LONGEST_DISORDER = 0.5, 1.0
# A sensor is overdue once it has missed so many of its own periods, or `sensing.timeout` if that is longer.
_MISSED_PERIODS = 3.0
# Radians to either side of straight behind, half of which a sensor must see to look astern.
_ASTERN = 0.5
# Metres. A cloud's points come in no order from which their noise could be told.
_CLOUD_NOISE = 0.015
_LEARNING = 0.2  # the share of one reading in the period


class SensorReport(NamedTuple):
    """What has been learnt of a sensor."""

    #: Seconds between readings; the standard deviation of a range; and the share of beams without a return.
    period: float
    noise: float
    missing: float
    #: How many readings were repeats, out of order or failed sweeps; and how many beams see the robot.
    skipped: int
    own_beams: int
    #: As `Timing.duration`, `Timing.delay` and `Timing.is_learnt`.
    sweep: float
    delay: float
    timing_learnt: bool
    #: The last reading's returns in the planning frame, (n, 2), and its stamp.
    points: Floats
    stamp: float


class Sensor:
    """It works in the odometer's steady frame, which no jump of odometry moves."""

    def __init__(self, settings: Settings, name: str, resolution: float) -> None:
        self._settings, self._name, self._reader = settings, name, ScanReader(settings)
        self.pipeline, self.resolution = Pipeline(settings, resolution), resolution
        #: Of the last reading that was used: its stamp, when it was received, and its beams.
        self.stamp = self.received = -math.inf
        self.beams: Beams | None = None
        self.looks_astern = False
        #: How old one reading usually is when the next is received.
        self.age = USUAL_AGE
        self._period, self._skipped, self._pose = 0.0, 0, (0.0, 0.0, 0.0)
        self._cells: Cells | None = None

    @property
    def patience(self) -> float:
        """Seconds of silence after which it is overdue."""
        return max(self._settings.sensing.timeout, _MISSED_PERIODS * self._period)

    def restart(self, now: float) -> None:
        """For when the clock has gone back."""
        self.stamp, self.received = -math.inf, now
        self.pipeline.restart()

    def report(self, steady: Transform) -> SensorReport:
        reader, timing = self._reader, self.pipeline.timing
        points = np.empty((0, 2)) if self.beams is None else steady.on_ground(self.beams.ends[self.beams.hits])
        habits = self._period, reader.noise, reader.missing, self._skipped, reader.own_beams
        return SensorReport(*habits, timing.duration, timing.delay, timing.is_learnt, points, self.stamp)

    def normalise(
        self, message: Scan | Cloud | Cells, frame: str, stamp: float, received: float, frames: Frames
    ) -> Reading | None:
        """None for a reading that is no new evidence. Raises ValueError for a bad one, or NoTransformError."""
        settings, timing, steady = self._settings, self.pipeline.timing, frames.odometer.steady
        if isinstance(message, Cells):
            sweep, self._cells = frames.sweep(0.0, 0.0), message._replace(origin=steady.inverse @ message.origin)
            body = settings.vehicle.parts_at(sweep.pose)
            beams = costmap_beams(self._cells, body, settings.vehicle.footprint_radius, settings.sensing_range)
            return self._accepted(Reading(beams, stamp, sweep, 0.3 * message.resolution), stamp, received)
        mount, time = frames.base_at(stamp).inverse @ frames.lookup(frame, stamp), stamp or received
        if isinstance(message, Cloud):
            middle, duration = cloud_times(message)
            timing.expect(0.0, math.inf)
            sweep = frames.sweep(stamp and stamp + middle + timing.delay, duration)
        else:
            check_scan(message)
            duration = message.time_increment * (len(message.ranges) - 1)
            timing.expect(duration if stamp and abs(duration) < _LONGEST_SWEEP else 0.0, received - time)
            middle, sweep = 0.0, frames.sweep(stamp and stamp + timing.delay, timing.duration)
        elapsed, has_moved = time - self.stamp, math.dist(sweep.pose, self._pose) > self.resolution
        if -_LONGEST_DISORDER < elapsed <= 0.0 or (
            isinstance(message, Scan) and self._reader.is_void(message, elapsed, has_moved)
        ):
            self._skipped += 1
            return None
        if isinstance(message, Cloud):
            beams, noise = cloud_beams(message, mount, sweep, settings), _CLOUD_NOISE
        else:
            beams, noise = self._reader.read(message, mount, sweep, timing.duration), self._reader.noise
        taken = min(time + middle + timing.delay, received)
        return self._accepted(Reading(beams, taken, sweep, math.hypot(noise, frames.odometer.noise[0])), time, received)

    def _accepted(self, reading: Reading, stamp: float, received: float) -> Reading:
        if 0.0 < (elapsed := stamp - self.stamp) < math.inf:
            self._period += (_LEARNING if self._period else 1.0) * (min(elapsed, self.patience * 2.0) - self._period)
            self.age += _LEARNING * (self._period + received - reading.time - self.age)
        self.stamp, self.received, self.beams, self._pose = stamp, received, reading.beams, reading.sweep.pose
        beams = reading.beams
        astern = np.cos(beams.bearings + (beams.yaw - self._pose[2])) < -math.cos(_ASTERN)
        self.looks_astern = bool(np.count_nonzero(astern & (beams.kinds != BLIND)) * beams.step > _ASTERN)
        return reading

    def known(self, steady: Transform) -> tuple[list[Obstacle], list[ObstacleField]]:
        """Its movers and threats; and what stands and what rests. `steady` places its frame in the planning frame."""
        frame = steady @ self.pipeline.correction.inverse
        standing, resting = self.pipeline.fields(self._name, frame)
        if self._cells is not None and len(standing.pieces):
            # Where the costmap knows, its own cells are the obstacles.
            is_known = self._cells.knows(steady.inverse.on_ground(standing.vertices))
            standing = standing.only(~np.logical_and.reduceat(is_known, standing.pieces[:, FIRST].astype(int)))
        fields = [standing, resting]
        if len(too_near := self._reader.too_near):
            vertices, counts = hulls_around(too_near, too_near[0], self.resolution, 0.0)
            name = "something too near to measure"
            fields.append(ObstacleField.of_hulls(name, steady.on_ground(vertices), counts, self.resolution))
        return [frame.carry(each) for each in self.pipeline.findings.obstacles], fields
