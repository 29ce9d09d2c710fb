"""The second certificate: a stop stays on ground that has been seen, and out of the reach of all that may move.

docs/maths.md has the proof. Only the robot's motion is judged: whatever reaches it once it stands is not its doing.
"""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.field import INDEX, KIND, SEEN, ObstacleField, Surroundings
from cca_planner.geometry.gap import hull_gap, place_body
from cca_planner.geometry.obstacle import MOVING, TENTATIVE
from cca_planner.perception.seen import Seen
from cca_planner.perception.world import reach_of, seen_in
from cca_planner.safety.hulls import box_around, room_for_sweeps, rough_gap, sweep_car, sweep_piece
from cca_planner.vehicle.kinematics import stands
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING, STEERING_RATE, YAW, Body, Vehicle, X, Y
from cca_planner.vehicle.trajectory import Trajectory, state_in


@group("f8, f8, f8")
class Assumptions(NamedTuple):
    #: How hard anything can change its velocity.
    acceleration: float
    #: The time at which what is told, and not sensed, was last known.
    now: float
    #: The distance to keep beyond any reach.
    margin: float


class Exposure(NamedTuple):
    """What a stop is not proved clear of. The pieces are INDEXes in the field's `threats`, or -1 for none."""

    #: A piece that moves.
    mover: int = -1
    #: A piece that only might, or a shadow.
    possible: int = -1
    unseen: bool = False


def exposure(stop: Trajectory, vehicle: Vehicle, field: ObstacleField, assumed: Assumptions) -> Exposure:
    """Judges a motion that is in one gear between any two knots, and whose states follow from its inputs."""
    (x, y), begin, seen = stop.states[0, :YAW].tolist(), float(stop.times[0]), seen_in(field)
    states, times = stop.states - (x, y, 0.0, 0.0, 0.0), stop.times - begin
    near = field.threats.around(x, y, math.inf, begin)
    assumed, seen = assumed._replace(now=assumed.now - begin), seen and seen._replace(x=seen.x - x, y=seen.y - y)
    found = [
        (
            *_reached(states, times, stop.inputs, part, near, assumed),
            seen is not None and _leaves(states, times, stop.inputs, part, seen),
        )
        for part in vehicle.part_measures
    ]
    return Exposure._make(map(max, zip(*found, strict=True)))


@inner
def _sweep(states: Floats, times: Floats, inputs: Floats, interval: int, body: Body, car: Floats) -> float:
    """Writes the hull of an interval, and returns its radius; or -1 if the robot stands throughout."""
    acceleration, rate = inputs[interval, ACCELERATION], inputs[interval, STEERING_RATE]
    is_resting = stands(states[interval, SPEED], states[interval, STEERING], body.wheelbase)
    if is_resting and stands(acceleration, rate, body.wheelbase):
        return -1.0
    state = state_in(states, interval)
    return body.radius + sweep_car(state, acceleration, rate, 0.0, times[interval + 1] - times[interval], body, car)


@kernel("f8[:, ::1], f8[::1], f8[:, ::1], Body, Surroundings, Assumptions")
def _reached(
    states: Floats, times: Floats, inputs: Floats, body: Body, near: Surroundings, assumed: Assumptions
) -> tuple[int, int]:
    car, swept, (vertices, pieces) = np.empty((2 * len(body.corners), 2)), room_for_sweeps(near.pieces), near
    possible = -1
    for interval in range(len(inputs) if len(pieces) else 0):
        radius, begin, end = _sweep(states, times, inputs, interval, body, car), times[interval], times[interval + 1]
        box = box_around(car)
        for piece in range(len(pieces) if radius >= 0.0 else 0):
            age = end - min(pieces[piece, SEEN], assumed.now)
            keep = radius + assumed.margin + reach_of(pieces, piece, age, assumed.acceleration)
            if rough_gap(pieces, piece, box, begin, end) > keep:
                continue
            count, ellipse, grown = sweep_piece(vertices, pieces, piece, begin, end, swept)
            # μ(c) − σ(c) − w  >  r + margin + e·t + ½·a·t², written so that NaN fails it
            if not hull_gap(car, len(car), swept, 0, count, ellipse)[0] - grown > keep:
                if pieces[piece, KIND] == MOVING or pieces[piece, KIND] == TENTATIVE:
                    return int(pieces[piece, INDEX]), possible
                possible = int(pieces[piece, INDEX])
    return -1, possible


@kernel("f8[:, ::1], f8[::1], f8[:, ::1], Body, Seen")
def _leaves(states: Floats, times: Floats, inputs: Floats, body: Body, seen: Seen) -> bool:
    """Whether the robot comes onto the centre of a cell that has not been seen, and is not right beside it already."""
    car, center, count = np.empty((2 * len(body.corners), 2)), np.empty((1, 2)), len(body.corners)
    beside, (rows, columns), yaw = np.empty_like(car), seen.cells.shape, states[0, YAW]
    for side in range(2):
        aside = (2 * side - 1) * seen.size
        x, y = states[0, X] - aside * math.sin(yaw), states[0, Y] + aside * math.cos(yaw)
        place_body(body.corners, x, y, yaw, beside, side * count)
    _to_cells(beside, seen)
    for interval in range(len(inputs)):
        radius = _sweep(states, times, inputs, interval, body, car)
        if radius < 0.0:
            continue
        _to_cells(car, seen)
        keep, (left, bottom, right, top) = radius / seen.size, box_around(car)
        if not (keep <= min(left, bottom) and right + keep < columns - 1 and top + keep < rows - 1):
            return True
        for row in range(math.ceil(bottom - keep), math.floor(top + keep) + 1):
            for column in range(math.ceil(left - keep), math.floor(right + keep) + 1):
                if not seen.cells[row, column]:
                    center[0, 0], center[0, 1] = column, row
                    if not _gap(car, center) > keep and _gap(beside, center) > body.radius / seen.size:
                        return True
    return False


@inner
def _to_cells(points: Floats, seen: Seen) -> None:
    cos, sin = math.cos(seen.yaw) / seen.size, math.sin(seen.yaw) / seen.size
    for row in range(len(points)):
        east, north = points[row, 0] - seen.x, points[row, 1] - seen.y
        points[row, 0], points[row, 1] = cos * east + sin * north, cos * north - sin * east


@inner
def _gap(hull: Floats, point: Floats) -> float:
    return hull_gap(hull, len(hull), point, 0, 1, (0.0, 0.0, 0.0))[0]
