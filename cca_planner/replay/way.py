"""The way that the robot went, by its odometry."""

import math

import numpy as np
from scipy.ndimage import median_filter

from cca_planner.base.arrays import Floats
from cca_planner.calibration.bag import LATEST, SOONEST
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose
from cca_planner.vehicle.trajectory import Trajectory

#: The columns of a row of odometry. The last two are NaN if it came from tf.
ARRIVAL, STAMP, X, Y, YAW, SPEED, YAW_RATE = range(7)

_SMOOTHING = 0.3  # s; of rates that are taken from poses
_KNOT_STEP = 0.1  # s
_LONGEST_PLAN = 60.0  # s
# Slower motion is a standing robot's noise.
_LEAST_SPEED, _LEAST_YAW_RATE = 0.02, 0.04  # m/s, rad/s


class RecordedWay:
    """Made from two or more rows of odometry in the order of their arrival. Times are on the odometry's clock."""

    def __init__(self, rows: Floats, settings: Settings) -> None:
        self._vehicle = settings.vehicle
        #: What the user should know about how it was read.
        self.remarks: list[str] = []
        #: The rows as they were recorded, but for those whose stamps do not rise.
        self.rows = rows = self._rising(rows)
        self._stamps, self._lags = rows[:, STAMP].copy(), rows[:, ARRIVAL] - rows[:, STAMP]
        self._arrivals = rows[:, ARRIVAL].copy()
        self._is_one_clock = SOONEST <= (lag := float(np.median(self._lags))) <= LATEST
        if not self._is_one_clock:
            self.remarks.append(f"Odometry's stamps are {_against(lag)} the recorder's clock; its own clock is used.")
        self._poses = np.array([rows[:, X], rows[:, Y], np.unwrap(rows[:, YAW])])

        # Rates come from the poses, since a twist may be missing or be the command.
        east, north, turns = np.diff(self._poses)
        headings, durations = self._poses[2, :-1] + 0.5 * turns, np.diff(self._stamps)
        cos, sin = np.cos(headings), np.sin(headings)
        steps = np.array([east * cos + north * sin, north * cos - east * sin, turns])
        usual = median_filter(steps / durations, size=(1, 5), mode="mirror") * durations
        off, tracking = np.abs(steps - usual), settings.tracking
        jumped = (np.hypot(off[0], off[1]) > tracking.jump_distance) | (off[2] > tracking.jump_angle)
        #: The stamps at which the pose had jumped.
        self.jumps: Floats = self._stamps[1:][jumped]
        self._travel, _, self._turn = np.pad(np.cumsum(np.where(jumped, usual, steps), axis=1), ((0, 0), (1, 0)))

    def clock(self, arrival: float) -> float:
        """What the odometry's clock read when the recorder's read `arrival`."""
        return arrival if self._is_one_clock else arrival - float(np.interp(arrival, self._arrivals, self._lags))

    def pose_at(self, time: float) -> Pose:
        """Of the base frame, with a continuous yaw."""
        x, y, yaw = (float(np.interp(time, self._stamps, each)) for each in self._poses)
        return x, y, yaw

    def twist_at(self, times: Floats) -> tuple[Floats, Floats]:
        """The forward speeds and the yaw rates, smoothed, and exactly 0 at rest."""
        ends = times + np.array([[-0.5], [0.5]]) * _SMOOTHING
        speeds, rates = (
            np.diff(np.interp(ends, self._stamps, each), axis=0)[0] / _SMOOTHING for each in (self._travel, self._turn)
        )
        return speeds * (np.abs(speeds) >= _LEAST_SPEED), rates * (np.abs(rates) >= _LEAST_YAW_RATE)

    def plan_from(self, time: float) -> Trajectory:
        """What the robot did from `time` on, as a plan that is longer than its stop. Sideways motion is left out."""
        vehicle, model = self._vehicle, self._vehicle.model
        speed, rate = (float(each[0]) for each in self.twist_at(np.array([time])))
        duration = min(1.0 + model.braking_time(speed, model.steering_of(speed, rate)), _LONGEST_PLAN)
        times = time + _KNOT_STEP * np.arange(math.ceil(duration / _KNOT_STEP) + 1.0)
        speeds, rates = self.twist_at(times)
        steering = np.array([model.steering_of(*twist) for twist in zip(speeds.tolist(), rates.tolist(), strict=True)])
        if model.is_steered:
            steering = steering.clip(-model.lock, model.lock)
        inputs = np.diff([speeds, steering]).T / _KNOT_STEP
        start = (*vehicle.to_rear_axle(self.pose_at(time)), speeds[0], steering[0])
        return Trajectory.rolled_out(start, times, inputs, model.wheelbase)

    def _rising(self, rows: Floats) -> Floats:
        stamps = rows[:, STAMP].copy()
        # One stamp from the future must not hide all that follow it.
        stamps[:-1][stamps[:-1] > median_filter(stamps, 5, mode="nearest")[1:] + 1.0] = -np.inf
        rises = stamps > np.maximum.accumulate(np.append(-np.inf, stamps[:-1]))
        if rises.sum() < max(2, 0.25 * len(rows)):
            self.remarks.append("Odometry's stamps do not rise, so the times at which it was recorded are used.")
            rows = rows.copy()
            rows[:, STAMP] = rows[:, ARRIVAL]
            return rows[np.unique(rows[:, STAMP], return_index=True)[1]]
        if not rises.all():
            self.remarks.append(f"Left out: {(~rises).sum():,} of odometry's messages, whose stamps repeat or go back.")
        return rows[rises]


def _against(lag: float) -> str:
    return f"{abs(lag):,.2f} s {'behind' if lag > 0.0 else 'ahead of'}"
