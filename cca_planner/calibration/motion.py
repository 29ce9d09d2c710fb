"""What the robot did: its travel and its turning, from odometry's twist where the poses bear that out."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import uniform_filter1d

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_SPEED

# Seconds: over which a twist is compared with the poses, and over which a model may drift from them unpunished.
_COMPARED, _DRIFT = 1.0, 2.0
_MOST_DISAGREEMENT = 0.1


@dataclass(frozen=True, eq=False)
class Signal:
    """Distance with speed, or heading with yaw rate."""

    times: Floats
    total: Floats
    #: None if only the poses can be trusted.
    rate: Floats | None

    def smoothed(self, values: Floats, seconds: float) -> Floats:
        samples = seconds * (len(self.times) - 1) / (self.times[-1] - self.times[0])
        return uniform_filter1d(values, 2 * int(samples / 2.0) + 1, mode="nearest")

    def mean_rate(self, seconds: float) -> Floats:
        return slope(self.times, self.total, seconds)

    def misfit(self, times: Floats, rate: Floats) -> Floats:
        """Against a model's rate. Differencing the poses would amplify their noise, so the model is integrated."""
        if self.rate is not None:
            return self.rate - np.interp(self.times, times, rate)
        drift = self.drift(times, rate)
        return drift - self.smoothed(drift, _DRIFT)

    def drift(self, times: Floats, rate: Floats) -> Floats:
        return self.total - np.interp(self.times, times, integral(times, rate))


def travel_and_turning(odometry: Floats) -> tuple[Signal, Signal]:
    times, x, y, yaw, speed, yaw_rate = np.ascontiguousarray(odometry.T)
    yaw = np.unwrap(yaw)
    heading = 0.5 * (yaw[1:] + yaw[:-1])
    distance = np.append(0.0, np.cumsum(np.diff(x) * np.cos(heading) + np.diff(y) * np.sin(heading)))
    return _signal(times, distance, speed), _signal(times, yaw - yaw[0], yaw_rate)


def integral(times: Floats, rate: Floats) -> Floats:
    return cumulative_trapezoid(rate, times, initial=0)


def slope(times: Floats, values: Floats, seconds: float) -> Floats:
    """The mean rate of change over `seconds` around each time."""
    before, after = (np.clip(times + side * seconds, times[0], times[-1]) for side in (-0.5, 0.5))
    return (np.interp(after, times, values) - np.interp(before, times, values)) / (after - before)


def _signal(times: Floats, total: Floats, rate: Floats) -> Signal:
    if (np.abs(rate) <= LARGEST_SPEED).all():
        summed = integral(times, rate)
        by_twist, by_poses = slope(times, summed, _COMPARED), slope(times, total, _COMPARED)
        # A median, so that a jump of the pose does not discredit the twist.
        brisk = np.abs(by_twist) > 0.5 * np.abs(by_twist).max()
        if brisk.any() and abs(np.median(by_poses[brisk] / by_twist[brisk]) - 1.0) <= _MOST_DISAGREEMENT:
            return Signal(times, summed, rate)
    return Signal(times, total, None)
