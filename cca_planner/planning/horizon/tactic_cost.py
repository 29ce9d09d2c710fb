"""What a tactic costs: the progress that it loses, and the worst encounter on its way."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.gap import place_body
from cca_planner.planning.horizon.foresight import Caution, Scratch, guarded_step
from cca_planner.planning.horizon.reference import (
    Lane,
    Pace,
    Schedule,
    Tactic,
    fill_timetable,
    lane_of,
    lane_pose,
    offset_at,
)
from cca_planner.planning.horizon.sketch import Sketch, least_gap
from cca_planner.planning.route.leg import DISTANCE, Way
from cca_planner.safety.hulls import room_for_sweeps

# Against progress, which is 1 for the unhindered robot and 0 for one that stands.
_CONFLICT, _CLOSE_CALL, _IN_THE_WAY = 3.0, 0.6, 0.8
# The robot is in the way where something will be within this many seconds, and so prefers to pass behind it.
_HEADWAY = 2.0
# Metres by which people stray from their course in that time.
_STRAY = 0.7


@group("f8, f8, f8, f8")
class Wishes(NamedTuple):
    #: The distance to keep, what to keep beyond it where that costs little, and its growth per second.
    keep: float
    buffer: float
    growth: float
    max_curvature: float


@group("Way, Pace, f8[::1], i8, f8[:, ::1], Wishes, Sketch, Sketch, Caution")
class Scene(NamedTuple):
    way: Way
    pace: Pace
    times: Floats
    #: How many of `times` are the horizon's.
    knots: int
    body: Floats
    wishes: Wishes
    standing: Sketch
    movers: Sketch
    caution: Caution


@inner
def _open_until(scene: Scene, lane: Lane, farthest: float, scratch: Scratch) -> float:
    """How far the lane is clear of static pieces. The leg itself is known to be."""
    (keep, buffer, _, max_curvature), (samples, gear, progress, origin_x, origin_y) = scene.wishes, scene.way
    distance, car = progress + 2.0 * buffer, scratch.car[: len(scene.body)]
    scratch.keeps[:] = keep
    while distance < farthest:
        if offset_at(lane, distance, samples[-1, DISTANCE]) != 0.0:
            x, y, yaw, curvature = lane_pose(samples, gear, distance, lane)
            place_body(scene.body, x - origin_x, y - origin_y, yaw, car, 0)
            gap = least_gap(scene.standing, car, 0.0, 0.0, scratch.keeps, 0.0, scratch.swept)
            if gap < 0.0 or abs(curvature) > 1.3 * max_curvature:
                return distance
        distance += 2.0 * buffer
    return math.inf


@inner
def _encounter(
    scene: Scene, lane: Lane, distances: Floats, knot: int, open_until: float, worst: float, scratch: Scratch
) -> tuple[float, bool]:
    """The cost of the interval before a knot, or `worst` if that is more; and whether the timetable ends there."""
    (keep, buffer, growth, _), (samples, gear, _, origin_x, origin_y) = scene.wishes, scene.way
    times, (car, swept, keeps), berth = scene.times, scratch, max(buffer, _STRAY)
    for side in range(2):
        x, y, yaw, _ = lane_pose(samples, gear, distances[knot - side], lane)
        place_body(scene.body, x - origin_x, y - origin_y, yaw, car, side * len(scene.body))
    urgency = 1.0 - times[knot] / times[-1]
    keeps[: len(scene.movers.pieces)] = keep + growth * min(times[knot], times[scene.knots - 1])
    spare = least_gap(scene.movers, car, times[knot - 1], times[knot], keeps, berth, swept)
    if spare < 0.0 or (distances[knot] > open_until and knot < scene.knots):
        # Beyond the horizon, a robot that is under way has time to think of something else.
        remote = knot >= scene.knots and distances[knot] > distances[knot - 1]
        return max(worst, _CLOSE_CALL * urgency if remote else _CLOSE_CALL + _CONFLICT * urgency), True
    worst = max(worst, 0.5 * _CLOSE_CALL * urgency * (buffer - spare) / buffer)
    if worst < _IN_THE_WAY * urgency:
        later = least_gap(scene.movers, car, times[knot], times[knot] + _HEADWAY, keeps, berth, swept)
        # What is going away, as a leader is, is not coming this way.
        if later < spare:
            worst = max(worst, _IN_THE_WAY * urgency * min((berth - later) / berth, 1.0))
    return worst, False


@inner
def _lost_progress(free: Floats, distances: Floats, open_until: float) -> float:
    """The share of the unhindered robot's progress that a timetable loses."""
    gained, possible = 0.0, 1e-9
    for knot in range(1, len(free)):
        gained += min(distances[knot], open_until) - free[0]
        possible += free[knot] - free[0]
    return (possible - 1e-9 - gained) / possible


@inner
def _cost(
    scene: Scene, tactic: Tactic, free: Floats, open_until: float, most: float, caps: Floats, scratch: Scratch
) -> float:
    """The cost of a tactic, whose caps it writes; or no less than `most`, as soon as it is sure to be that."""
    way, pace, times, lane = scene.way, scene.pace, scene.times, lane_of(tactic)
    # Until a knot is reached, it holds the farthest that the robot could be by then.
    going, waypoint, danger, is_over, lost = free.copy(), (times[0], way.progress, pace.speed), 0.0, False, 0.0
    fastest = max(pace.speed, tactic.speed_share * pace.top_speed)
    for knot in range(1, len(times)):
        waypoint, caps[knot] = guarded_step(
            scene.caution, way, scene.body, pace, tactic, waypoint, times[knot], scratch
        )
        for later in range(knot, len(times)):
            going[later] = min(waypoint[1] + fastest * (times[later] - times[knot]), free[later])
        going[knot] = waypoint[1]
        if not is_over:
            danger, is_over = _encounter(scene, lane, going, knot, open_until, danger, scratch)
        lost = _lost_progress(free, going, open_until)
        if lost + danger >= most:
            return lost + danger
    # The plan itself will be at rest by the horizon's end.
    resting, is_over = np.empty((2, len(times))), False
    fill_timetable(way, Schedule(times, caps), pace, tactic, times[scene.knots - 1], resting)
    for knot in range(1, scene.knots):
        if resting[0, knot] != going[knot] and not is_over:
            danger, is_over = _encounter(scene, lane, resting[0], knot, open_until, danger, scratch)
    return lost + danger


@inner
def _scratch(scene: Scene) -> Scratch:
    standing, threats = scene.standing.pieces, scene.caution.threats.pieces
    swept = np.empty((max(len(room_for_sweeps(standing)), len(room_for_sweeps(threats))), 2))
    return Scratch(np.empty((2 * len(scene.body), 2)), swept, np.empty(max(len(standing), len(threats))))


@kernel("f8[:, ::1], f8[:, ::1], f8[:, ::1], Scene")
def cheapest(paces: Floats, lanes: Floats, prices: Floats, scene: Scene) -> tuple[int, int, float, Floats]:
    """Of each pace (speed share, stop) in each lane, at its price: the best's row, column, cost and caps."""
    times, uncapped, scratch = scene.times, Schedule(scene.times, np.full(len(scene.times), math.inf)), _scratch(scene)
    free, timetables = np.empty((2, len(times))), np.empty((len(paces), 2, len(times)))
    fill_timetable(scene.way, uncapped, scene.pace, Tactic(1.0, math.inf, 0.0, 1.0, 0.0, 0.0), math.inf, free)
    for row in range(len(paces)):
        tactic = Tactic(paces[row, 0], paces[row, 1], 0.0, 1.0, 0.0, 0.0)
        fill_timetable(scene.way, uncapped, scene.pace, tactic, math.inf, timetables[row])

    best, caps = (0, 0, math.inf, uncapped.caps), uncapped.caps.copy()
    for column in range(len(lanes)):
        lane = (lanes[column, 0], lanes[column, 1], lanes[column, 2], lanes[column, 3])
        open_until = _open_until(scene, lane, free[0, -1], scratch) if prices[0, column] < best[2] else 0.0
        for row in range(len(paces)):
            most = best[2] - prices[row, column]
            # Caps can only lose more.
            if _lost_progress(free[0], timetables[row, 0], open_until) < most:
                tactic = Tactic(paces[row, 0], paces[row, 1], lane[0], lane[1], lane[2], lane[3])
                cost = _cost(scene, tactic, free[0], open_until, most, caps, scratch)
                if cost < most:
                    best = row, column, cost + prices[row, column], caps.copy()
    return best[0], best[1], best[2], best[3][: scene.knots]
