"""Decides whether to go, slow down, wait or pass: a local solve cannot make that choice, so tactics are tried in bulk.

Each is followed to twice the horizon, so that the car does not come to rest where something is about to pass.
"""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.field import REACH, Surroundings
from cca_planner.geometry.gap import hull_gap, place_body
from cca_planner.planning.horizon.foresight import Caution, fill_caps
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
from cca_planner.planning.route.leg import DISTANCE, Leg, Way
from cca_planner.safety.hulls import box_around, room_for_sweeps, rough_gap, sweep_piece
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Body

_LOOK_AHEAD = 2  # horizons
_SPEED_SHARES = (1.0, 0.7, 0.45, 0.25)
_STOP_SHARES = (0.0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.65)  # of what the car could cover in one horizon
_OFFSETS = (0.7, 1.4, 2.2, 3.5, 5.0, 7.0)  # car widths, to either side
# Metres: however small the car, lanes reach this far, and cost no more than those of one this wide.
_WIDEST_BERTH, _LEAST_WIDTH = 2.1, 0.6
_BUFFER = 0.3  # car widths that are kept beyond the clearance where that costs little

# Costs, against progress, which is 1 for the unhindered car and 0 for one that stands.
_CONFLICT, _CLOSE_CALL, _PER_WIDTH_ASIDE = 3.0, 0.6, 0.12
_CHANGE_OF_MIND, _CHANGE_OF_LANE, _CHANGE_OF_SIDE = 0.03, 0.05, 0.2


@group("f8, f8, f8, f8")
class _Wishes(NamedTuple):
    #: The distance to keep, what to keep beyond it where that costs little, and its growth per second.
    keep: float
    buffer: float
    growth: float
    max_curvature: float


@group("Way, Pace, f8[::1], i8, Body, _Wishes, Surroundings, Surroundings, Caution")
class _Scene(NamedTuple):
    way: Way
    pace: Pace
    times: Floats
    #: How many of `times` are the horizon's.
    knots: int
    body: Body
    wishes: _Wishes
    near: Surroundings
    movers: Surroundings
    caution: Caution


def choose_tactic(
    settings: Settings, moment: Moment, leg: Leg, progress: float, pace: Pace, current: Tactic, knots: Floats
) -> tuple[Tactic, Floats]:
    """The best tactic for the leg, and its `Schedule.caps`. `knots` are the horizon's, from 0."""
    if not len(moment.field.threats.pieces) and current == Tactic():
        return current, np.full(len(knots), math.inf)
    width = settings.vehicle.width
    sizes = [widths * width for widths in _OFFSETS if widths <= 3.5 or widths * width <= _WIDEST_BERTH + 1e-9]
    scene = _scene(settings, moment, leg.way(progress, moment.state), pace, knots, sizes[-1])
    here = offset_at(current.lane, progress, leg.length)
    if here == 0.0 and current.offset == 0.0:
        current = Tactic(current.speed_share, current.stop)
        _, _, cost, caps = _cheapest(np.array([(1.0, math.inf)]), np.array([current.lane]), np.zeros((1, 1)), scene)
        if cost <= 0.0:
            return Tactic(), caps

    shortest = progress + 0.6 * pace.speed**2 / pace.deceleration
    stops = [shortest + share * min(pace.top_speed * knots[-1], leg.length - shortest) for share in _STOP_SHARES]
    paces = [(current.speed_share, current.stop)]
    paces += [(share, math.inf) for share in _SPEED_SHARES] + [(1.0, float(stop)) for stop in stops]
    lanes = [current.lane]
    for offset in (0.0, *(side * size for size in sizes for side in (1.0, -1.0))):
        if offset != current.offset:
            lanes.append((progress, _change_length(settings, abs(offset - here), pace.speed), here, offset))
    offsets, prices = np.array([lane[-1] for lane in lanes]), np.zeros((len(paces), len(lanes)))
    prices += _PER_WIDTH_ASIDE * np.abs(offsets) / max(width, _LEAST_WIDTH) + _CHANGE_OF_SIDE * (
        offsets * current.offset < 0.0
    )
    prices[1:] += _CHANGE_OF_MIND
    prices[:, 1:] += _CHANGE_OF_LANE
    row, column, _, caps = _cheapest(np.array(paces), np.array(lanes), prices, scene)
    return Tactic(*paces[row], *lanes[column]), caps


def _scene(settings: Settings, moment: Moment, way: Way, pace: Pace, knots: Floats, widest: float) -> _Scene:
    vehicle, (time, state, field, _, _) = settings.vehicle, moment
    times = np.concatenate([knots, knots[-1] + (knots[-1] - knots[-2]) * np.arange(1, (_LOOK_AHEAD - 1) * len(knots))])
    keep = settings.clearance + vehicle.footprint_radius
    reach = (
        min(pace.top_speed * times[-1], way.samples[-1, DISTANCE] - way.progress) + vehicle.reach + keep + 2 * widest
    )
    near = field.around(state.x, state.y, reach, time, times[-1])
    movers = Surroundings(near.vertices, near.pieces[near.pieces[:, REACH] > 0.0])
    caution = Caution.of(settings, field.threats.around(state.x, state.y, reach, time, knots[-1]))
    wishes = _Wishes(keep, _BUFFER * vehicle.width, settings.prediction.margin_growth, vehicle.max_curvature)
    return _Scene(way, pace, times, len(knots), vehicle.measures, wishes, near, movers, caution)


def _change_length(settings: Settings, shift: float, speed: float) -> float:
    """Long enough for the steering angle, the lateral acceleration and the steering rate."""
    vehicle = settings.vehicle
    pace = max(speed, 0.5 * vehicle.max_speed)
    curvature = min(0.7 * vehicle.max_curvature, vehicle.max_lateral_acceleration / pace**2)
    by_rate = (24.0 * shift * vehicle.wheelbase * pace / vehicle.max_steering_rate) ** (1 / 3)
    return max(math.sqrt(6.0 * shift / curvature), by_rate, 4.0 * shift, vehicle.length)


@inner
def _least_gap(
    car: Floats, near: Surroundings, moving: bool, begin: float, end: float, most: float, swept: Floats
) -> float:
    box, least = box_around(car), most
    for piece in range(len(near.pieces)):
        if (near.pieces[piece, REACH] > 0.0) == moving and rough_gap(near.pieces, piece, box, begin, end) < least:
            count, ellipse, radius = sweep_piece(near.vertices, near.pieces, piece, begin, end, swept)
            least = min(least, hull_gap(car, len(car), swept, 0, count, ellipse)[0] - radius)
    return least


@inner
def _place_car(scene: _Scene, lane: Lane, distance: float, car: Floats, row: int) -> float:
    """Writes the body in the lane into `car` from `row` on, and returns the lane's curvature there."""
    way = scene.way
    x, y, yaw, curvature = lane_pose(way.samples, way.gear, distance, lane)
    place_body(scene.body.corners, x - way.origin_x, y - way.origin_y, yaw, car, row)
    return curvature


@inner
def _open_until(scene: _Scene, lane: Lane, farthest: float, car: Floats, swept: Floats) -> float:
    """How far the lane is clear of static pieces. The leg itself is known to be."""
    keep, buffer, _, max_curvature = scene.wishes
    distance = scene.way.progress + 2.0 * buffer
    while distance < farthest:
        if offset_at(lane, distance, scene.way.samples[-1, DISTANCE]) != 0.0:
            curvature = _place_car(scene, lane, distance, car, 0)
            gap = _least_gap(car[: len(scene.body.corners)], scene.near, False, 0.0, 0.0, keep, swept)
            if gap < keep or abs(curvature) > 1.3 * max_curvature:
                return distance
        distance += 2.0 * buffer
    return math.inf


@inner
def _danger(
    scene: _Scene, lane: Lane, distances: Floats, judged: Floats, open_until: float, car: Floats, swept: Floats
) -> float:
    """The cost of the worst encounter on a timetable. Knots at which it is the same as `judged` are passed over."""
    times, (keep, buffer, growth, _), danger = scene.times, scene.wishes, 0.0
    for knot in range(len(distances)):
        _place_car(scene, lane, distances[knot], car, (knot % 2) * len(scene.body.corners))
        if knot == 0 or (knot < len(judged) and distances[knot] == judged[knot]):
            continue
        urgency = 1.0 - times[knot] / times[-1]
        wanted = keep + growth * min(times[knot], times[scene.knots - 1])
        gap = _least_gap(car, scene.movers, True, times[knot - 1], times[knot], wanted + buffer, swept)
        if gap < wanted or (distances[knot] > open_until and knot < scene.knots):
            # Beyond the horizon, a car that is under way has time to think of something else.
            remote = knot >= scene.knots and distances[knot] > distances[knot - 1]
            return max(danger, _CLOSE_CALL * urgency if remote else _CLOSE_CALL + _CONFLICT * urgency)
        danger = max(danger, 0.5 * _CLOSE_CALL * urgency * (wanted + buffer - gap) / buffer)
    return danger


@inner
def _lost_progress(free: Floats, distances: Floats, open_until: float) -> float:
    """The share of the unhindered car's progress that a timetable loses."""
    gained, possible = 0.0, 1e-9
    for knot in range(1, len(free)):
        gained += min(distances[knot], open_until) - free[0]
        possible += free[knot] - free[0]
    return (possible - 1e-9 - gained) / possible


@inner
def _cost(
    scene: _Scene,
    tactic: Tactic,
    free: Floats,
    open_until: float,
    most: float,
    caps: Floats,
    car: Floats,
    swept: Floats,
) -> float:
    """The cost of a tactic, whose caps it writes; or no less than `most`, as soon as it is sure to be that."""
    way, times, knots, lane = scene.way, scene.times, scene.knots, lane_of(tactic)
    going, resting, schedule = np.empty((2, len(times))), np.empty((2, len(times))), Schedule(times, caps)
    fill_caps(scene.caution, way, scene.body, scene.pace, tactic, times[:knots], caps, swept)
    fill_timetable(way, schedule, scene.pace, tactic, math.inf, going)
    lost = _lost_progress(free, going[0], open_until)
    danger = _danger(scene, lane, going[0], free[:0], open_until, car, swept) if lost < most else 0.0
    if lost + danger < most:
        # The plan itself will be at rest by the horizon's end.
        fill_timetable(way, schedule, scene.pace, tactic, times[knots - 1], resting)
        danger = max(danger, _danger(scene, lane, resting[0, :knots], going[0], open_until, car, swept))
    return lost + danger


@kernel("f8[:, ::1], f8[:, ::1], f8[:, ::1], _Scene")
def _cheapest(paces: Floats, lanes: Floats, prices: Floats, scene: _Scene) -> tuple[int, int, float, Floats]:
    """Of each pace (speed share, stop) in each lane, at its price: the best's row, column, cost and caps."""
    times, uncapped = scene.times, Schedule(scene.times, np.full(len(scene.times), math.inf))
    car = np.empty((2 * len(scene.body.corners), 2))
    swept = np.empty(
        (max(len(room_for_sweeps(scene.near.pieces)), len(room_for_sweeps(scene.caution.threats.pieces))), 2)
    )
    free, timetables = np.empty((2, len(times))), np.empty((len(paces), 2, len(times)))
    fill_timetable(scene.way, uncapped, scene.pace, Tactic(1.0, math.inf, 0.0, 1.0, 0.0, 0.0), math.inf, free)
    for row in range(len(paces)):
        tactic = Tactic(paces[row, 0], paces[row, 1], 0.0, 1.0, 0.0, 0.0)
        fill_timetable(scene.way, uncapped, scene.pace, tactic, math.inf, timetables[row])

    best, caps = (0, 0, math.inf, uncapped.caps), uncapped.caps.copy()
    for column in range(len(lanes)):
        lane = (lanes[column, 0], lanes[column, 1], lanes[column, 2], lanes[column, 3])
        open_until = _open_until(scene, lane, free[0, -1], car, swept) if prices[0, column] < best[2] else 0.0
        for row in range(len(paces)):
            most = best[2] - prices[row, column]
            # Caps can only lose more.
            if _lost_progress(free[0], timetables[row, 0], open_until) < most:
                tactic = Tactic(paces[row, 0], paces[row, 1], lane[0], lane[1], lane[2], lane[3])
                cost = _cost(scene, tactic, free[0], open_until, most, caps, car, swept)
                if cost < most:
                    best = row, column, cost + prices[row, column], caps.copy()
    return best[0], best[1], best[2], best[3][: scene.knots]
