"""Feeds a bag to perception as the node would be fed, one control period at a time."""

import math
from collections.abc import Iterator
from typing import Any

from cca_planner.perception.messages import stamp_of
from cca_planner.perception.perception import Perception
from cca_planner.replay.bag import TF, Bag
from cca_planner.replay.sensor_log import SensorLog
from cca_planner.replay.survey import Survey
from cca_planner.replay.way import ARRIVAL, STAMP
from cca_planner.settings.planner import Settings

# Seconds without any message, after which the recorder is taken to have paused.
_PAUSE = 5.0


class Playback:
    """Plays from `start` to `end` on the recorder's clock. Messages come in the order in which they were recorded."""

    def __init__(self, bag: Bag, survey: Survey, settings: Settings, start: float, end: float) -> None:
        self._bag, self._survey, self._settings, self.start, self.end = bag, survey, settings, start, end
        self.perception = Perception(settings)
        self.logs = {sensor.topic.topic: SensorLog(sensor) for sensor in survey.sensors}
        self._row = int(survey.way.rows[:, ARRIVAL].searchsorted(start))
        self._odometry_stamp = -math.inf

    def cycles(self) -> Iterator[tuple[float, float]]:
        """Brings `perception` up to each cycle, and yields its time on the recorder's clock and on the odometry's."""
        period, now = 1.0 / self._settings.frequency, -math.inf
        topics = [sensor.topic for sensor in self._survey.sensors] + self._survey.transforms
        cycle, heard, has_begun = self.start, self.start, False
        for topic, arrival, message in self._until_end(self._bag.messages(topics, self.start - 1e-3)):
            while has_begun and cycle < arrival:
                if self._feed_odometry(cycle):
                    heard = cycle
                if self._odometry_stamp > -math.inf:
                    now = max(now, self._survey.way.clock(cycle))
                    self.perception.refresh(now)
                    yield cycle, now
                cycle = cycle + period if cycle - heard < _PAUSE else arrival
            heard = arrival
            if topic is None:
                return
            if topic.msgtype == TF:
                self._survey.tree.note(message)
                continue
            if not has_begun:
                cycle, has_begun = arrival, True
            self._feed_odometry(arrival)
            self._feed_reading(self.logs[topic.topic], arrival, message)

    def problem(self, now: float) -> str | None:
        """Why the node would not let the robot move at all, if it would not."""
        if now - self._odometry_stamp > self._settings.odom_timeout:
            return "odometry is older than odom_timeout"
        return self.perception.problem

    def _until_end(self, messages: Iterator[tuple[Any, float, Any]]) -> Iterator[tuple[Any, float, Any]]:
        """And then no topic at the end, so that the cycles go on if a sensor falls silent before it."""
        for each in messages:
            if each[1] > self.end:
                break
            yield each
        yield None, self.end, None

    def _feed_odometry(self, until: float) -> bool:
        """Returns whether there was any."""
        survey, rows, first = self._survey, self._survey.way.rows, self._row
        while self._row < len(rows) and rows[self._row, ARRIVAL] <= until:
            _, stamp, x, y, yaw, speed, yaw_rate = rows[self._row].tolist()
            if not math.isfinite(speed + yaw_rate):
                speed, yaw_rate = (float(each[0]) for each in survey.way.twist_at(rows[self._row, STAMP, None]))
            self.perception.frames.note_odometry(survey.planning, survey.base, stamp, (x, y, yaw), (speed, yaw_rate))
            self._row, self._odometry_stamp = self._row + 1, stamp
        return self._row > first

    def _feed_reading(self, log: SensorLog, arrival: float, message: Any) -> None:
        if (reading := log.read(message, arrival)) is None:
            return
        sensor, survey, received = log.sensor, self._survey, self._survey.way.clock(arrival)
        mount = (survey.tree.between(survey.base, sensor.frame) if sensor.follows_tf else None) or sensor.mount
        log.note_mount(mount)
        self.perception.frames.mounts[sensor.frame] = mount if log.mount_moves else sensor.mount
        self.perception.scans.add(sensor.frame, stamp_of(message) if sensor.is_in_time else received, reading, received)
