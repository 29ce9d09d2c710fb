"""Foresees where the robot will have to go slowly to keep its stop open, so that plans do so in good time or keep wide.

This is an estimate, a little more careful than `safety/guard.py`, which has the last word.
"""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner
from cca_planner.geometry.field import KIND, REACH, SPEED_ERROR, ObstacleField, Surroundings
from cca_planner.geometry.gap import place_body
from cca_planner.geometry.obstacle import MOVING, SHADOW, TENTATIVE
from cca_planner.perception.seen import USUAL_AGE, Seen
from cca_planner.perception.world import seen_in
from cca_planner.planning.horizon.reference import Lane, Pace, Tactic, Waypoint, drive_on, lane_of, lane_pose
from cca_planner.planning.horizon.sketch import Sketch, least_gap
from cca_planner.planning.route.leg import DISTANCE, Leg, Way
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, Vehicle, X

_BRAKING_SHARE = 0.92
# m/s: by the time that the robot gets there, a velocity will be known this well.
_USUAL_SPEED_ERROR = 0.5
_HALVINGS, _PARTS = 4, 3


@group("Sketch, f8[:, ::1], f8, f8, f8, f8, f8")
class Caution(NamedTuple):
    threats: Sketch
    #: For each threat: e and a of its reach, the least to keep from it, and the speed up to which it does not count.
    reaches: Floats
    #: From a sensor's look until a command acts on it, and then until the robot brakes.
    age: float
    commitment: float
    braking: float
    margin: float
    creep: float

    @classmethod
    def of(
        cls, settings: Settings, vehicle: Vehicle, threats: Surroundings, buffer: float, seen: Seen | None
    ) -> "Caution":
        """At least half of `buffer` is kept from what moves, beyond the clearance."""
        pieces, safety = threats.pieces, settings.safety
        kinds, doubts, is_shadow = pieces[:, KIND], pieces[:, SPEED_ERROR], pieces[:, KIND] == SHADOW
        reaches = (
            np.where(is_shadow, doubts, np.minimum(doubts, _USUAL_SPEED_ERROR)),
            safety.mover_acceleration * ~is_shadow,
            0.5 * buffer * (pieces[:, REACH] > 0.0),
            settings.creep_pace * ((kinds != MOVING) & (kinds != TENTATIVE)),
        )
        return cls(
            Sketch.of(threats),
            np.column_stack(reaches),
            (USUAL_AGE if seen is None else seen.age) + settings.command_delay,
            1.0 / settings.frequency,
            _BRAKING_SHARE * vehicle.max_deceleration,
            settings.clearance + vehicle.footprint_radius,
            settings.creep_pace,
        )


class Scratch(NamedTuple):
    """Room for the robot at two poses, for a piece at two times, and for a number per piece."""

    car: Floats
    swept: Floats
    keeps: Floats


def speed_in_sight(settings: Settings, field: ObstacleField, leg: Leg, progress: float) -> float:
    """The fastest at which the robot could stop on the part of the leg that has been seen."""
    if (seen := seen_in(field)) is None:
        return math.inf
    if seen.hides(leg.gear, settings.safety.hidden_speed):
        return settings.creep_pace
    vehicle, samples = leg.vehicle, leg.samples
    braking, reaction = vehicle.max_deceleration, seen.age + settings.command_delay + 1.0 / settings.frequency
    top = vehicle.top_speed(leg.gear)
    first, last = samples[:, DISTANCE].searchsorted((progress, progress + top * (reaction + 0.5 * top / braking)))
    ahead, nose = samples[first:last], leg.gear * float((leg.gear * vehicle.body[:, X]).max())
    is_seen = seen.has(ahead[:, :YAW] + nose * np.column_stack([np.cos(ahead[:, YAW]), np.sin(ahead[:, YAW])]))
    if is_seen.all():
        return math.inf
    # The last sample that was seen, less the cell by which the guard may round.
    sight = max(float(samples[max(first + is_seen.argmin() - 1, 0), DISTANCE]) - progress - seen.size, 0.0)
    return max(math.sqrt((braking * reaction) ** 2 + 2.0 * braking * sight) - braking * reaction, settings.creep_pace)


@inner
def _can_stop(caution: Caution, way: Way, body: Floats, lane: Lane, at: Waypoint, scratch: Scratch) -> bool:
    """Whether a stop from a waypoint is safe from what will be known by then."""
    (now, distance, speed), (car, swept, keeps), reaches = at, scratch, caution.reaches
    # A stop that is safe as one hull needs no closer look.
    for parts in (1, _PARTS):
        begin, part = 0.0, 0
        while part <= parts:
            braked = speed / caution.braking * part / parts
            end = caution.commitment + braked if part else 0.0
            x, y, yaw, _ = lane_pose(
                way.samples, way.gear, distance + speed * end - 0.5 * caution.braking * braked**2, lane
            )
            place_body(body, x - way.origin_x, y - way.origin_y, yaw, car, (part % 2) * len(body))
            if part:
                age = caution.age + end
                for piece in range(len(reaches)):
                    reach = max(age * (reaches[piece, 0] + 0.5 * reaches[piece, 1] * age), reaches[piece, 2])
                    keeps[piece] = caution.margin + reach if speed > reaches[piece, 3] else -math.inf
                if least_gap(caution.threats, car, now + begin, now + end, keeps, 0.0, swept) < 0.0:
                    break
            begin, part = end, part + 1
        if part > parts:
            return True
    return False


@inner
def guarded_step(
    caution: Caution,
    way: Way,
    body: Floats,
    pace: Pace,
    tactic: Tactic,
    before: Waypoint,
    time: float,
    scratch: Scratch,
) -> tuple[Waypoint, float]:
    """Drives a tactic on until `time` as the guard would let it. Also gives the cap on its speed, or infinity."""
    lane, step = lane_of(tactic), time - before[0]
    after = drive_on(way, pace, tactic, math.inf, before, time, math.inf)
    if after[2] <= 0.0 or _can_stop(caution, way, body, lane, after, scratch):
        return after, math.inf
    slow, fast = max(before[2] - pace.ramp.deceleration * step, 0.0), after[2]
    for _ in range(_HALVINGS):
        middle = caution.creep if slow < caution.creep < fast else 0.5 * (slow + fast)
        tried = time, before[1] + 0.5 * (before[2] + middle) * step, middle
        slow, fast = (middle, fast) if _can_stop(caution, way, body, lane, tried, scratch) else (slow, middle)
    return drive_on(way, pace, tactic, math.inf, before, time, slow), slow
