"""When a sensor's beams were really taken. Drivers differ in that, and their messages do not say.

A wrong time puts a return where the robot's motion would have carried it. That shows whenever the motion changes.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.perception.beams import Beams
from cca_planner.perception.registration import Match, register
from cca_planner.settings.sensing import SensingSettings

# Seconds: the standard deviation of what a message suggests, and of what counts as learnt; and the longest delay.
_UNKNOWN, _LEARNT, _LONGEST = 0.1, 0.004, 0.5
# Metres: the range at which a turn is weighed against a shift, and the error of one match there.
_LEVER, _MATCH_ERROR = 3.0, 0.02
# The sweep is judged against the reading so many before, if the returns' velocities have changed by this (m/s).
_EARLIER, _CHANGE = 3, 0.3
_POSE_ERROR = 0.1, 0.1


class _Reading(NamedTuple):
    hits: Floats
    skews: Floats
    twist: Floats
    duration: float
    delay: float


class Timing:
    """Learns one sensor's `duration` and `delay`, unless the settings state them."""

    def __init__(self, settings: SensingSettings) -> None:
        self._settings = settings
        #: Seconds from the first beam of the driver's array to the last; negative if the sweep runs against the array.
        self.duration = 0.0
        #: Seconds from the stamp to the sweep's middle, on the odometry's clock.
        self.delay = 0.0
        self._stated = 0.0
        # Weighted sums of what was measured, and of the weights.
        self._durations, self._delays = np.zeros(2), np.zeros(2)
        self._readings: deque[_Reading] = deque(maxlen=_EARLIER)

    @property
    def is_learnt(self) -> bool:
        return bool(self._delays[1] > (4.0 * _LEARNT) ** -2)

    def expect(self, duration: float, latency: float) -> None:
        """For the next scan, whose message states a `duration` and came `latency` seconds after its stamp."""
        settings, self._stated = self._settings, duration
        # A sweep that had ended when its message came cannot have begun at a stamp so soon before.
        is_late = 0.0 < latency < 0.5 * abs(duration) if settings.stamp == "learn" else settings.stamp == "last_beam"
        self.delay = abs(duration) * (0.5 - is_late) - settings.delay
        if settings.stamp == "learn":
            self.delay = min(max(_blend(self.delay, self._delays), -_LONGEST), _LONGEST)
        if settings.sweep == "learn":
            self.duration = min(max(_blend(duration, self._durations), -abs(duration)), abs(duration))
        else:
            self.duration = abs(duration) * (1.0 if settings.sweep == "with_array" else -1.0)

    def learn(self, beams: Beams, twist: Floats, match: Match) -> None:
        """From beams as they were registered, the robot's `twist` in their frame, and their correction."""
        is_wanted = self._stated and self._settings.sweep == "learn" and self._durations[1] < _LEARNT**-2
        hits = skews = of_hits = beams.ends[:0]
        if is_wanted:
            offsets, is_hit = beams.ends - beams.eye, beams.hits
            skews = beams.phases[:, None] * (twist[:2] + twist[2] * offsets[:, ::-1] * (-1.0, 1.0))
            hits, of_hits = beams.ends[is_hit], skews[is_hit]
        reading = _Reading(hits, of_hits, twist * (1.0, 1.0, _LEVER), self.duration, self.delay)
        if self._readings and math.isfinite(match.misfit):
            last, earlier = self._readings[-1], self._readings[0]
            shift = match.correction.on_ground(beams.eye[None])[0] - beams.eye
            moved = np.append(shift, _LEVER * match.correction.pose[2])
            moved += self.delay * reading.twist - last.delay * last.twist
            change = (reading.twist - last.twist) / math.hypot(_MATCH_ERROR, match.misfit)
            self._delays += change @ moved / math.hypot(_MATCH_ERROR, match.misfit), change @ change
            if is_wanted and math.dist(reading.twist, earlier.twist) > _CHANGE:
                points = earlier.hits + (self.duration - earlier.duration) * earlier.skews
                found = register(beams, points, _POSE_ERROR, (skews, earlier.skews))
                self._durations += found.skew_weight * (self.duration + found.skew), found.skew_weight
        self._readings.append(reading)

    def restart(self) -> None:
        """For after a gap in the readings."""
        self._readings.clear()


def _blend(expected: float, measured: Floats) -> float:
    return float((expected * _UNKNOWN**-2 + measured[0]) / (_UNKNOWN**-2 + measured[1]))
