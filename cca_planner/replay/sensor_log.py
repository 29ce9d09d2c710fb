"""What one sensor's messages show of its driver, before perception reads them."""

from collections import Counter
from typing import Any

import numpy as np

from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import Cloud, Scan
from cca_planner.perception.messages import cloud_of, scan_of
from cca_planner.replay.survey import RecordedSensor
from cca_planner.replay.topics import SCAN

# A mount that changes by more, in metres or radians, is on a joint.
_MOUNT_TOLERANCE = 0.02
_SAMPLED_POINTS = 2000


class SensorLog:
    def __init__(self, sensor: RecordedSensor) -> None:
        self.sensor = sensor
        #: How many messages came, and the most beams or points in one.
        self.messages = self.size = 0
        #: How many beams had no return, by what the driver wrote for them.
        self.no_return: Counter[str] = Counter()
        #: How many messages could not be read, and why the first could not.
        self.refused, self.refusal = 0, ""
        self.has_times = self.mount_moves = False
        #: The most seconds from one message's arrival to the next.
        self.longest_gap = 0.0
        self._arrival: float | None = None

    def read(self, message: Any, arrival: float) -> Scan | Cloud | None:
        """The message as perception takes it, or None if it makes no sense."""
        self.messages += 1
        self.longest_gap = max(self.longest_gap, 0.0 if self._arrival is None else arrival - self._arrival)
        self._arrival = arrival
        try:
            return self._scan(message) if self.sensor.topic.msgtype == SCAN else self._cloud(message)
        except ValueError as error:
            self.refused, self.refusal = self.refused + 1, self.refusal or str(error)
            return None

    def note_mount(self, mount: Transform) -> None:
        first = self.sensor.mount
        change = max(np.abs(mount.translation - first.translation).max(), np.abs(mount.rotation - first.rotation).max())
        self.mount_moves |= bool(change > _MOUNT_TOLERANCE)

    def _scan(self, message: Any) -> Scan:
        scan = scan_of(message)
        ranges, self.size = scan.ranges, max(self.size, len(scan.ranges))
        self.has_times |= scan.time_increment != 0.0
        finite = ranges[np.isfinite(ranges)]
        self._count(
            {
                "+inf": ranges == np.inf,
                "-inf": ranges == -np.inf,
                "NaN": np.isnan(ranges),
                "0": finite == 0.0,
                "less than range_min": (finite != 0.0) & (finite < scan.range_min),
                "range_max or more": (finite != 0.0) & (finite >= scan.range_max),
            }
        )
        return scan

    def _cloud(self, message: Any) -> Cloud:
        cloud = cloud_of(message)
        self.size = max(self.size, message.height * message.width)
        self.has_times |= cloud.times is not None
        sample = cloud.points[:: len(cloud.points) // _SAMPLED_POINTS | 1]
        self._count({"NaN": ~np.isfinite(sample).all(axis=1), "0": (sample == 0.0).all(axis=1)})
        return cloud

    def _count(self, masks: dict[str, Any]) -> None:
        self.no_return += Counter({name: int(np.count_nonzero(mask)) for name, mask in masks.items()})
