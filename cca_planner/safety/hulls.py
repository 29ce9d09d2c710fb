"""The two convex sets of Theorem 3, the robot's sweep and a piece's, for kernels."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.geometry.field import (
    COUNT,
    PIVOT_X,
    PIVOT_Y,
    QXX,
    QYY,
    RADIUS,
    REACH,
    STAMP,
    VELOCITY_X,
    VELOCITY_Y,
    YAW_RATE,
    box_distance,
    ellipse_at,
    place_piece,
)
from cca_planner.geometry.gap import Ellipse, place_body
from cca_planner.geometry.obstacle import displacement
from cca_planner.vehicle.integration import Values, flow
from cca_planner.vehicle.kinematics import exact_swept_radius
from cca_planner.vehicle.model import YAW, Body, X, Y

Box = tuple[float, float, float, float]


@inner
def sweep_car(
    state: Values, acceleration: float, rate: float, begin: float, end: float, body: Body, out: Floats
) -> float:
    """Writes the body at two times after `state`; returns how far the true robot can stray from the hull of those."""
    first, first_error, first_yaw_error = flow(state, acceleration, rate, begin, body.wheelbase)
    last, last_error, last_yaw_error = flow(state, acceleration, rate, end, body.wheelbase)
    place_body(body.corners, first[X], first[Y], first[YAW], out, 0)
    place_body(body.corners, last[X], last[Y], last[YAW], out, len(body.corners))
    yaw_error = first_yaw_error + last_yaw_error
    # The last factor covers what the yaw error does to the radius's own Δψ².
    error = first_error + last_error + body.reach * yaw_error * (1.0 + abs(last[YAW] - first[YAW]) + yaw_error)
    return exact_swept_radius(first, last, end - begin, body.wheelbase, body.reach) + error


@inner
def box_around(points: Floats) -> Box:
    x_min, y_min, x_max, y_max = math.inf, math.inf, -math.inf, -math.inf
    for row in range(len(points)):
        x_min, x_max = min(x_min, points[row, 0]), max(x_max, points[row, 0])
        y_min, y_max = min(y_min, points[row, 1]), max(y_max, points[row, 1])
    return x_min, y_min, x_max, y_max


@inner
def rough_gap(pieces: Floats, piece: int, box: Box, begin: float, end: float) -> float:
    """A quick lower bound on the distance from a box to a piece between two times; ≤ 0 if they may touch."""
    x_min, y_min, x_max, y_max = box
    if pieces[piece, REACH] == 0.0:
        return box_distance(pieces, piece, x_min, y_min, x_max, y_max)
    east, north = pieces[piece, VELOCITY_X], pieces[piece, VELOCITY_Y]
    shift_x, shift_y = displacement(east, north, pieces[piece, YAW_RATE], 0.5 * (begin + end) - pieces[piece, STAMP])
    x, y = pieces[piece, PIVOT_X] + shift_x, pieces[piece, PIVOT_Y] + shift_y
    across, along = max(x_min - x, x - x_max, 0.0), max(y_min - y, y - y_max, 0.0)
    travel = 0.5 * (end - begin) * math.sqrt(east * east + north * north)
    return math.sqrt(across * across + along * along) - pieces[piece, REACH] - travel


@inner
def room_for_sweeps(pieces: Floats) -> Floats:
    """An array that `sweep_piece` can write any of the pieces into."""
    most = 1
    for piece in range(len(pieces)):
        most = max(most, int(pieces[piece, COUNT]))
    return np.empty((2 * most, 2))


@inner
def sweep_piece(
    vertices: Floats, pieces: Floats, piece: int, begin: float, end: float, out: Floats
) -> tuple[int, Ellipse, float]:
    """Covers a piece from `begin` to `end` by  hull(out[:count]) ⊕ ellipse ⊕ ball(radius), and returns those three.

    The radius includes wₖ: a vertex with acceleration at most A stays within A·T²/8 of its chord, and an ellipse that
    turns by φ from where it lies at mid-time moves no point by more than φ times its long semi-axis.
    """
    count = int(pieces[piece, COUNT])
    place_piece(vertices, pieces, piece, begin, out, 0)
    ellipse, radius = ellipse_at(pieces, piece, 0.5 * (begin + end)), pieces[piece, RADIUS]
    if pieces[piece, REACH] == 0.0:
        return count, ellipse, radius
    place_piece(vertices, pieces, piece, end, out, count)
    turn = abs(pieces[piece, YAW_RATE]) * (end - begin)
    travel = math.hypot(pieces[piece, VELOCITY_X], pieces[piece, VELOCITY_Y]) * (end - begin)
    radius += turn * (travel + turn * pieces[piece, REACH]) / 8.0
    return 2 * count, ellipse, radius + 0.5 * turn * math.sqrt(pieces[piece, QXX] + pieces[piece, QYY])
