"""Foresees where the car will have to go slowly to keep its stop open, so that plans do so in good time or keep wide.

This is an estimate, a little more careful than `safety/guard.py`, which has the last word.
"""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner
from cca_planner.geometry.field import DOUBT, KIND, ObstacleField, Surroundings
from cca_planner.geometry.gap import hull_gap, place_body
from cca_planner.geometry.obstacle import MOVES, SHADOW
from cca_planner.perception.world import seen_in
from cca_planner.planning.horizon.reference import Lane, Pace, Tactic, Waypoint, drive_on, lane_of, lane_pose
from cca_planner.planning.route.leg import DISTANCE, Leg, Way
from cca_planner.safety.hulls import box_around, rough_gap, sweep_piece
from cca_planner.safety.reach import reach_of
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, Body, X

# Seconds: how old a sensor's last look usually is at worst.
_SENSOR_AGE = 0.1
_BRAKING_SHARE = 0.92
# m/s: by the time that the car gets there, a velocity will be known this well.
_USUAL_DOUBT = 0.5
_HALVINGS, _PARTS = 5, 3


@group("Surroundings, f8, f8, f8, f8, f8, f8")
class Caution(NamedTuple):
    threats: Surroundings
    acceleration: float
    #: From a sensor's look until a command acts on it, and then until the car brakes.
    age: float
    commitment: float
    braking: float
    margin: float
    #: The speed up to which only what moves counts.
    creep: float

    @classmethod
    def of(cls, settings: Settings, threats: Surroundings) -> "Caution":
        pieces, period = threats.pieces, 1.0 / settings.frequency
        pieces[:, DOUBT] = np.where(
            pieces[:, KIND] == SHADOW, pieces[:, DOUBT], np.minimum(pieces[:, DOUBT], _USUAL_DOUBT)
        )
        return cls(
            threats,
            settings.safety.mover_acceleration,
            _SENSOR_AGE + settings.command_delay,
            period,
            _BRAKING_SHARE * settings.vehicle.max_deceleration,
            settings.clearance + settings.vehicle.footprint_radius,
            settings.safety.unseen_speed,
        )


def speed_in_sight(settings: Settings, field: ObstacleField, leg: Leg, progress: float) -> float:
    """The fastest at which the car could stop on the part of the leg that has been seen."""
    if (seen := seen_in(field)) is None:
        return math.inf
    vehicle, samples = settings.vehicle, leg.samples
    braking, reaction = vehicle.max_deceleration, _SENSOR_AGE + settings.command_delay + 1.0 / settings.frequency
    top = vehicle.top_speed(leg.gear)
    first, last = samples[:, DISTANCE].searchsorted((progress, progress + top * (reaction + 0.5 * top / braking)))
    ahead, nose = samples[first:last], leg.gear * float((leg.gear * vehicle.body[:, X]).max())
    is_seen = seen.has(ahead[:, :YAW] + nose * np.column_stack([np.cos(ahead[:, YAW]), np.sin(ahead[:, YAW])]))
    if is_seen.all():
        return math.inf
    sight = float(ahead[is_seen.argmin(), DISTANCE]) - progress
    return max(
        math.sqrt((braking * reaction) ** 2 + 2.0 * braking * sight) - braking * reaction, settings.safety.unseen_speed
    )


@inner
def _is_out_of_reach(
    caution: Caution, car: Floats, now: float, begin: float, end: float, speed: float, swept: Floats
) -> bool:
    """Whether a hull, which the car is in between two times after `now`, is safe from what will be known by then."""
    box, (vertices, pieces) = box_around(car), caution.threats
    for piece in range(len(pieces)):
        if pieces[piece, KIND] == MOVES or speed > caution.creep:
            keep = caution.margin + reach_of(pieces, piece, caution.age + end, caution.acceleration)
            if rough_gap(pieces, piece, box, now + begin, now + end) < keep:
                count, ellipse, radius = sweep_piece(vertices, pieces, piece, now + begin, now + end, swept)
                if hull_gap(car, len(car), swept, 0, count, ellipse)[0] - radius < keep:
                    return False
    return True


@inner
def _can_stop(caution: Caution, way: Way, body: Body, lane: Lane, at: Waypoint, car: Floats, swept: Floats) -> bool:
    now, distance, speed = at
    braking_time = speed / caution.braking
    # A stop that is safe as one hull needs no closer look.
    for parts in (1, _PARTS):
        begin, is_safe = 0.0, True
        for part in range(parts + 1):
            braked = braking_time * part / parts
            covered = speed * (caution.commitment + braked) - 0.5 * caution.braking * braked * braked if part else 0.0
            x, y, yaw, _ = lane_pose(way.samples, way.gear, distance + covered, lane)
            place_body(body.corners, x - way.origin_x, y - way.origin_y, yaw, car, (part % 2) * len(body.corners))
            if part:
                is_safe, begin = (
                    _is_out_of_reach(caution, car, now, begin, caution.commitment + braked, speed, swept),
                    caution.commitment + braked,
                )
                if not is_safe:
                    break
        if is_safe:
            return True
    return False


@inner
def fill_caps(
    caution: Caution, way: Way, body: Body, pace: Pace, tactic: Tactic, times: Floats, caps: Floats, swept: Floats
) -> None:
    """Drives a tactic as the guard would let it, and writes the speed at each knot at which that holds it back."""
    lane, car, before = lane_of(tactic), np.empty((2 * len(body.corners), 2)), (times[0], way.progress, pace.speed)
    for knot in range(1, len(times)):
        time, step = times[knot], times[knot] - times[knot - 1]
        after, caps[knot] = drive_on(way, pace, tactic, math.inf, before, time, math.inf), math.inf
        if after[2] > 0.0 and not _can_stop(caution, way, body, lane, after, car, swept):
            slow, fast = max(before[2] - pace.deceleration * step, 0.0), after[2]
            for _ in range(_HALVINGS):
                middle = caution.creep if slow < caution.creep < fast else 0.5 * (slow + fast)
                tried = time, before[1] + 0.5 * (before[2] + middle) * step, middle
                slow, fast = (
                    (middle, fast) if _can_stop(caution, way, body, lane, tried, car, swept) else (slow, middle)
                )
            after, caps[knot] = drive_on(way, pace, tactic, math.inf, before, time, slow), slow
        before = after
