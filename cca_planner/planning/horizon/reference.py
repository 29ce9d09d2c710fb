"""What the NLP tracks: where along a leg the robot should be at each knot."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.optimization import layout as at
from cca_planner.planning.route.leg import (
    DISTANCE,
    PLANNED_BRAKING,
    SPEED_LIMIT,
    Way,
    pose_at,
    project,
    sample_before,
)
from cca_planner.vehicle.kinematics import steering_for
from cca_planner.vehicle.model import YAW, X, Y
from cca_planner.vehicle.ramp import Ramp

_STEPS_PER_INTERVAL = 8


Lane = tuple[float, float, float, float]
#: A time, the distance along the leg then, and the speed.
Waypoint = tuple[float, float, float]


@group("f8[::1], f8[::1]")
class Schedule(NamedTuple):
    """The knots' times from now, and at each the fastest from which the robot could still stop; else infinity."""

    times: Floats
    caps: Floats


@group("f8, f8, f8, Ramp")
class Pace(NamedTuple):
    #: At present, in the leg's gear.
    speed: float
    #: The time to stand first.
    wait: float
    top_speed: float
    ramp: Ramp


@group("f8, f8, f8, f8, f8, f8")
class Tactic(NamedTuple):
    """How to take a leg among moving obstacles."""

    #: The share of the top speed to keep to.
    speed_share: float = 1.0
    #: Where to wait, if before the leg's end.
    stop: float = math.inf
    #: The offset to the left of the leg goes from `offset_from` to `offset`, over `change_length` from `change_at`.
    change_at: float = 0.0
    change_length: float = 1.0
    offset_from: float = 0.0
    offset: float = 0.0

    @property
    def lane(self) -> Lane:
        return lane_of(self)

    @property
    def widest_offset(self) -> float:
        return max(abs(self.offset_from), abs(self.offset))

    def is_unlike(self, other: "Tactic", length: float) -> bool:
        """Whether a plan made for one would be a poor start for the other, for a robot of this length."""
        same_stop = self.stop == other.stop or abs(self.stop - other.stop) < length
        return self.offset != other.offset or self.speed_share != other.speed_share or not same_stop


@inner
def drive_on(
    way: Way, pace: Pace, tactic: Tactic, rest_by: float, begin: Waypoint, until: float, cap: float
) -> Waypoint:
    """Drives the leg as fast as its limits allow until a time, by which the speed has ramped to no more than `cap`."""
    (time, distance, speed), samples, ramp = begin, way.samples, pace.ramp
    braking, end = PLANNED_BRAKING * ramp.deceleration, min(tactic.stop, samples[-1, DISTANCE])
    row, step = sample_before(samples, distance), (until - time) / _STEPS_PER_INTERVAL
    for count in range(1, _STEPS_PER_INTERVAL + 1):
        time, ahead = begin[0] + count * step, distance + speed * step
        while row < len(samples) - 2 and samples[row + 1, DISTANCE] <= ahead:
            row += 1
        share = (ahead - samples[row, DISTANCE]) / max(samples[row + 1, DISTANCE] - samples[row, DISTANCE], 1e-12)
        share = min(max(share, 0.0), 1.0)
        limit = math.sqrt((1.0 - share) * samples[row, SPEED_LIMIT] ** 2 + share * samples[row + 1, SPEED_LIMIT] ** 2)
        # The speed at the step's end from which braking ends exactly at `end`.
        left = max(end - distance - 0.5 * speed * step, 0.0)
        stopping = math.sqrt(0.25 * (braking * step) ** 2 + 2.0 * braking * left) - 0.5 * braking * step
        wanted = min(limit, tactic.speed_share * pace.top_speed, stopping, braking * (rest_by - time))
        since = time - max(pace.wait, 0.0)
        gain = min(ramp.acceleration, ramp.most + ramp.jerk * max(since, 0.0))
        wanted = min(wanted, speed + gain * min(step, since))
        wanted = min(wanted, begin[2] + (cap - begin[2]) * count / _STEPS_PER_INTERVAL)
        following = max(wanted, speed - ramp.deceleration * step, 0.0)
        distance, speed = min(distance + 0.5 * (speed + following) * step, samples[-1, DISTANCE]), following
    return until, distance, speed


@inner
def fill_timetable(way: Way, schedule: Schedule, pace: Pace, tactic: Tactic, rest_by: float, out: Floats) -> None:
    """Writes two rows, the distances and the speeds at the knots, to rest at the tactic's stop or at `rest_by`."""
    waypoint = schedule.times[0], way.progress, pace.speed
    for knot in range(len(schedule.times)):
        if knot > 0:
            waypoint = drive_on(way, pace, tactic, rest_by, waypoint, schedule.times[knot], schedule.caps[knot])
        out[0, knot], out[1, knot] = waypoint[1], waypoint[2]


@inner
def _ease(share: float) -> float:
    share = min(max(share, 0.0), 1.0)
    return share * share * (3.0 - 2.0 * share)


@inner
def offset_at(lane: Lane, distance: float, leg_length: float) -> float:
    """The lane's offset; it closes again before the leg's end."""
    change_at, change_length, offset_from, offset = lane
    moved = offset_from + (offset - offset_from) * _ease((distance - change_at) / change_length)
    return moved * _ease((leg_length - distance) / min(change_length, max(leg_length - change_at, 1e-9)))


@inner
def lane_pose(samples: Floats, gear: float, distance: float, lane: Lane) -> tuple[float, float, float, float]:
    """x, y, yaw and curvature of the lane beside a distance along the leg."""
    x, y, yaw, curvature = pose_at(samples, gear, distance)
    if lane[2] == 0.0 and lane[3] == 0.0:
        return x, y, yaw, curvature
    step, length = 0.05 * lane[1], samples[-1, DISTANCE]
    here = offset_at(lane, distance, length)
    if distance >= length:
        return x, y, yaw, curvature
    before, after = offset_at(lane, distance - step, length), offset_at(lane, distance + step, length)
    stretch = max(1.0 - curvature * here, 0.2)
    slope, bend = (after - before) / (2.0 * step * stretch), (after - 2.0 * here + before) / (step * stretch) ** 2
    return x - here * math.sin(yaw), y + here * math.cos(yaw), yaw + gear * math.atan(slope), curvature / stretch + bend


@inner
def lane_of(tactic: Tactic) -> Lane:
    return tactic.change_at, tactic.change_length, tactic.offset_from, tactic.offset


@kernel("f8[:, ::1], f8[:, ::1], Schedule, Way, Pace, Tactic, f8, f8, f8")
def write_aims(
    parameters: Floats,
    guess: Floats,
    schedule: Schedule,
    way: Way,
    pace: Pace,
    tactic: Tactic,
    lead: float,
    lever: float,
    wheelbase: float,
) -> Floats:
    """Fills the AIM columns, and returns each aim's distance along the leg.

    No aim is more than `lead` ahead of the guess: a far one would pull the robot across corners, not round them.
    """
    (samples, gear, progress, origin_x, origin_y), lane = way, lane_of(tactic)
    times, timetable = schedule.times, np.empty((2, len(schedule.times)))
    fill_timetable(way, schedule, pace, tactic, times[-1], timetable)
    distances, speeds = timetable[0], timetable[1]
    reached = progress
    for knot in range(len(times)):
        if knot > 0 and lead < math.inf:
            step = math.hypot(guess[knot, X] - guess[knot - 1, X], guess[knot, Y] - guess[knot - 1, Y])
            x, y = guess[knot, X] + origin_x, guess[knot, Y] + origin_y
            reached = project(samples, gear, x, y, guess[knot, YAW], reached, reached + 2.0 * step, lever)[0]
            distances[knot] = min(distances[knot], reached + lead + step)
        x, y, yaw, curvature = lane_pose(samples, gear, distances[knot], lane)
        aim = parameters[knot]
        aim[at.AIM_X], aim[at.AIM_Y], aim[at.AIM_YAW] = x - origin_x, y - origin_y, yaw
        aim[at.AIM_SPEED], aim[at.AIM_STEERING] = (
            gear * speeds[knot],
            steering_for(gear * speeds[knot], curvature, wheelbase),
        )
        aim[at.AIM_CURVATURE] = curvature
        if knot + 1 < len(times):
            aim[at.AIM_ACCELERATION] = gear * (speeds[knot + 1] - speeds[knot]) / (times[knot + 1] - times[knot])
    return distances
