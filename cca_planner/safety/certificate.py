"""The check that does not trust the solver: it integrates a plan's inputs again and bounds the distance to every piece.

An interval is cut into parts until each has a unit vector whose cost minus support, less both swept radii and the
integration error, is at least the clearance. So caution refuses only a plan within millimetres of the limit.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.field import INDEX, REACH, ObstacleField, Surroundings
from cca_planner.geometry.gap import hull_gap
from cca_planner.safety.hulls import box_around, room_for_sweeps, rough_gap, sweep_car, sweep_piece
from cca_planner.vehicle.integration import Values, flow
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING, STEERING_RATE, YAW, Body, Limits, Vehicle, X, Y
from cca_planner.vehicle.trajectory import Trajectory

_SHORTEST_PART = 2.0**-14  # of an interval
_MOST_PARTS = 2000  # tried per interval and piece
_LIMIT_ROUNDING = 1e-9


@group("f8, f8, f8")
class Standoff(NamedTuple):
    """The distances to keep. That from moving pieces grows by `growth` per second after the plan's start."""

    static: float
    moving: float
    growth: float = 0.0


@dataclass(frozen=True, eq=False)
class Verdict:
    #: The plan keeps the limits, ends at rest, and is clear until it does.
    certified: bool
    #: The time up to which it was proved clear; infinite if that is all the time that was asked for.
    clear_until: float
    #: Per interval, and last for the rest that follows, a lower bound on the distance up to `clear_until`.
    clearances: Floats
    #: The INDEX of the piece that ends the proof, else of the nearest one, else -1.
    piece: int

    @property
    def clearance(self) -> float:
        return float(self.clearances.min())


def certify(
    plan: Trajectory,
    vehicle: Vehicle,
    field: ObstacleField,
    standoff: Standoff | float,
    until: float = -math.inf,
    *,
    within_limits: bool = True,
) -> Verdict:
    """Judges the motion that the plan's inputs cause from its first state; its other states are not read.

    If `until` is after the plan's end, the robot is checked standing there until then. Distances are reported up to
    the standoff plus the robot's length. Without `within_limits`, only the distances are judged.
    """
    standoff = Standoff(*map(float, standoff if isinstance(standoff, Standoff) else (standoff, standoff)))
    start, begin = plan.states[0], float(plan.times[0])
    times = np.append(plan.times, max(until, plan.times[-1])) - begin
    travel, keeps_limits = _travel(start, times, plan.inputs, vehicle.limits)
    if not math.isfinite(travel + sum(standoff)) or (within_limits and not keeps_limits):
        return Verdict(False, begin, np.full(len(plan.times), -math.inf), -1)
    duration = float(times[-1])
    far = max(standoff.static, standoff.moving + standoff.growth * duration) + vehicle.length
    near = field.around(start[X], start[Y], travel + vehicle.reach + vehicle.footprint_radius + far, begin, duration)
    proofs = [_prove(start, times, plan.inputs, part, near, standoff, far) for part in vehicle.part_measures]
    _, clear_for, piece = min(proofs, key=lambda proof: (proof[1], proof[0].min())) if proofs[1:] else proofs[0]
    clearances = functools.reduce(np.minimum, (proof[0] for proof in proofs))
    certified = clear_for > times[-2] or (clear_for == times[-2] and clear_for > 0.0)
    return Verdict(bool(certified), begin + clear_for, clearances, piece)


@kernel("f8[::1], f8[::1], f8[:, ::1], Limits")
def _travel(start: Floats, times: Floats, inputs: Floats, limits: Limits) -> tuple[float, bool]:
    """An upper bound on the distance driven, and whether the plan keeps the limits and ends at rest.

    A robot that starts beyond a limit may stay as far beyond it. Every test is written so that NaN fails it.
    """
    speed, steering, travel = start[SPEED], start[STEERING], 0.0
    fastest, slowest = max(limits.speed, speed) + _LIMIT_ROUNDING, min(-limits.reverse_speed, speed) - _LIMIT_ROUNDING
    lock = max(limits.steering, abs(steering)) + _LIMIT_ROUNDING
    kept = math.isfinite(start[X] + start[Y] + start[YAW] + times[-1]) and abs(steering) < (
        math.inf if limits.spins else 1.5
    )
    for interval in range(len(inputs)):
        duration = times[interval + 1] - times[interval]
        acceleration, rate = inputs[interval, ACCELERATION], inputs[interval, STEERING_RATE]
        following = speed + acceleration * duration
        steering += rate * duration
        for end in (speed, following):
            if abs(end) > _LIMIT_ROUNDING:
                limit = limits.acceleration if end * acceleration > 0.0 else limits.deceleration
                kept = kept and abs(acceleration) <= limit + _LIMIT_ROUNDING
        kept = kept and duration >= 0.0 and slowest <= following <= fastest
        kept = kept and abs(steering) <= lock and abs(rate) <= limits.steering_rate + _LIMIT_ROUNDING
        travel += 0.5 * (abs(speed) + abs(following)) * duration
        speed = following
    return travel, kept and abs(speed) + limits.spins * abs(steering) <= _LIMIT_ROUNDING


class _Stretch(NamedTuple):
    """A motion in one gear at constant inputs, from the time `begin`."""

    state: Values
    acceleration: float
    rate: float
    begin: float
    duration: float
    #: The body's own radius, and how far the errors of all earlier stretches may have moved it.
    swelling: float


class _Scratch(NamedTuple):
    """Room for the hulls of the robot over a stretch and over a part of it, and of a piece."""

    whole: Floats
    part: Floats
    piece: Floats


@inner
def _prove_piece(
    stretch: _Stretch, stray: float, body: Body, near: Surroundings, piece: int, keep: Standoff, scratch: _Scratch
) -> tuple[float, float]:
    """The share of the stretch that is proved clear of a piece, and a bound on the distance in that share."""
    state, acceleration, rate, now, duration, swelling = stretch
    # Shares are binary fractions, so they add up exactly.
    proved, share, tries, least = 0.0, 1.0, 0, math.inf
    while proved < 1.0 and share >= _SHORTEST_PART and tries < _MOST_PARTS:
        share, tries = min(share, 1.0 - proved), tries + 1
        begin, end = proved * duration, (proved + share) * duration
        car, radius = scratch.whole, stray
        if share < 1.0:
            car, radius = scratch.part, sweep_car(state, acceleration, rate, begin, end, body, scratch.part)
        count, ellipse, grown = sweep_piece(near.vertices, near.pieces, piece, now + begin, now + end, scratch.piece)
        # μ(c) − σ(c) − r − e − w
        gap = hull_gap(car, len(car), scratch.piece, 0, count, ellipse)[0] - radius - swelling - grown
        if gap >= _distance_to_keep(keep, near, piece, now + end):
            proved, share, least = proved + share, 2.0 * share, min(least, gap)
        else:
            share *= 0.5
    return proved, least


@inner
def _distance_to_keep(keep: Standoff, near: Surroundings, piece: int, time: float) -> float:
    return keep.moving + keep.growth * time if near.pieces[piece, REACH] > 0.0 else keep.static


@inner
def _prove_stretch(
    stretch: _Stretch, body: Body, near: Surroundings, keep: Standoff, least: float, scratch: _Scratch
) -> tuple[float, float, int]:
    """The least distance if below `least`; when the proof ends; and the piece that ends it, else the nearest, or -1."""
    state, acceleration, rate, begin, duration, swelling = stretch
    stray = sweep_car(state, acceleration, rate, 0.0, duration, body, scratch.whole)
    box, failure, culprit, nearest = box_around(scratch.whole), math.inf, -1, -1
    for piece in range(len(near.pieces)):
        rough = rough_gap(near.pieces, piece, box, begin, begin + duration) - stray - swelling
        if rough > max(_distance_to_keep(keep, near, piece, begin + duration), least):
            continue
        proved, gap = _prove_piece(stretch, stray, body, near, piece, keep, scratch)
        if gap < least:
            least, nearest = gap, int(near.pieces[piece, INDEX])
        if proved < 1.0 and begin + proved * duration < failure:
            failure, culprit = begin + proved * duration, int(near.pieces[piece, INDEX])
    return least, failure, culprit if culprit >= 0 else nearest


@kernel("f8[::1], f8[::1], f8[:, ::1], Body, Surroundings, Standoff, f8")
def _prove(
    start: Floats, times: Floats, inputs: Floats, body: Body, near: Surroundings, keep: Standoff, far: float
) -> tuple[Floats, float, int]:
    """The fields of a Verdict: `clearances`, `clear_until` and `piece`."""
    rows = 2 * len(body.corners)
    scratch = _Scratch(np.empty((rows, 2)), np.empty((rows, 2)), room_for_sweeps(near.pieces))
    clearances = np.full(len(times) - 1, far)
    state = (0.0, 0.0, start[YAW], start[SPEED], start[STEERING])
    position_error, yaw_error, least, nearest = 0.0, 0.0, far, -1
    for interval in range(len(times) - 1):
        acceleration = inputs[interval, ACCELERATION] if interval < len(inputs) else 0.0
        rate = inputs[interval, STEERING_RATE] if interval < len(inputs) else 0.0
        now, remaining = times[interval], times[interval + 1] - times[interval]
        # The swept radius holds in one gear, so an interval is cut where the speed passes through zero.
        turns_back = state[SPEED] * (state[SPEED] + acceleration * remaining) < 0.0
        for gear in range(2 if turns_back else 1):
            duration = min(-state[SPEED] / acceleration, remaining) if turns_back and gear == 0 else remaining
            following, step_error, step_yaw_error = flow(state, acceleration, rate, duration, body.wheelbase)
            position_error += 0.5 * abs(state[SPEED] + following[SPEED]) * duration * yaw_error
            swelling = body.radius + position_error + body.reach * yaw_error
            stretch = _Stretch(state, acceleration, rate, now, duration, swelling)
            gap, failure, piece = _prove_stretch(stretch, body, near, keep, clearances[interval], scratch)
            clearances[interval] = gap
            if failure < math.inf:
                return clearances, failure, piece
            if gap < least:
                least, nearest = gap, piece
            state, now, remaining = following, now + duration, remaining - duration
            position_error, yaw_error = position_error + step_error, yaw_error + step_yaw_error
    return clearances, math.inf, nearest
